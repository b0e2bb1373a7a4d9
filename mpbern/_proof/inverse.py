"""Bounds the inverse of the linearised problem: the constant mu of docs/proofs.md.

Across each cell the linear system Z' = A Z has a transition matrix U. With the conditions, these
make a block matrix M for the values of Z at the cuts, and mu bounds its inverse.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import mul
from typing import NamedTuple

from mpmath import mp

from mpbern._errors import CertificationError
from mpbern._numerics.banded import BandedLU, Row, SingularMatrixError
from mpbern._numerics.blocks import Block
from mpbern._numerics.deadline import check_time
from mpbern._numerics.fields import field_for
from mpbern._numerics.printing import scientific
from mpbern._numerics.progress import Progress
from mpbern._numerics.units import Bits
from mpbern._polynomials import chebyshev_kernels
from mpbern._proof.cells import Cell
from mpbern._proof.enclosure import Enclosure

GROWTH = 3  # exceeds e, so by (H1) it bounds the growth of a solution within a cell

Matrix = list[list[Enclosure]]


class SingularError(CertificationError):
    """(H2) fails at this precision."""


class _IntegerRow(NamedTuple):
    """A row of M in units of 2^-bits: its entries by column, and the sum of their errors."""

    columns: list[int]
    entries: list[int]
    error: Fraction


def _slope(cell: Cell, z: Sequence[Enclosure]) -> list[Enclosure]:
    """(ds/dt) A z, for the companion matrix A of the cell's polynomials a_r."""
    products = list(map(mul, cell.slopes, z))
    return [entry * cell.half_length for entry in (*z[1:], sum(products[1:], products[0]))]


def _approximate_solution(cell: Cell, start: Sequence[int], bits: Bits) -> list[Enclosure]:
    """Polynomials that nearly solve Z' = A Z, by Picard's iteration. Nothing rests on this."""
    z = [Enclosure.of(value, bits) for value in start]
    gained, count = 0, 1
    while gained < bits:  # step k gains a factor k
        integrals = []
        for entry in _slope(cell, z):
            terms, exponent = chebyshev_kernels.chebyshev_integral(
                Block(list(entry.terms), entry.exponent), mp.one
            )
            integrals.append(Enclosure(terms, 0, exponent, bits))
        z = [(g - g.at_end(False) + value).centre() for g, value in zip(integrals, start)]
        gained, count = gained + count.bit_length() - 1, count + 1
    return z


def transition(cell: Cell, bits: Bits) -> Matrix:
    """Encloses U, column by column, from an approximate fundamental system and its defect.

    The error of a column solves the same system, forced by the defect. By Gronwall's inequality it
    is at most GROWTH times (its error at t = -1, plus the integral of the defect over [-1, 1]).
    """
    m, columns = len(cell.state), []
    for i in range(m):
        start = [int(r == i) for r in range(m)]
        z = _approximate_solution(cell, start, bits)
        initial = max((g.at_end(False) - value).norm() for g, value in zip(z, start))
        defect = max((g.derivative_of_centre() - s).norm() for g, s in zip(z, _slope(cell, z)))
        columns.append([g.at_end(True).widened(GROWTH * (initial + 2 * defect)) for g in z])
    return [list(row) for row in zip(*columns)]


def _integer_row(entries: dict[int, Enclosure], bits: Bits) -> _IntegerRow:
    integers, error = [], Fraction(0)
    for entry in entries.values():
        low, high = (bound * 2**bits for bound in entry.range())
        integers.append(nearest := round((low + high) / 2))
        error += max(high - nearest, nearest - low)
    return _IntegerRow(list(entries), integers, error)


def inverse_bound(
    cells: Sequence[Cell], conditions: Matrix, bits: Bits, progress: Progress
) -> Fraction:
    """mu, in the maximum norm. A row of `conditions` has m entries for a, then m for b.

    For any matrix R with |I - M R| <= delta < 1, M is invertible and |M^-1| <= |R| / (1 - delta).
    """
    m, last = len(conditions), len(conditions) * len(cells)
    one, precise = Enclosure.of(1, bits), bits + 16
    rows = []
    for k, cell in enumerate(cells):
        progress.advance(0, f"linearising on cell {k + 1} of {len(cells)}")
        for r, row in enumerate(transition(cell, precise)):
            entries = {k * m + i: -entry for i, entry in enumerate(row)}
            rows.append(_integer_row({**entries, (k + 1) * m + r: one}, precise))
    columns = [*range(m), *range(last, last + m)]
    rows += [_integer_row(dict(zip(columns, row)), precise) for row in conditions]

    # R and I - M R are integer matrices in units of 2^-precise and 4^-precise: sum their rows.
    sums_of_r, sums_of_defect = [0] * len(rows), [0] * len(rows)
    for j, column in enumerate(_approximate_inverse(rows, bits, precise)):
        progress.advance(0, f"inverting, column {j + 1} of {len(rows)}")
        check_time()
        product = [sum(map(mul, row.entries, map(column.__getitem__, row.columns))) for row in rows]
        product[j] -= 4**precise
        sums_of_r = [total + abs(entry) for total, entry in zip(sums_of_r, column)]
        sums_of_defect = [total + abs(entry) for total, entry in zip(sums_of_defect, product)]
    norm = Fraction(max(sums_of_r), 2**precise)
    uncertainty = max(row.error for row in rows) / 2**precise
    delta = Fraction(max(sums_of_defect), 4**precise) + uncertainty * norm
    if not delta <= Fraction(1, 2):
        raise _singular(scientific(delta, 2))
    return norm / (1 - delta)


def _singular(value: str) -> SingularError:
    return SingularError(
        f"(H2) |I - M R| <= 1/2 fails, with {value} on the left: the linearised problem is "
        "singular or nearly so, as at a resonance or a fold"
    )


def _approximate_inverse(
    rows: Sequence[_IntegerRow], bits: Bits, precise: int
) -> Iterator[list[int]]:
    """The columns of R, in units of 2^-precise. Nothing rests on their accuracy."""
    field = field_for(bits)
    try:
        with field.context():
            banded = []
            for row in rows:
                numbers = field.numbers(Block(row.entries, -precise))
                given = {column: number for column, number in zip(row.columns, numbers) if number}
                start = min(given, default=0)
                banded.append(
                    Row(start, [given.get(c, 0) for c in range(start, max(given, default=0) + 1)])
                )
            factors = BandedLU(banded, pivoting=True)
        for j in range(len(rows)):
            with field.context():
                column = field.block(
                    factors.solve([field.one * (i == j) for i in range(len(rows))])
                )
            yield list(map(int, column.with_exponent(-precise).mantissas))
    except SingularMatrixError:
        raise _singular("no finite value") from None
