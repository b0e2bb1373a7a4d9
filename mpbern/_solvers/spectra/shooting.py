"""The characteristic determinant Delta(lambda), by multiple shooting in floats.

The unknowns are Y at the nodes of a mesh, and the rows of the matrix T(lambda) are

    Y_(i+1) - (propagator of cell i) Y_i,      the conditions.

Delta = det T is analytic, and its zeros are the eigenvalues, with their algebraic multiplicities.
No solution is carried further than a few cells, so modes that grow at different rates do no harm.
A condition on distant nodes is summed up from node to node, which keeps the matrix banded.
"""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from operator import mul
from typing import Any, NamedTuple

from mpbern._numerics.banded import BandedLU, Row, SingularMatrixError
from mpbern._numerics.float_polynomials import Polynomial, value_of
from mpbern._solvers.spectra.cells import Cell
from mpbern._solvers.spectra.coefficients import Sample, in_floats
from mpbern._solvers.spectra.magnus import Batches
from mpbern._solvers.spectra.pencil import Pencil, Term

_UNIT_SAMPLES = 24
_LINK_NORM = 6  # a product of propagators then loses at most e^12 in rounding
_CIRCLE_POINTS, _INTERPOLATION_ERROR = (16, 32), 1e-9
_INSIDE = Fraction(1, 2**40)  # of a cell: where the equations give a highest derivative at its end


class Fineness(NamedTuple):
    """How well Delta is approximated."""

    tolerance: float  # of each propagator
    depth: float  # the logarithm of the factor by which the error of a cut has died away


SEARCH, CHECK = Fineness(2.0**-21, 18), Fineness(2.0**-24, 22)


Links = list[tuple[int, Sequence[Any]]]  # nodes, each with the matrix that leads to it


class _Part(NamedTuple):
    node: int
    coefficients: dict[int, Polynomial]
    sample: Sample


