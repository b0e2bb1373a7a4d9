"""The integer kernels: every long sum in the package runs here.

An mpf operation costs about a microsecond, an integer one a tenth of that. So a vector is held as
a `Block`, integers with one shared exponent, and a number of size at most 1 as a *fixed* integer,
the number times 2**bits. The error of a kernel is a few units of 2**-bits relative to the largest
entry of its vector, not to each entry. Each kernel is tested against plain mpf arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import add, floordiv, mul, sub
from typing import Any, NamedTuple

from mpmath import mp, mpf

from mpbern._numerics.precision import big_integer, join, split

# ---- Vectors with a shared exponent


class Block(NamedTuple):
    """The vector `mantissas * 2**exponent`."""

    mantissas: list[int]
    exponent: int

    @classmethod
    def of(cls, values: Iterable[mpf], bits: int) -> Block:
        """Finite mpfs, of which the largest keeps `bits` bits."""
        parts = list(map(split, values))
        exponent = max((m.bit_length() + e for m, e in parts if m), default=0) - bits
        return cls([_shift(m, e - exponent) if m else m for m, e in parts], exponent)

    @classmethod
    def of_floats(cls, values: Sequence[float]) -> Block:
        """Finite floats, of which the largest loses nothing."""
        exponent = math.frexp(max(map(abs, values)))[1] - 62
        return cls([big_integer(int(math.ldexp(v, -exponent))) for v in values], exponent)

    def numbers(self) -> list[mpf]:
        """The entries as mpfs, unrounded."""
        return [join(m, self.exponent) for m in self.mantissas]

    def floats(self) -> list[float]:
        """The entries as floats."""
        mantissas, exponent = self.with_bits(62)
        return [math.ldexp(m, exponent) for m in mantissas]

    def size(self) -> float:
        """log2 of the largest magnitude."""
        largest = max(map(abs, self.mantissas), default=0)
        return math.log2(int(largest)) + self.exponent if largest else -math.inf

    def with_bits(self, bits: int) -> Block:
        """The same vector, with `bits` bits in its largest entry."""
        length = max(map(abs, self.mantissas), default=0).bit_length()
        return self.with_exponent(self.exponent + length - bits) if length else self

    def with_exponent(self, exponent: int) -> Block:
        """The same vector, rounded to another unit."""
        drop = exponent - self.exponent
        if drop <= 0:
            return Block([m << -drop if m else m for m in self.mantissas], exponent)
        return Block([((m >> (drop - 1)) + 1) >> 1 for m in self.mantissas], exponent)

    def shifted(self, places: int) -> Block:
        """The vector times 2**places."""
        return Block(self.mantissas, self.exponent + places)

    def section(self, start: int | None, stop: int | None = None) -> Block:
        """A slice of the vector."""
        return Block(self.mantissas[start:stop], self.exponent)

    def padded(self, length: int) -> Block:
        """The vector, cut or filled with zeros to this length."""
        missing = length - len(self.mantissas)
        return Block(self.mantissas[:length] + [0] * missing, self.exponent)

    def times(self, factor: mpf) -> Block:
        """The vector times a number, unrounded."""
        mantissa, exponent = split(factor)
        return Block([m * mantissa for m in self.mantissas], self.exponent + exponent)

    def over(self, divisors: Iterable[int]) -> Block:
        """Each entry divided by its own integer, to the same unit."""
        return Block(list(map(floordiv, self.mantissas, divisors)), self.exponent)

    def plus(self, other: Block, bits: int) -> Block:
        """The sum to `bits` bits of the larger term. The shorter vector is filled with zeros."""
        length = max(len(self.mantissas), len(other.mantissas))
        size = max(self.size(), other.size())
        exponent = math.ceil(size) - bits if size > -math.inf else 0
        a, b = (v.with_exponent(exponent).padded(length).mantissas for v in (self, other))
        return Block(list(map(add, a, b)), exponent)


def _shift(mantissa: int, places: int) -> int:
    return mantissa << places if places >= 0 else ((mantissa >> (-places - 1)) + 1) >> 1


def fixed(value: mpf, bits: int) -> int:
    """value * 2**bits, rounded to an integer."""
    mantissa, exponent = split(value)
    return _shift(mantissa, exponent + bits)


def matrix_times(rows: Iterable[Sequence[int]], vector: Block) -> Block:
    """The exact product of an integer matrix and a vector."""
    return Block([sum(map(mul, row, vector.mantissas)) for row in rows], vector.exponent)


# ---- The Bernstein basis at given points


@lru_cache(maxsize=64)
def binomials(n: int) -> tuple[int, ...]:
    """Row n of Pascal's triangle."""
    row = [1]
    for i in range(n):
        row.append(row[-1] * (n - i) // (i + 1))
    return tuple(row)


def bernstein_at(coefficients: Sequence[mpf], points: Iterable[mpf], bits: int) -> list[mpf | None]:
    """sum_q p_q B_q^n(x) by Horner's rule in s = x/(1-x), or in 1/s; None outside [0, 1]."""
    n = len(coefficients) - 1
    bits += n  # (1-x)^n is as small as 2^-n
    one, (mantissas, exponent) = 1 << bits, Block.of(coefficients, bits)
    scaled = list(map(mul, mantissas, binomials(n)))
    values: list[mpf | None] = []
    for point in points:
        x = fixed(point, bits)
        if not 0 <= x <= one:
            values.append(None)
            continue
        far, terms = (x, scaled) if 2 * x > one else (one - x, scaled[::-1])
        ratio, total = ((one - far) << bits) // far, 0
        for term in terms:
            total = (total * ratio >> bits) + term
        values.append(join(total, exponent) * join(far, -bits) ** n)
    return values


class BernsteinSampler:
    """Sums over the Bernstein basis at fixed points of [0, 1], for any degree up to a top one.

    B_q^n(x) = C(n,q) (1-x)^n s^q with s = x/(1-x), and the powers of s serve every degree. Points
    past 1/2 are mirrored, so that s <= 1. Each sum costs O(n) a point.
    """

    def __init__(self, points: Sequence[mpf], top_degree: int, bits: int) -> None:
        self._bits = bits = bits + top_degree  # (1-x)^n is as small as 2^-n
        one = big_integer(1) << bits
        xs = [fixed(x, bits) for x in points]
        self._mirrored = [2 * x > one for x in xs]
        self._far = [max(x, one - x) for x in xs]
        self._ratios = [((one - far) << bits) // far for far in self._far]
        self._ratio_powers = [[one] for _ in xs]  # by point, then by power
        self._far_powers = [[one] * len(xs)]  # by power, then by point

    def _reach(self, degree: int) -> None:
        bits = self._bits
        while len(self._far_powers) <= degree:
            self._far_powers.append(
                [a * b >> bits for a, b in zip(self._far_powers[-1], self._far)]
            )
            for powers, ratio in zip(self._ratio_powers, self._ratios):
                powers.append(powers[-1] * ratio >> bits)

    def values(self, coefficients: Sequence[mpf]) -> list[mpf]:
        """sum_q p_q B_q^n(x_j), for each point x_j."""
        n, bits = len(coefficients) - 1, self._bits
        self._reach(n)
        mantissas, exponent = Block.of(coefficients, bits)
        scaled = list(map(mul, mantissas, binomials(n)))
        sides = scaled, scaled[::-1]
        points = zip(self._mirrored, self._ratio_powers, self._far_powers[n])
        return [
            join(sum(map(mul, sides[mirrored], powers)) * far >> 2 * bits, exponent)
            for mirrored, powers, far in points
        ]

    def moments(self, weights: Block, degree: int) -> Block:
        """sum_j w_j B_q^n(x_j), for q = 0, ..., n = degree."""
        bits = self._bits
        self._reach(degree)
        mantissas, exponent = weights.with_bits(bits)
        factors = [w * far >> bits for w, far in zip(mantissas, self._far_powers[degree])]
        rows = [
            powers[degree::-1] if mirrored else powers
            for mirrored, powers in zip(self._mirrored, self._ratio_powers)
        ]
        sums = [c * sum(map(mul, factors, row)) for c, row in zip(binomials(degree), zip(*rows))]
        return Block(sums, exponent - bits)


# ---- Chebyshev series on [-1, 1], and their values at t_j = cos((2j + 1) pi / 2n)

_DENSE_LENGTH = 14  # below this a matrix product beats one more halving
_TRANSFORM_GUARD = 32  # the secants amplify rounding errors, by less than n^2


def _table_bits(bits: int) -> int:
    return (bits + _TRANSFORM_GUARD) // 64 * 64 + 64  # coarse steps, so that tables are reused


@lru_cache(maxsize=128)
def _cosines(n: int, bits: int) -> list[int]:
    """cos(k pi / 2n) for k < 4n, by a recurrence that loses less than n^2 units."""
    wide = bits + 2 * n.bit_length() + 4
    with mp.workprec(wide + 10):
        quarter = [big_integer(1) << wide, fixed(mp.cos(mp.pi / (2 * n)), wide)]
    for _ in range(n - 1):
        quarter.append((quarter[1] * quarter[-1] >> (wide - 1)) - quarter[-2])
    quarter = [_shift(c, bits - wide) for c in quarter]
    half = quarter[:n] + [-c for c in quarter[n:0:-1]]
    return half + [-c for c in half]


def chebyshev_points(n: int, bits: int) -> Block:
    """The n zeros of T_n, in decreasing order."""
    bits = _table_bits(bits)
    return Block(_cosines(n, bits)[1 : 2 * n : 2], -bits)


@lru_cache(maxsize=128)
def _half_secants(n: int, bits: int) -> list[int]:
    return [(1 << (2 * bits - 1)) // c for c in _cosines(n, bits)[1:n:2]]


@lru_cache(maxsize=128)
def _dense(n: int, bits: int) -> tuple[list[Any], list[Any]]:
    """The matrix T_k(t_j), by rows j and by rows k."""
    cosines = _cosines(n, bits)
    rows = [[cosines[k * (2 * j + 1) % (4 * n)] for k in range(n)] for j in range(n)]
    return rows, list(zip(*rows))


def _synthesise(c: list[int], bits: int) -> list[int]:
    """sum_k c_k T_k(t_j). Even terms are a series in T_2(t); so are odd terms times 2t."""
    n = len(c)
    if n <= _DENSE_LENGTH or n % 2:
        return [sum(map(mul, row, c)) >> bits for row in _dense(n, bits)[0]]
    even = _synthesise(c[::2], bits)
    odd = _synthesise([c[1], *map(add, c[1:-1:2], c[3::2])], bits)
    odd = [v * s >> bits for v, s in zip(odd, _half_secants(n, bits))]
    return [*map(add, even, odd), *map(sub, even[::-1], odd[::-1])]


def _analyse(v: list[int], bits: int) -> list[int]:
    """sum_j v_j T_k(t_j): the transpose of `_synthesise`."""
    n = len(v)
    if n <= _DENSE_LENGTH or n % 2:
        return [sum(map(mul, row, v)) >> bits for row in _dense(n, bits)[1]]
    first, second = v[: n // 2], v[: n // 2 - 1 : -1]
    odd = [(a - b) * s >> bits for a, b, s in zip(first, second, _half_secants(n, bits))]
    odd = _analyse(odd, bits)
    sums = [0] * n
    sums[::2] = _analyse(list(map(add, first, second)), bits)
    sums[1::2] = [*map(add, odd, odd[1:]), odd[-1]]
    return sums


def transform_length(least: int) -> int:
    """The first length from `least` on that halves down to a small dense transform."""
    step = 1 << max(0, least.bit_length() - 4)
    step *= 2 if least > _DENSE_LENGTH * step else 1
    return -(-least // step) * step


def chebyshev_values(series: Block, n: int, bits: int) -> Block:
    """A series of any length at the n Chebyshev points, in O(n log n) operations."""
    mantissas, exponent = series.with_bits(bits + _TRANSFORM_GUARD)
    folded = mantissas[:n] + [0] * (n - len(mantissas))
    for k in range(n + 1, len(mantissas)):  # at these points T_n = 0 and T_(2n +- k) = -T_k
        turns, rest = divmod(k + n, 2 * n)
        if rest:
            folded[abs(rest - n)] += -mantissas[k] if turns % 2 else mantissas[k]
    return Block(_synthesise(folded, _table_bits(bits)), exponent)


def chebyshev_series(values: Block, bits: int) -> Block:
    """The series that takes these values at the Chebyshev points, in O(n log n) operations."""
    mantissas, exponent = values.with_bits(bits + _TRANSFORM_GUARD)
    n = len(mantissas)
    first, *rest = _analyse(mantissas, _table_bits(bits))
    return Block([first // n, *(2 * s // n for s in rest)], exponent).with_bits(bits)


def chebyshev_at(series: Block, points: Iterable[mpf], bits: int) -> list[mpf]:
    """A series at any points, by Clenshaw's recurrence."""
    bits += _TRANSFORM_GUARD
    mantissas, exponent = series.with_bits(bits)
    falling, values = mantissas[:0:-1], []
    for point in points:
        twice, b, before = fixed(point, bits + 1), 0, 0
        for c in falling:
            b, before = c + (twice * b >> bits) - before, b
        values.append(join(mantissas[0] + (twice * b >> (bits + 1)) - before, exponent))
    return values


def chebyshev_end(series: Block, right: bool) -> mpf:
    """A series at t = 1 or at t = -1."""
    even, odd = sum(series.mantissas[::2]), sum(series.mantissas[1::2])
    return join(even + odd if right else even - odd, series.exponent)


def chebyshev_integral(series: Block, bits: int) -> Block:
    """The antiderivative that has no T_0 term."""
    mantissas, exponent = series.with_bits(bits + _TRANSFORM_GUARD)
    c = [2 * mantissas[0], *mantissas[1:], 0, 0]
    return Block([0, *((c[k - 1] - c[k + 1]) // (2 * k) for k in range(1, len(c) - 1))], exponent)


def chebyshev_derivative(series: Block) -> Block:
    """The derivative, exactly."""
    c = series.mantissas
    doubled = [0] * (len(c) + 1)
    for k in reversed(range(1, len(c))):
        doubled[k - 1] = doubled[k + 1] + 4 * k * c[k]
    doubled[0] //= 2
    return Block(doubled[: max(1, len(c) - 1)], series.exponent - 1)


def chebyshev_to_scaled_bernstein(series: Sequence[int]) -> list[int]:
    """C(n,i) p_i exactly, for the Bernstein coefficients p_i of a series; by O(n^2) additions."""
    b: list[int] = []
    before: list[int] = []
    for k in reversed(range(len(series))):  # Clenshaw's recurrence on powers of u = (t + 1)/2
        doubling = 1 if k else 0
        terms = zip([0, *b], [*b, 0], [*before, 0, 0])
        b, before = [((2 * low - same) << doubling) - old for low, same, old in terms], b
        b[0] += series[k]
    return powers_to_scaled_bernstein(b)


def powers_to_scaled_bernstein(powers: Sequence[Any]) -> list[Any]:
    """C(n,i) p_i exactly, for the Bernstein coefficients p_i of sum_k a_k u^k on [0, 1]."""
    scaled = [powers[0]]
    for a in powers[1:]:  # multiply by (1 - u) + u, then add the next term
        scaled = [scaled[0], *map(add, scaled[1:], scaled), scaled[-1] + a]
    return scaled
