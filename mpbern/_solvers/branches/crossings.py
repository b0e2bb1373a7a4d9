"""The branch points that one step of a path has passed.

Let A and B be the Jacobians at its two ends, bordered by the same hyperplane. They are regular at a
fold, and singular at a branch point. B + t (A - B) is singular where 1/t is an eigenvalue of

    K = 1 - B^(-1) A,

so each real eigenvalue above 1 is one crossing. Unlike the sign of a determinant, this sees two in
one step, and needs no common mesh for two sets of factors. K is small but for a few eigenvalues,
which Arnoldi's method finds.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from itertools import zip_longest
from operator import mul
from typing import NamedTuple

from mpmath import mp

from mpbern._collocation.factors import Factors
from mpbern._collocation.iterate import Iterate, Piece
from mpbern._collocation.system import System
from mpbern._numerics.blocks import Block
from mpbern._numerics.float_polynomials import roots_of
from mpbern._numerics.units import Count, Log2
from mpbern._solvers.branches.geometry import Metric, combination

_LEAST_VECTORS, _MOST_VECTORS = 3, 10
_PARALLEL = 0.7  # the cosine between two estimates of one null vector, at least
NEAR_END = 1 / 32  # of a step; a branch point this near could be counted twice, or not at all
_TOLERANCE = 2.0**-18  # of the product of the subdiagonal, which bounds the part of a missed vector


class Crossing(NamedTuple):
    """One branch point."""

    share: float  # of the step, before it; a little over 1 if it lies just ahead
    kernel: Iterate  # a null vector there, other than the tangent; of length 1


def crossings(system: System, start: Iterate, factors: Factors, metric: Metric) -> list[Crossing]:
    """From the start of a step, on the mesh of the factors at its end."""
    with mp.workprec(start.pieces[0].grid.bits):
        operator, generator = system.linearised(start), random.Random(0)

        def image(v: Iterate) -> Iterate:
            return v.plus(factors.correction(operator.apply(v, factors.step_bits)))

        response = metric.unit(factors.smooth_response(start.layout.functions)[0])
        found = _arnoldi(image, response.plus(_generic(start, metric, generator), 0.5), metric)
        if len(found) == 1:  # one vector shows two eigenvalues as one, if they nearly coincide
            kernel, other = found[0].kernel, _generic(start, metric, generator)
            again = _arnoldi(image, other.plus(kernel, -metric.dot(other, kernel)), metric)
            found += [own for own in again if abs(metric.dot(own.kernel, kernel)) < _PARALLEL]
        return found


def _arnoldi(image: Callable[[Iterate], Iterate], start: Iterate, metric: Metric) -> list[Crossing]:
    basis, residual = [metric.unit(start)], 1.0
    coordinates, columns = [metric.coordinates(basis[0])], []
    while True:
        own = metric.coordinates(following := image(basis[-1]))
        column = [sum(map(mul, own, other)) for other in coordinates]
        rest = combination((1, following), *((-h, v) for h, v in zip(column, basis)))
        columns.append([*column, length := metric.norm(rest)])
        residual *= length
        is_enough = residual < _TOLERANCE and len(basis) >= _LEAST_VECTORS
        if is_enough or length < 1e-7 or len(basis) == _MOST_VECTORS:
            break
        basis.append(combination((1 / length, rest)))
        coordinates.append(metric.coordinates(basis[-1]))
    return [
        Crossing(
            1 - 1 / z.real, metric.unit(combination(*zip(_eigenvector(columns, z.real), basis)))
        )
        for z in roots_of(_characteristic(columns))
        if (z.real > 1 or z.real < -1 / NEAR_END) and abs(z.imag) < abs(z.real) / 64
    ]


def _generic(u: Iterate, metric: Metric, generator: random.Random) -> Iterate:
    """A vector with a part in each unknown, as a forcing of the equations may not reach all."""

    def noise(count: Count, log2_size: Log2) -> Block:
        return Block.of_floats([generator.gauss(0, 1) for _ in range(count)]).shifted(
            round(log2_size)
        )

    scales, layout = metric.log2_scales, u.layout
    pieces = [
        Piece.through(layout, p.grid, {j: noise(p.grid.n // 2, scales[j]) for j in layout.measured})
        for p in u.pieces
    ]
    scalars = [noise(1, scale).numbers()[0] for scale in scales[layout.derivative_count :]]
    return metric.unit(Iterate(pieces, scalars))


def _characteristic(columns: Sequence[Sequence[float]]) -> list[float]:
    """det(z - H) for a Hessenberg matrix, by expansion along its last column."""
    minors: list[list[float]] = [[1.0]]
    for k, column in enumerate(columns):
        total, weight = [0.0, *minors[k]], 1.0
        for i in reversed(range(k + 1)):
            total = [
                a - weight * column[i] * b for a, b in zip_longest(total, minors[i], fillvalue=0)
            ]
            weight *= columns[i - 1][i] if i else 0
        minors.append(total)
    return minors[-1]


def _eigenvector(columns: Sequence[Sequence[float]], value: float) -> list[float]:
    """By substitution from the last row up."""
    vector = [1.0]
    for i in reversed(range(1, len(columns))):
        known = sum(column[i] * c for column, c in zip(columns[i:], vector))
        vector.insert(0, (value * vector[0] - known) / columns[i - 1][i])
    return vector
