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
from collections.abc import Sequence
from itertools import zip_longest
from operator import mul
from typing import NamedTuple

from mpmath import mp

from mpbern._collocation.factors import Factors
from mpbern._collocation.iterate import Iterate, Piece
from mpbern._collocation.system import System
from mpbern._numerics.blocks import Block
from mpbern._numerics.float_polynomials import roots_of
from mpbern._numerics.mpfs import power_of_two
from mpbern._solvers.branches.geometry import Metric, combination

_LEAST_VECTORS, _MOST_VECTORS = 3, 10
_TOLERANCE = 2.0**-12  # of the product of the subdiagonal


class Crossing(NamedTuple):
    """One branch point."""

    share: float  # of the step, before it
    kernel: Iterate  # a null vector there, other than the tangent


def crossings(system: System, start: Iterate, factors: Factors, metric: Metric) -> list[Crossing]:
    """From the start of a step, on the mesh of the factors at its end."""
    with mp.workprec(start.pieces[0].grid.bits):
        operator = system.linearised(start)
        response = metric.unit(factors.smooth_response(start.layout.functions)[0])
        basis = [metric.unit(response.plus(_generic(start, metric), 0.5))]
        coordinates, columns, residual = [metric.coordinates(basis[0])], [], 1.0
        while True:
            image = basis[-1].plus(factors.correction(operator.apply(basis[-1], factors.step_bits)))
            own = metric.coordinates(image)
            column = [sum(map(mul, own, other)) for other in coordinates]
            rest = combination((1, image), *((-h, v) for h, v in zip(column, basis)))
            columns.append([*column, length := metric.norm(rest)])
            residual *= length
            is_enough = residual < _TOLERANCE and len(basis) >= _LEAST_VECTORS
            if is_enough or length < 1e-7 or len(basis) == _MOST_VECTORS:
                break
            basis.append(combination((1 / length, rest)))
            coordinates.append(metric.coordinates(basis[-1]))
        values = roots_of(_characteristic(columns))
        return [
            Crossing(1 - 1 / z.real, combination(*zip(_eigenvector(columns, z.real), basis)))
            for z in values
            if z.real > 1 and abs(z.imag) < z.real / 64
        ]


def _generic(u: Iterate, metric: Metric) -> Iterate:
    """A vector with a part in each unknown, as a forcing of the equations may not reach all."""
    generator, count = random.Random(0), u.layout.derivative_count
    values = [generator.uniform(0.5, 1) * power_of_two(scale) for scale in metric.log2_scales]
    data = [
        Block.of([value * (j in u.layout.measured)], 53) for j, value in enumerate(values[:count])
    ]
    pieces = [Piece.integrated(u.layout, p.grid, data, p.grid.bits) for p in u.pieces]
    return metric.unit(Iterate(pieces, values[count:]))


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
