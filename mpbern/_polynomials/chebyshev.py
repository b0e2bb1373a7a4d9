"""Chebyshev series on an interval: the working form of the adaptive solver."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from mpmath import mp, mpf

from mpbern._numerics.blocks import Block
from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.units import Bits, Log2
from mpbern._polynomials import bernstein_kernels, chebyshev_kernels

TAIL_TERMS = 4  # a symmetric function has every other coefficient zero


def nodes(a: Fraction, b: Fraction, n: int) -> list[mpf]:
    """The n Chebyshev points of [a, b] in decreasing order, at the current precision."""
    middle, radius = to_mpf((a + b) / 2), to_mpf((b - a) / 2)
    return [
        middle + offset
        for offset in chebyshev_kernels.chebyshev_points(n, mp.prec).times(radius).numbers()
    ]


def interpolate(values: Sequence[mpf], bits: Bits) -> Block:
    """The series with these values at the Chebyshev points."""
    return chebyshev_kernels.chebyshev_series(Block.of(values, bits), bits)


def log2_tail(series: Block) -> Log2:
    """log2 of the size of the last coefficients, which estimates the error of truncation."""
    return series.section(-TAIL_TERMS).log2_norm()


def log2_max_value(series: Block) -> Log2:
    """log2 of the largest magnitude of the function, from below, and closely."""
    count = chebyshev_kernels.fast_term_count(
        max(2 * len(chop(series, series.log2_norm() - 12).mantissas), 8)
    )
    head = series.section(0, count)
    ends = [chebyshev_kernels.chebyshev_end(series, right) for right in (False, True)]
    return max(
        chebyshev_kernels.chebyshev_values(head, count, 24).log2_norm(),
        Block.of(ends, 24).log2_norm(),
    )


def chop(series: Block, log2_threshold: Log2) -> Block:
    """The series without its last coefficients below the threshold; one term stays at least."""
    bits = (
        0 if log2_threshold == -math.inf else max(0, math.floor(log2_threshold) - series.exponent)
    )
    count = len(series.mantissas)
    while count > 1 and series.mantissas[count - 1].bit_length() <= bits:
        count -= 1
    return series.section(0, count)


def to_bernstein(series: Block) -> list[mpf]:
    """The Bernstein coefficients, each within one unit of the series' last bit."""
    terms = chebyshev_kernels.chebyshev_to_scaled_bernstein(series.mantissas)
    binomials = bernstein_kernels.binomials(len(terms) - 1)
    return Block(terms, series.exponent).over(binomials).numbers()
