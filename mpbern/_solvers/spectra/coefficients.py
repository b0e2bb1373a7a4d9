"""The coefficients of an eigenproblem at a point, as polynomials in lambda with float terms."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from mpmath import mp

from mpbern._collocation.iterate import Layout
from mpbern._numerics.banded import BandedLU, Row
from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.float_polynomials import Polynomial, determinant, roots_of, value_of
from mpbern._problem.evaluation.complex_parts import Splitter
from mpbern._problem.evaluation.program import Program
from mpbern._problem.expressions import calculus
from mpbern._problem.expressions.symbols import Jet
from mpbern._problem.linear_forms import powers_of

Coefficients = dict[int, list[Any]]  # of one formula: by unknown j, then by the power of lambda

_BITS = 256  # formulas may cancel, and e^-t must show beside an end


class Forms:
    """Formulas that are linear in these derivatives."""

    def __init__(
        self,
        formulas: Sequence[sympy.Expr],
        jets: Sequence[Jet],
        x: sympy.Symbol,
        eigenvalue: sympy.Symbol,
        is_complex: bool,
    ) -> None:
        self._count, self._is_complex = len(formulas), is_complex
        partials = {
            (f, j, k): calculus.partial(term, jet)
            for f, formula in enumerate(formulas)
            for k, term in enumerate(powers_of(formula, eigenvalue))
            for j, jet in enumerate(jets)
            if term.has(jet)
        }
        split = Splitter() if is_complex else lambda formula: [formula]
        self._keys = list(partials)
        self.degree = max((k for _, _, k in partials), default=0)
        self.outputs = [part for formula in partials.values() for part in split(formula)]
        self._program = Program(self.outputs, [x])

    def __call__(self, points: Sequence[Fraction]) -> list[list[Coefficients]]:
        """In mpmath's numbers, by point and formula."""
        with mp.workprec(_BITS):
            columns = self._program([list(map(to_mpf, points))])
        if self._is_complex:
            columns = [list(map(mp.mpc, *pair)) for pair in zip(columns[::2], columns[1::2])]
        found: list[list[Coefficients]] = [[{} for _ in range(self._count)] for _ in points]
        for (f, j, k), column in zip(self._keys, columns):
            for rows, value in zip(found, column):
                terms = rows[f].setdefault(j, [])
                terms += [*[0] * (k - len(terms)), value]
        return found


def in_floats(row: Coefficients, size: Any) -> dict[int, Polynomial]:
    """The coefficients over a common size. A real one stays a float."""
    found: dict[int, Polynomial] = {
        j: [_float(c / size) if c else 0.0 for c in terms] for j, terms in row.items()
    }
    if not cmath.isfinite(sum(map(sum, found.values()))):
        raise OverflowError
    return found


def _float(value: Any) -> Any:
    return complex(value) if value.imag else float(value.real)


class Sample:
    """The equations H(lambda) (highest derivatives) + L(lambda) Y = 0 at one point."""

    def __init__(self, layout: Layout, rows: Sequence[Coefficients]) -> None:
        self._layout = layout
        sizes = (
            max((abs(c) for j in layout.highest for c in row.get(j, ())), default=0) for row in rows
        )
        self.rows = list(map(in_floats, rows, sizes))
        self.degree = max(len(p) for row in self.rows for p in row.values()) - 1
        self.largest = max(abs(c) for row in self.rows for p in row.values() for c in p)
        is_fixed = all(len(row.get(j, ())) < 2 for row in self.rows for j in layout.highest)
        # If H is free of lambda, B is a polynomial in it, with these coefficients.
        self.terms = list(map(self._term, range(self.degree + 1))) if is_fixed else None

    def _solved(
        self, top: Sequence[dict[int, complex]], lower: Sequence[dict[int, complex]]
    ) -> list[Any]:
        """The rows of -H^(-1) L."""
        layout = self._layout
        lu = BandedLU(
            [Row(0, [row.get(j, 0) for j in layout.highest]) for row in top], pivoting=True
        )
        return list(zip(*(lu.solve([-row.get(j, 0) for row in lower]) for j in layout.lower)))

    def _companion(self, highest: Sequence[Sequence[complex]], one: float) -> list[complex]:
        layout = self._layout
        entries: list[complex] = []
        for j in layout.lower:
            if j + 1 in layout.highest:
                entries += highest[layout.highest.index(j + 1)]
            else:
                entries += [one * (i == j + 1) for i in layout.lower]
        return entries

    def _term(self, k: int) -> list[complex]:
        top, lower = (
            [{j: p[i] for j, p in row.items() if p[i:]} for row in self.rows] for i in (0, k)
        )
        return self._companion(self._solved(top, lower), float(not k))

    def highest(self, z: complex) -> list[Any]:
        """The matrix that gives the highest derivatives from Y."""
        rows = [{j: value_of(p, z) for j, p in row.items()} for row in self.rows]
        return self._solved(rows, rows)

    def generator(self, z: complex) -> list[complex]:
        """B, row after row."""
        if self.terms is None:
            return self._companion(self.highest(z), 1.0)
        return [value_of(p, z) for p in zip(*self.terms)]

    # ---- With frozen coefficients, e^(nu s) is a solution if det(sum_r a_r(lambda) nu^r) = 0

    def exponents(self, z: complex) -> list[complex]:
        """The nu for this lambda."""
        functions = self._layout.functions
        matrix = [
            {
                f: [value_of(row.get(j, ()), z) for j in function]
                for f, function in enumerate(functions)
                if any(j in row for j in function)
            }
            for row in self.rows
        ]
        return roots_of(determinant(matrix))

    def waves(self, wavenumber: float) -> list[complex]:
        """The lambda for nu = i wavenumber."""
        matrix: list[dict[int, list[complex]]] = [{} for _ in self.rows]
        for entries, row in zip(matrix, self.rows):
            for f, function in enumerate(self._layout.functions):
                for r, j in enumerate(function):
                    for k, c in enumerate(row.get(j, ())):
                        entry = entries.setdefault(f, [0] * (self.degree + 1))
                        entry[k] += c * (1j * wavenumber) ** r
        return [z for z in roots_of(determinant(matrix)) if cmath.isfinite(z)]

    @cached_property
    def degenerate_values(self) -> list[complex]:
        """The lambda at which H is singular."""
        highest = list(enumerate(self._layout.highest))
        return roots_of(
            determinant([{f: row[j] for f, j in highest if j in row} for row in self.rows])
        )
