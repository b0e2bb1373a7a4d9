"""Chebyshev series on [-1, 1], on integers. Errors are as for a `Block`.

A series of n terms and its values at t_j = cos((2j + 1) pi / 2n) are a discrete cosine transform
apart.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import count
from operator import add, mul, sub
from typing import Any

from mpmath import mp, mpf

from mpbern._numerics.blocks import Block, fixed, shift_rounded
from mpbern._numerics.mpfs import big_integer, join, split
from mpbern._numerics.units import Bits
from mpbern._polynomials.bernstein_kernels import powers_to_scaled_bernstein

_DENSE_TERMS = 14  # below this a matrix product beats one more halving
_TRANSFORM_GUARD = 32  # the secants amplify rounding errors, by less than n^2


def _table_bits(bits: Bits) -> int:
    return (bits + _TRANSFORM_GUARD) // 64 * 64 + 64  # coarse steps, so that tables are reused


@lru_cache(maxsize=128)
def _cosines(n: int, bits: Bits) -> list[int]:
    """cos(k pi / 2n) for k < 4n, by a recurrence that loses less than n^2 units."""
    wide = bits + 2 * n.bit_length() + 4
    with mp.workprec(wide + 10):
        quarter = [big_integer(1) << wide, fixed(mp.cos(mp.pi / (2 * n)), wide)]
    for _ in range(n - 1):
        quarter.append((quarter[1] * quarter[-1] >> (wide - 1)) - quarter[-2])
    quarter = [shift_rounded(c, bits - wide) for c in quarter]
    half = quarter[:n] + [-c for c in quarter[n:0:-1]]
    return half + [-c for c in half]


def chebyshev_points(n: int, bits: Bits) -> Block:
    """The n zeros of T_n, in decreasing order."""
    bits = _table_bits(bits)
    return Block(_cosines(n, bits)[1 : 2 * n : 2], -bits)


@lru_cache(maxsize=128)
def _half_secants(n: int, bits: Bits) -> list[int]:
    return [(1 << (2 * bits - 1)) // c for c in _cosines(n, bits)[1:n:2]]


@lru_cache(maxsize=128)
def _dense(n: int, bits: Bits) -> tuple[list[Any], list[Any]]:
    """The matrix T_k(t_j), by rows j and by rows k."""
    cosines = _cosines(n, bits)
    rows = [[cosines[k * (2 * j + 1) % (4 * n)] for k in range(n)] for j in range(n)]
    return rows, list(zip(*rows))


def _synthesise(c: list[int], bits: Bits) -> list[int]:
    """sum_k c_k T_k(t_j). Even terms are a series in T_2(t); so are odd terms times 2t."""
    n = len(c)
    if n <= _DENSE_TERMS or n % 2:
        return [sum(map(mul, row, c)) >> bits for row in _dense(n, bits)[0]]
    even = _synthesise(c[::2], bits)
    odd = _synthesise([c[1], *map(add, c[1:-1:2], c[3::2])], bits)
    odd = [v * s >> bits for v, s in zip(odd, _half_secants(n, bits))]
    return [*map(add, even, odd), *map(sub, even[::-1], odd[::-1])]


def _analyse(v: list[int], bits: Bits) -> list[int]:
    """sum_j v_j T_k(t_j): the transpose of `_synthesise`."""
    n = len(v)
    if n <= _DENSE_TERMS or n % 2:
        return [sum(map(mul, row, v)) >> bits for row in _dense(n, bits)[1]]
    first, second = v[: n // 2], v[: n // 2 - 1 : -1]
    odd = [(a - b) * s >> bits for a, b, s in zip(first, second, _half_secants(n, bits))]
    odd = _analyse(odd, bits)
    sums = [0] * n
    sums[::2] = _analyse(list(map(add, first, second)), bits)
    sums[1::2] = [*map(add, odd, odd[1:]), odd[-1]]
    return sums


def fast_term_count(least: int) -> int:
    """The first count from `least` on that halves down to a small dense transform."""
    step = 1 << max(0, least.bit_length() - 4)
    step *= 2 if least > _DENSE_TERMS * step else 1
    return -(-least // step) * step


def chebyshev_values(series: Block, n: int, bits: Bits) -> Block:
    """A series of any length at the n Chebyshev points, in O(n log n) operations."""
    mantissas, exponent = series.with_bits(bits + _TRANSFORM_GUARD)
    folded = mantissas[:n] + [0] * (n - len(mantissas))
    for k in range(n + 1, len(mantissas)):  # at these points T_n = 0 and T_(2n +- k) = -T_k
        turns, rest = divmod(k + n, 2 * n)
        if rest:
            folded[abs(rest - n)] += -mantissas[k] if turns % 2 else mantissas[k]
    return Block(_synthesise(folded, _table_bits(bits)), exponent)


def chebyshev_series(values: Block, bits: Bits) -> Block:
    """The series that takes these values at the Chebyshev points, in O(n log n) operations."""
    mantissas, exponent = values.with_bits(bits + _TRANSFORM_GUARD)
    n = len(mantissas)
    first, *rest = _analyse(mantissas, _table_bits(bits))
    return Block([first // n, *(2 * s // n for s in rest)], exponent).with_bits(bits)


def chebyshev_at(series: Block, points: Iterable[mpf], bits: Bits) -> list[mpf]:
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


def chebyshev_integral(series: Block, factor: mpf) -> Block:
    """A multiple of the antiderivative that has no T_0 term, with more bits than the series."""
    (first, *rest), (mantissa, exponent) = series.mantissas, split(factor)
    c, mantissa = [2 * first, *rest, 0, 0], mantissa << _TRANSFORM_GUARD
    terms = [(a - b) * mantissa // k for a, b, k in zip(c, c[2:], count(2, 2))]
    return Block([0, *terms], series.exponent + exponent - _TRANSFORM_GUARD)


def chebyshev_times_t(series: Block) -> Block:
    """The product with t, exactly: 2t T_k = T_(k+1) + T_|k-1|."""
    first, *rest = series.mantissas
    return Block(list(map(add, [0, 2 * first, *rest], [*rest, 0, 0])), series.exponent - 1)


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