class Shooting:
    """On one mesh. The conditions are scaled at the probe."""

    def __init__(self, pencil: Pencil, mesh: Sequence[Cell], probe: complex) -> None:
        self.pencil, self.mesh = pencil, mesh
        self._cells = Batches(pencil.size, [cell.stencil for cell in mesh])
        interfaces = {point for point, _ in pencil.released}
        self.nodes = [mesh[0].span.a]  # an interface has two
        self.steps: list[int | None] = []  # from each node to the next: a cell, or an interface
        self._beside = [0]  # a cell that ends at each node
        for c, cell in enumerate(self.mesh):
            for step in [None, c] if interfaces and cell.span.a in interfaces else [c]:
                self.nodes.append(cell.span.a if step is None else cell.span.b)
                self.steps.append(step)
                self._beside.append(c)
        self._conditions = [
            self._parts([term for term in pencil.terms if term.condition == c])
            for c in range(len(pencil.core.conditions))
        ]
        self._condition_sizes = [self._size(row) for row in self.conditions(probe * (1 + 0.1j))]

    def _parts(self, terms: Sequence[Term]) -> list[_Part]:
        found = []
        for _, point, side, forms in terms:
            point = self.nodes[-(side > 0)] if point is None else point
            node = self.nodes.index(point) + (side > 0) * (self.nodes.count(point) - 1)
            found.append((node, forms([point])[0][0]))
        size = max((abs(c) for _, row in found for p in row.values() for c in p), default=0) or 1
        return [_Part(node, in_floats(row, size), self.sample_at(node)) for node, row in found]

    def sample_at(self, node: int) -> Sample:
        """The equations next to a node."""
        span, s = self.mesh[self._beside[node]].span, self.nodes[node]
        return self.pencil.sample(s + ((span.a + span.b) / 2 - s) * _INSIDE)

    def units_at(self, node: int) -> tuple[float, ...]:
        """Those of Y."""
        return self.mesh[self._beside[node]].units

    def _size(self, row: Mapping[int, Sequence[complex]]) -> float:
        return (
            max(
                (abs(c) * u for i, own in row.items() for c, u in zip(own, self.units_at(i))),
                default=0,
            )
            or 1
        )

    def conditions(self, z: complex) -> list[dict[int, list[complex]]]:
        """Each as the weights of Y at some nodes."""
        layout, rows = self.pencil.layout, []
        for parts in self._conditions:
            row: dict[int, list[complex]] = {}
            for node, coefficients, sample in parts:
                weights = row.setdefault(node, [0] * len(layout.lower))
                for j, p in coefficients.items():
                    if j in layout.lower:
                        weights[layout.lower.index(j)] += value_of(p, z)
                    else:
                        own = sample.highest(z)[layout.highest.index(j)]
                        weights[:] = (w + value_of(p, z) * c for w, c in zip(weights, own))
            rows.append(row)
        return rows

    def point_conditions(self) -> list[dict[int, Polynomial]] | None:
        """The matrix of conditions at a single node; None if one has a highest derivative."""
        lower, rows = self.pencil.layout.lower, []
        for parts in self._conditions:
            if any(j not in lower for part in parts for j in part.coefficients):
                return None
            rows.append({lower.index(j): p for part in parts for j, p in part.coefficients.items()})
        return rows

    def propagators(self, z: complex) -> list[tuple[Any, ...]]:
        """Of each cell, row after row."""
        return self._cells.by_cell(self._cells.propagators(z))

    def _rows(self, z: complex, links: Links) -> Iterator[Row]:
        """Each node has the columns of Y, and then one for each partial sum."""
        n, zeros = self.pencil.size, [0.0] * self.pencil.size
        place = {0: 0} | {node: i for i, (node, _) in enumerate(links, 1)}
        forms = [
            {place[node]: [c / size for c in weights] for node, weights in row.items()}
            for row, size in zip(self.conditions(z), self._condition_sizes)
        ]
        summed = [form for form in forms if max(form) > min(form) + 1]
        width, gap = n + len(summed), [0.0] * len(summed)
        for form in (form for form in forms if max(form) <= min(form) + 1):
            yield Row(min(form) * width, [c for i in sorted(form) for c in (*form[i], *gap)])
        for k, form in enumerate(summed):
            yield Row(0, [*form.get(0, zeros), *gap[:k], -1.0])
            for i in range(len(links)):
                yield Row(
                    i * width + n + k, [1.0, *gap[k + 1 :], *form.get(i + 1, zeros), *gap[:k], -1.0]
                )
            yield Row(len(links) * width + n + k, [1.0])
        for i, (node, matrix) in enumerate(links):
            for r, unit in self._joined(node):
                own = [c / unit for c in matrix[r * n : r * n + n]]
                yield Row(i * width, [*own, *gap, *zeros[:r], -1 / unit])

    def _joined(self, node: int) -> Iterable[tuple[int, float]]:
        """The entries of Y that the step to a node carries over, with their units."""
        lower, units = self.pencil.layout.lower, enumerate(self.units_at(node))
        if self.steps[node - 1] is not None:
            return units
        return [
            (r, unit)
            for r, unit in units
            if (self.nodes[node], lower[r]) not in self.pencil.released
        ]

    def _links(self, z: complex, is_merged: bool = True) -> Links:
        """Fewer of them make the elimination faster."""
        n, propagators = self.pencil.size, self.propagators(z)
        identity = [float(i == j) for i in range(n) for j in range(n)]
        links: Links = []
        for node, step in enumerate(self.steps, 1):
            matrix: Sequence[Any] = identity if step is None else propagators[step]
            if is_merged and node - 1 in self._skipped:
                before = links.pop()[1]
                rows, columns = (
                    [matrix[k * n : k * n + n] for k in range(n)],
                    [before[k::n] for k in range(n)],
                )
                matrix = [sum(map(mul, row, column)) for row in rows for column in columns]
            links.append((node, matrix))
        return links

    @cached_property
    def _skipped(self) -> set[int]:
        """The nodes that Delta does without."""
        needed, found, norm = (
            {part.node for parts in self._conditions for part in parts},
            set(),
            0.0,
        )
        for node, (before, after) in enumerate(pairwise(self.steps), 1):
            if before is None or after is None or node in needed:
                norm = 0.0
            elif (norm := norm + self.mesh[before].norm) + self.mesh[after].norm < _LINK_NORM:
                found.add(node)
            else:
                norm = 0.0
        return found

    def log_determinant(self, z: complex, links: Links | None = None) -> complex:
        """log Delta, on some branch."""
        try:
            return BandedLU(
                list(self._rows(z, links or self._links(z))), pivoting=True
            ).log_determinant()
        except SingularMatrixError:
            return complex(-math.inf)

    def log_determinant_in(self, centre: complex, radius: float) -> Callable[[complex], complex]:
        """The same, but faster within a disc, on whose rim the links are interpolated."""
        trial = centre + radius * (0.31 + 0.83j)
        for count in _CIRCLE_POINTS if self.mesh[0].stencil.terms else ():
            f = self._interpolated(centre, radius, count)
            if (
                abs(cmath.exp(1j * (gap := f(trial) - self.log_determinant(trial)).imag) - 1)
                + abs(gap.real)
                < _INTERPOLATION_ERROR
            ):
                return f
        return self.log_determinant

    def _interpolated(
        self, centre: complex, radius: float, count: int
    ) -> Callable[[complex], complex]:
        """Through the roots of unity w, the Lagrange basis is w (u^N - 1)/(N (u - w))."""
        roots = [cmath.rect(1, 2 * math.pi * k / count) for k in range(count)]
        table = [
            (own[0][0], list(zip(*(matrix for _, matrix in own))))
            for own in zip(*(self._links(centre + radius * w) for w in roots))
        ]

        def f(z: complex) -> complex:
            if abs(u := (z - centre) / radius) > 0.999:
                return self.log_determinant(z)
            basis = [w * (u**count - 1) / (count * (u - w)) for w in roots]
            return self.log_determinant(
                z, [(node, [sum(map(mul, basis, e)) for e in entries]) for node, entries in table]
            )

        return f

    def log_modulus(self, z: complex) -> float:
        """log |Delta| without the scaling of the rows, for comparison between meshes."""
        nodes = (node for node in range(1, len(self.nodes)) if node not in self._skipped)
        units = (unit for node in nodes for _, unit in self._joined(node))
        return self.log_determinant(z).real + sum(map(math.log, (*units, *self._condition_sizes)))

    def responses(self, z: complex, count: int) -> list[list[list[complex]]]:
        """T^(-1) r by node, for some random r that are the same at every lambda."""
        rows, n = list(self._rows(z, self._links(z, is_merged=False))), self.pencil.size
        lu, generator, width = (
            BandedLU(rows, pivoting=True),
            random.Random(0),
            len(rows) // len(self.nodes),
        )
        solutions = (lu.solve([generator.gauss(0, 1) for _ in rows]) for _ in range(count))
        return [[x[start : start + n] for start in range(0, len(x), width)] for x in solutions]

    def unit(self, z: complex, scale: float) -> float:
        """The change of lambda that turns the solutions by about a radian over the whole interval.

        That is about a third of the spacing of the eigenvalues, and at most max(|lambda|, scale).
        """
        stride = max(1, len(self.mesh) // _UNIT_SAMPLES)
        cells = self.mesh[stride // 2 :: stride]
        samples = [cell.stencil.samples[1] for cell in cells]
        widths = [cell.span.width * stride for cell in cells]
        exponents = [sample.exponents(z) for sample in samples]
        unit = max(abs(z), scale)
        while True:
            moved = (sample.exponents(z + unit * cmath.rect(1, 1)) for sample in samples)
            shifts = (
                max((min(abs(new - nu) for nu in old) for new in own), default=0)
                for own, old in zip(moved, exponents)
            )
            if not (turn := sum(map(mul, shifts, widths))) > 1.5:
                return unit
            unit /= min(turn, 2**20)
