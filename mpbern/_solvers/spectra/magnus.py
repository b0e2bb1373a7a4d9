"""Propagators of Y' = B Y over many cells at once, by the Magnus method of order 6.

With B_1, B_2, B_3 at the Gauss points of a cell of width h,

    a1 = h B_2,    a2 = sqrt(15)/3 h (B_3 - B_1),    a3 = 10/3 h (B_3 - 2 B_2 + B_1),
    c1 = [a1, a2],    c2 = -[a1, 2 a3 + c1]/60,
    propagator = exp(a1 + a3/12 + [-20 a1 - a3 + c1, a2 + c2]/240).

Blanes, Casas and Ros, Improved high order integrators based on the Magnus expansion, BIT 40 (2000).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import chain
from operator import add, mul, sub, truediv
from typing import Any

from mpbern._numerics.deadline import check_time
from mpbern._solvers.spectra.coefficients import Sample

# A batch is one n by n matrix for each cell: the first entry of all of them, then the second, ...
Batch = list[Any]

GAUSS_POINTS = [
    Fraction(1, 2) + k * Fraction(round(math.sqrt(0.15) * 2**50), 2**50) for k in (-1, 0, 1)
]
_HALVINGS = 4  # of an exponent of norm about 2, before its Taylor series of degree 8


class Stencil:
    """A cell's width, and the samples at its Gauss points."""

    def __init__(self, width: float, samples: Sequence[Sample]) -> None:
        self.width, self.samples = width, samples
        # If B is a polynomial in lambda, so are the moments.
        self.terms = [self._moments(*own) for own in zip(*(s.terms or () for s in samples))]

    def _moments(self, *matrices: Sequence[complex]) -> list[complex]:
        """The entries of a1, then those of a2 and of a3."""
        (first, middle, last), h = matrices, self.width
        return [
            *(h * b for b in middle),
            *(h * math.sqrt(15) / 3 * (c - a) for a, c in zip(first, last)),
            *(h * 10 / 3 * (a - 2 * b + c) for a, b, c in zip(first, middle, last)),
        ]

    def moments(self, z: complex) -> list[complex]:
        """At this lambda."""
        return self._moments(*(sample.generator(z) for sample in self.samples))


class Batches:
    """Arithmetic on some cells."""

    def __init__(self, n: int, stencils: Sequence[Stencil]) -> None:
        self.n, self.count, self._stencils = n, len(stencils), stencils
        self._terms = [
            list(chain(*zip(*own))) for own in zip(*(stencil.terms for stencil in stencils))
        ]

    def _moments_at(self, z: complex) -> list[Batch]:
        if self._terms:
            flat = reduce(
                lambda total, term: [a * z + b for a, b in zip(total, term)], reversed(self._terms)
            )
        else:
            flat = list(chain(*zip(*(stencil.moments(z) for stencil in self._stencils))))
        length = len(flat) // 3
        return [flat[k * length : (k + 1) * length] for k in range(3)]

    def _entries(self, batch: Batch) -> list[list[Any]]:
        return [batch[k : k + self.count] for k in range(0, len(batch), self.count)]

    def times(self, left: Batch, right: Batch) -> Batch:
        """The product in each cell."""
        n, a, b = self.n, self._entries(left), self._entries(right)
        sums = (
            _sum(map(mul, a[i * n + k], b[k * n + j]) for k in range(n))
            for i in range(n)
            for j in range(n)
        )
        return list(chain.from_iterable(sums))

    def _commutator(self, a: Batch, b: Batch) -> Batch:
        return list(map(sub, self.times(a, b), self.times(b, a)))

    def propagators(self, z: complex) -> Batch:
        """At this lambda."""
        check_time()
        a1, a2, a3 = self._moments_at(z)
        c1 = self._commutator(a1, a2)
        c2 = self._commutator(a1, [2 * a + c for a, c in zip(a3, c1)])
        c3 = self._commutator(
            [c - 20 * a - b for a, b, c in zip(a1, a3, c1)], [a - c / 60 for a, c in zip(a2, c2)]
        )
        share = 0.5**_HALVINGS
        x = [(a + b / 12 + c / 240) * share for a, b, c in zip(a1, a3, c3)]
        ones = [float(i == j) for i in range(self.n) for j in range(self.n) for _ in self._stencils]
        square = self.times(x, x)
        cube = self.times(square, x)
        power: list[Any] = []
        for k in (6, 3, 0):  # Horner's rule in x^3
            p, q, r = (1 / math.factorial(k + i) for i in range(3))
            terms = [p * a + q * b + r * c for a, b, c in zip(ones, x, square)]
            power = list(map(add, terms, self.times(cube, power))) if power else terms
        for _ in range(_HALVINGS):
            power = self.times(power, power)
        return power

    def by_cell(self, batch: Batch) -> list[tuple[Any, ...]]:
        """Each matrix, row after row."""
        return list(zip(*self._entries(batch)))

    def balanced(self, z: complex) -> tuple[list[float], list[tuple[float, ...]]]:
        """By cell: the norm of h |B| in the best units for Y, and those units.

        They form the Perron vector of h |B|, which is found by the power method on 1 + h |B|.
        """
        n, moments = self.n, (map(abs, batch) for batch in self._moments_at(z))
        matrix = self._entries([a + b / 2 + c / 4 for a, b, c in zip(*moments)])
        units: list[Any] = [[1.0] * self.count] * n
        for _ in range(2 * n + 2):
            image = [
                list(_sum(map(mul, matrix[i * n + k], units[k]) for k in range(n)))
                for i in range(n)
            ]
            norms = list(map(max, zip(*(map(truediv, *pair) for pair in zip(image, units)))))
            units = [list(map(add, *pair)) for pair in zip(image, units)]
            sizes = list(map(max, zip(*units)))
            units = [[u / size + 1e-200 for u, size in zip(own, sizes)] for own in units]
        return norms, list(zip(*units))


def _sum(columns: Iterable[Iterable[Any]]) -> Iterable[Any]:
    return reduce(lambda total, column: map(add, total, column), columns)
