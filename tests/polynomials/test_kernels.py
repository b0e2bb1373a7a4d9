"""Each integer kernel against plain mpf arithmetic."""

import random
from math import comb

import pytest
from mpmath import mp, mpf

from mpbern._numerics import blocks
from mpbern._numerics.blocks import Block
from mpbern._polynomials import bernstein_kernels, chebyshev, chebyshev_kernels
from mpbern._polynomials.bernstein_kernels import BernsteinSampler

BITS = 150


@pytest.fixture(autouse=True)
def high_precision():
    with mp.workprec(3 * BITS):
        yield


def vector(count, seed=0):
    generator = random.Random(seed)
    return [mp.sin(generator.random() * 99) * mpf(10) ** -70 for _ in range(count)]


def assert_close(found, expected, lost=8):
    assert len(found) == len(expected)
    error = max(abs(a - b) for a, b in zip(found, expected))
    assert error <= mp.ldexp(max(map(abs, expected)), lost - BITS)


def series_at(coefficients, t):
    return mp.fsum(c * mp.cos(k * mp.acos(t)) for k, c in enumerate(coefficients))


def nodes(n):
    return [mp.cospi(mpf(2 * j + 1) / (2 * n)) for j in range(n)]


def test_block_arithmetic():
    a, b = vector(7), [v * 1000 for v in vector(4, 1)]
    block = Block.of(a, BITS)
    assert_close(block.numbers(), a)
    assert_close(
        block.plus(Block.of(b, BITS), BITS).numbers(), [x + y for x, y in zip(a, b + [0] * 3)]
    )
    assert_close(block.times(mp.e + 0).shifted(3).numbers(), [8 * mp.e * v for v in a])
    assert_close(block.over([3, 7]).numbers(), [a[0] / 3, a[1] / 7])
    assert block.floats() == pytest.approx(list(map(float, a)), rel=1e-13, abs=0)
    assert Block.of_floats([0.75, -3e-5]).floats() == pytest.approx([0.75, -3e-5], abs=1e-18)
    assert block.log2_norm() == pytest.approx(float(mp.log(max(map(abs, a)), 2)))
    assert_close(
        blocks.matrix_times([[3, -2], [1, 5]], block).numbers(),
        [3 * a[0] - 2 * a[1], a[0] + 5 * a[1]],
    )


@pytest.mark.parametrize("n", [1, 2, 13, 24, 30, 56, 96])
def test_chebyshev_transforms(n):
    assert_close(chebyshev_kernels.chebyshev_points(n + 1, BITS).numbers(), nodes(n + 1))
    coefficients = vector(n)
    values = [series_at(coefficients, t) for t in nodes(n)]
    assert_close(
        chebyshev_kernels.chebyshev_series(Block.of(values, BITS), BITS).numbers(), coefficients
    )
    longer = vector(n + 9, 2)  # folds more than once when n is small
    found = chebyshev_kernels.chebyshev_values(Block.of(longer, BITS), n, BITS).numbers()
    assert_close(found, [series_at(longer, t) for t in nodes(n)])


def test_a_long_transform_loses_no_more_bits_than_a_short_one():
    coefficients = Block.of(vector(1536), BITS)
    values = chebyshev_kernels.chebyshev_values(coefficients, 1536, BITS)
    assert_close(
        chebyshev_kernels.chebyshev_series(values, BITS).numbers(), coefficients.numbers(), 2
    )


def test_fast_term_counts_halve_well_and_waste_little():
    for least in range(1, 3000):
        n = chebyshev_kernels.fast_term_count(least)
        assert least <= n <= least * 1.15 + 1
        while n > 14:
            n, odd = divmod(n, 2)
            assert not odd


def test_chebyshev_calculus_and_change_of_basis():
    coefficients = vector(20)
    series, points = Block.of(coefficients, BITS), [mpf(-1), mpf(1) / 3, mpf(1)]
    expected = [series_at(coefficients, t) for t in points]
    assert_close(chebyshev_kernels.chebyshev_at(series, points, BITS), expected)
    assert_close(
        [chebyshev_kernels.chebyshev_end(series, right) for right in (False, True)], expected[::2]
    )
    slope = chebyshev_kernels.chebyshev_at(
        chebyshev_kernels.chebyshev_derivative(series), points[1:2], BITS
    )
    assert_close(slope, [mp.diff(lambda t: series_at(coefficients, t), points[1])], 12)
    integral = chebyshev_kernels.chebyshev_integral(series, mp.one)
    lifted = chebyshev_kernels.chebyshev_at(
        chebyshev_kernels.chebyshev_times_t(series), points, BITS
    )
    assert_close(lifted, [t * value for t, value in zip(points, expected)])
    assert_close(chebyshev_kernels.chebyshev_derivative(integral).numbers(), coefficients)
    p = chebyshev.to_bernstein(series)
    assert_close([mp.fdot(p, basis(19, (t + 1) / 2)) for t in points], expected)


def basis(n, x):
    return [comb(n, q) * x**q * (1 - x) ** (n - q) for q in range(n + 1)]


@pytest.mark.parametrize("n", [0, 1, 7, 60])
def test_bernstein_sampler(n):
    points = [mpf(0), mpf(1) / 7, mpf(1) / 2, mpf(5) / 7, mpf(1)]
    sampler, p, weights = BernsteinSampler(points, 60, BITS), vector(n + 1), vector(5, 3)
    assert_close(sampler.values(p), [mp.fdot(p, basis(n, x)) for x in points])
    assert_close(
        bernstein_kernels.bernstein_at(p, points, BITS), [mp.fdot(p, basis(n, x)) for x in points]
    )
    expected = [mp.fdot(weights, column) for column in zip(*(basis(n, x) for x in points))]
    assert_close(sampler.moments(Block.of(weights, BITS), n).numbers(), expected)
