"""One step of a march: collocation on a single piece, from a given state at one of its ends.

That is an implicit Runge-Kutta step of very high order, with the same Newton iteration as a
boundary value problem. The tests of resolution are the same too, except that a stiff piece need not
resolve its response.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from mpmath import mp

from mpbern._collocation import resolution
from mpbern._collocation.edges import edges_of
from mpbern._collocation.errors import AttemptError
from mpbern._collocation.factors import Factors
from mpbern._collocation.iterate import Grid, Iterate, Piece, differentiated
from mpbern._collocation.system import System
from mpbern._numerics.blocks import Block
from mpbern._numerics.units import Log2
from mpbern._polynomials import chebyshev_kernels
from mpbern._solvers.adapt import with_defects
from mpbern._solvers.budget import Budget
from mpbern._solvers.marching.stiffness import may_step_over
from mpbern._solvers.newton import HASTY, converge
from mpbern._solvers.precision import Precision

ROOMY = 0.72  # a piece that needs only this share of the most terms could have been longer


class TooLongError(ArithmeticError):
    """The piece must end sooner: at `point`, if that is known."""

    def __init__(
        self, cause: str = "", point: Fraction | None = None, unresolved: Piece | None = None
    ) -> None:
        self.cause, self.point, self.unresolved = cause, point, unresolved


class Step(NamedTuple):
    """A resolved piece."""

    u: Iterate
    factors: Factors
    is_roomy: bool


def take_step(
    system: System,
    piece: Piece,
    start: Fraction,
    precision: Precision,
    budget: Budget,
    log2_floors: Sequence[Log2],
) -> Step:
    """Solve on a piece, from a guess there. `precision` keeps any cancellation that shows."""
    accuracy_bits, own = precision.accuracy_bits, replace(precision)
    try:
        while True:
            u, factors = converge(system, Iterate([piece], []), own, budget, HASTY, log2_floors)
            [piece], log2_weights = u.pieces, factors.weights.log2_weights(u.log2_sizes)
            needs = resolution.solution_needs(u, log2_weights, accuracy_bits)
            if not (needs := with_defects(needs, system, u, factors, own, budget)):
                continue
            [need] = needs
            if edges := edges_of(system, u, piece, need, log2_weights, accuracy_bits):
                raise TooLongError(point=min(edges, key=lambda edge: abs(edge - start)))
            if need.log2_excess <= 0:
                break
            if (longer := budget.mesh.with_more_terms(piece, need, accuracy_bits)) is None:
                raise TooLongError(unresolved=piece)
            piece = longer
    except AttemptError as error:
        raise TooLongError(str(error)) from None
    if not may_step_over(system, u, factors, start):
        raise TooLongError
    precision.cancellation_bits = own.cancellation_bits
    piece.grid.memo.clear()
    return Step(u, factors, need.n <= ROOMY * budget.mesh.most_terms(accuracy_bits))


def taylor_guess(behind: Piece, start: Fraction, grid: Grid) -> Piece:
    """On the next grid: the polynomials of degree m that continue the derivatives at `start`."""
    layout, bits = behind.layout, grid.bits
    state = [behind.end(j, start == behind.grid.b) for j in range(layout.derivative_count)]
    piece = Piece.integrated(layout, grid, [Block.of([value], bits) for value in state], bits)
    data = list(piece.derivatives)
    for j in layout.algebraic:  # a tangent, to stay near one root of its equation
        slope = chebyshev_kernels.chebyshev_end(
            differentiated(behind.derivatives[j], behind.grid), start == behind.grid.b
        )
        with mp.workprec(bits):
            rise = slope * grid.radius
            data[j] = Block.of([state[j] + (rise if start == grid.a else -rise), rise], bits)
    for j in reversed(layout.lower):  # each constant of integration in turn
        with mp.workprec(bits):
            gap = Block.of([state[j]], bits).numbers()[0] - piece.end(j, start == grid.b)
        data[j] = piece.derivatives[j].plus(Block.of([gap], bits), bits)
        piece = Piece.integrated(layout, grid, data, bits)
    return piece
