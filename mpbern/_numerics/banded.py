"""Gaussian elimination for band matrices, over any field: mpf, Fraction or float.

A row is stored from its first column to its last, so rows may differ in length. With k
diagonals below the main one and l above, factoring costs O(kln) and solving O((k + l) n).
The cases of Remark 3.2 need no code of their own: with k = 0 no row lies below a pivot and only
back substitution remains, O(ln); with l = 0 a pivot row has nothing to subtract and only forward
substitution remains, O(kn); with k = l = 1 this is the tridiagonal algorithm, O(n).
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from operator import mul
from typing import Any, NamedTuple

from mpbern._numerics.deadline import check_time


class Row(NamedTuple):
    """The entries of a row from column `start` on; all others are zero."""

    start: int
    entries: Sequence[Any]


class SingularMatrixError(ArithmeticError):
    """Elimination met a zero pivot."""


class _Step(NamedTuple):
    pivot_row: int
    pivot: Any
    right_of_pivot: list[Any]
    multipliers: list[tuple[int, Any]]  # (row, multiple of the pivot row taken from it)


class BandedLU:
    """The factors of a square matrix, which solve systems with any number of right sides."""

    def __init__(self, rows: Sequence[Row], *, pivoting: bool, negligible: Any = 0) -> None:
        """A multiplier below `negligible` is taken for zero."""
        starting: list[list[int]] = [[] for _ in rows]
        for index, row in enumerate(rows):
            starting[row.start].append(index)
        self._steps: list[_Step] = []
        active: dict[int, list[Any]] = {}  # unused rows, each from the current column on
        for column, newcomers in enumerate(starting):
            check_time()
            active.update((index, list(rows[index].entries)) for index in newcomers)
            heads = {index: entries.pop(0) for index, entries in active.items() if entries}
            chosen = column
            if pivoting and heads:
                sizes = list(map(abs, heads.values()))
                chosen = list(heads)[sizes.index(max(sizes))]
            pivot = heads.pop(chosen, 0)
            if not pivot:
                raise SingularMatrixError(f"zero pivot in column {column}")
            tail = active.pop(chosen)
            width = len(tail)
            multipliers = [(index, head / pivot) for index, head in heads.items() if head]
            if negligible:
                multipliers = [own for own in multipliers if abs(own[1]) > negligible]
            for index, multiplier in multipliers:
                entries = active[index]
                if len(entries) < width:
                    entries += [0] * (width - len(entries))
                entries[:width] = [a - multiplier * b for a, b in zip(entries, tail)]
            self._steps.append(_Step(chosen, pivot, tail, multipliers))

    def log_determinant(self) -> complex:
        """For a matrix of floats, on some branch."""
        rows, swaps = [step.pivot_row for step in self._steps], 0
        for k in range(len(rows)):
            while (row := rows[k]) != k:
                rows[k], rows[row], swaps = rows[row], row, swaps + 1
        return sum(cmath.log(step.pivot) for step in self._steps) + 1j * cmath.pi * (swaps % 2)

    def solve(self, right_side: Sequence[Any]) -> list[Any]:
        """The vector x with A x = right_side.

        Without pivoting, a shorter right side stands for a leading block of A.
        """
        size = len(right_side)
        reduced = [*right_side, *[0] * (len(self._steps) - size)]
        for pivot_row, _, _, multipliers in self._steps[:size]:
            if value := reduced[pivot_row]:
                for index, multiplier in multipliers:
                    reduced[index] -= value * multiplier
        x = reduced[:size]
        for column in reversed(range(size)):
            pivot_row, pivot, tail, _ = self._steps[column]
            products = map(mul, x[column + 1 : column + 1 + len(tail)], tail)
            x[column] = (reduced[pivot_row] - sum(products, next(products, 0))) / pivot
        return x
