"""Sums over the Bernstein basis, on integers. Errors are as for a `Block`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import add, floordiv, mul
from typing import Any

from mpmath import mpf

from mpbern._numerics.blocks import Block, fixed
from mpbern._numerics.mpfs import big_integer, join, join_all
from mpbern._numerics.units import Bits


@lru_cache(maxsize=64)
def binomials(n: int) -> tuple[int, ...]:
    """Row n of Pascal's triangle."""
    row = [1]
    for i in range(n):
        row.append(row[-1] * (n - i) // (i + 1))
    return tuple(row)


def bernstein_at(
    coefficients: Sequence[mpf], points: Iterable[mpf], bits: Bits
) -> list[mpf | None]:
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


def product_integral(p: Sequence[mpf], q: Sequence[mpf], bits: Bits) -> mpf:
    """Over [0, 1]. B_i^m B_j^n is a multiple of B_(i+j)^(m+n), whose integral is 1/(m + n + 1)."""
    (a, left), (b, right) = (Block.of(own, bits) for own in (p, q))
    a, b = (list(map(mul, own, binomials(len(own) - 1))) for own in (a, b[::-1]))
    n, last = len(a) + len(b) - 2, len(b) - 1
    sums = (sum(map(mul, a[max(0, k - last) :], b[max(0, last - k) :])) for k in range(n + 1))
    return join(sum(map(floordiv, sums, binomials(n))) // (n + 1), left + right)


class BernsteinSampler:
    """Sums over the Bernstein basis at fixed points of [0, 1], for any degree up to a top one.

    B_q^n(x) = C(n,q) (1-x)^n s^q with s = x/(1-x), and the powers of s serve every degree. Points
    past 1/2 are mirrored, so that s <= 1. Each sum costs O(n) a point.
    """

    def __init__(self, points: Sequence[mpf], top_degree: int, bits: Bits) -> None:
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
        drop = 2 * bits
        sums = [sum(map(mul, sides[side], powers)) * far >> drop for side, powers, far in points]
        return join_all(sums, exponent)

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


def powers_to_scaled_bernstein(powers: Sequence[Any]) -> list[Any]:
    """C(n,i) p_i exactly, for the Bernstein coefficients p_i of sum_k a_k u^k on [0, 1]."""
    scaled = [powers[0]]
    for a in powers[1:]:  # multiply by (1 - u) + u, then add the next term
        scaled = [scaled[0], *map(add, scaled[1:], scaled), scaled[-1] + a]
    return scaled
