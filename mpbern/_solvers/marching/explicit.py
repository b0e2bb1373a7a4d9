"""Chooses where a march takes Taylor steps, and carries their state from piece to piece.

They are tried first. Where they fail, or the problem is stiff, implicit pieces take over. Taylor
steps are tried again after 1, 2, 4, ... of those, and as soon as those are as short as a few dozen
steps.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache

from mpmath import mp, mpf

from mpbern._collocation.errors import LimitError
from mpbern._collocation.iterate import Piece
from mpbern._collocation.mesh import MeshRules
from mpbern._collocation.system import System
from mpbern._numerics.units import Bits, Count, Log2
from mpbern._solvers.marching.crossings import Crossing
from mpbern._solvers.marching.taylor.growth import guard_bits
from mpbern._solvers.marching.taylor.pieces import Fitted, StiffError, Trajectory
from mpbern._solvers.marching.taylor.stepper import NoStepError, Stepper
from mpbern._solvers.marching.taylor.tape import (
    NotExplicitError,
    Tape,
    explicit_rates,
    lasting_zeros,
)
from mpbern._solvers.method import Approximation

_MOST_BITS, _CHAOS_BITS = 1200, 20
_STEP_BITS = 6  # of accuracy beyond the march's, as the errors of many steps add up


class Recurrences:
    """What all marches of one solve share: the formulas, and the guard bits once they are known."""

    def __init__(self, system: System) -> None:
        self.system, self._rates = system, {}
        with suppress(NotExplicitError):
            self._rates = explicit_rates(system)
        self._tape = cache(self._tape_without)
        self.implicit: set[tuple[Fraction, Fraction]] = set()  # pieces; they stay so
        self._cuts: list[Fraction] = []
        self._guard_bits: list[Bits] = []

    def _tape_without(self, zeros: frozenset) -> Tape | None:
        with suppress(NotExplicitError):
            return Tape(self._rates, self.system.equations.problem.x, zeros)
        return None

    def trajectory(
        self, x: Fraction, state: Sequence[mpf], scale: Fraction, limit: Fraction
    ) -> Trajectory:
        """From a state, in the direction of a first guess at the step."""
        if not (self._rates and (tape := self._tape(lasting_zeros(self._rates, state)))):
            raise NoStepError
        return Trajectory(Stepper(tape, x, state, scale), self.system.equations.layout, limit)

    def initial_state(self, bits: Bits) -> list[mpf] | None:
        """If linear conditions give it. Any others need the equations, or a guess."""
        system, count = self.system, len(self.system.equations.layout.lower)
        orders = system.equations.problem.orders
        is_lower = all(
            v.args[0].order < orders[v.args[0].function] for v in system.conditions.values
        )
        if system.conditions.linear and is_lower and len(system.conditions.values) == count:
            with suppress(LimitError), mp.workprec(bits):
                return Crossing(system)([mp.zero] * count, 0)
        return None

    def measure_growth(self, found: Approximation) -> None:
        """Along a march that had Taylor steps alone."""
        u, origin = found.u, found.u.cuts.index(self.system.value_points[0])

        def along(pieces: Sequence[Piece], is_forward: bool) -> list[Bits]:
            def carried(piece: Piece, state: list[mpf]) -> list[mpf]:
                a, b = (piece.grid.a, piece.grid.b)[:: 1 if is_forward else -1]
                trajectory = self.trajectory(a, state, (b - a) / 4, b)
                if trajectory.step_to(b, found.accuracy_bits) != b:
                    raise NoStepError
                trajectory.move_to(b)
                return trajectory.state(mp.prec)

            return guard_bits(pieces, is_forward, found.log2_weights, carried) if pieces else []

        with suppress(NoStepError), mp.workprec(2 * found.accuracy_bits):
            backward = along(u.pieces[:origin][::-1], False)
            self._cuts, self._guard_bits = u.cuts, backward[::-1] + along(u.pieces[origin:], True)

    def are_dear(self, accuracy_bits: Bits) -> bool:
        """At hundreds of digits, joining steps costs more than an implicit piece; but for chaos."""
        return accuracy_bits > _MOST_BITS and max(self._guard_bits, default=0) < _CHAOS_BITS

    def guard_bits(self, a: Fraction, b: Fraction) -> Bits:
        """For the steps between two points."""
        first, last = bisect_right(self._cuts, min(a, b)), bisect_left(self._cuts, max(a, b))
        return max(self._guard_bits[max(0, first - 1) : last], default=0)


class ExplicitSteps:
    """Those of one march, in one direction."""

    def __init__(self, recurrences: Recurrences, accuracy_bits: Bits, mesh: MeshRules) -> None:
        self._recurrences, self._accuracy_bits, self._mesh = recurrences, accuracy_bits, mesh
        self._trajectory: Trajectory | None = None
        self._wait, self._patience, self._stiff_width = 0, 1, Fraction(0)

    def piece(
        self,
        x: Fraction,
        target: Fraction,
        terms: Count,
        log2_floors: Sequence[Log2],
        state_from: Callable[[list[mpf] | None], list[mpf] | None],
    ) -> Fitted | None:
        """None if it should be implicit. `state_from` takes the steps' own state, if any."""
        was_implicit = (min(x, target), max(x, target)) in self._recurrences.implicit
        if was_implicit or self._recurrences.are_dear(self._accuracy_bits):
            return None
        if self._wait and abs(target - x) > self._stiff_width / 2:
            self._wait -= 1
            return None
        goal_bits = self._accuracy_bits + _STEP_BITS + self._recurrences.guard_bits(x, target)
        try:
            trajectory = self._continued(x, target, goal_bits, state_from)
            found = trajectory.piece(
                target, terms, self._accuracy_bits, goal_bits, log2_floors, self._mesh
            )
        except NoStepError:
            self._pause(Fraction(0))
            return None
        except StiffError as error:
            self._pause(error.width)
            return None
        self._trajectory, self._wait, self._patience = trajectory, 0, 1
        return found

    def _continued(
        self,
        x: Fraction,
        target: Fraction,
        goal_bits: Bits,
        state_from: Callable[[list[mpf] | None], list[mpf] | None],
    ) -> Trajectory:
        fixed, earlier = self._recurrences.system.fixed_points, self._trajectory
        earlier = earlier if earlier and earlier.x == x else None
        if earlier and fixed[bisect_left(fixed, x)] != x:
            return earlier
        with mp.workprec(goal_bits + 32):
            state = state_from(earlier.state(mp.prec) if earlier else None)
        if state is None:
            raise NoStepError
        limit = fixed[bisect_right(fixed, x) if target > x else bisect_left(fixed, x) - 1]
        return self._recurrences.trajectory(x, state, target - x, limit)

    def _pause(self, stiff_width: Fraction) -> None:
        self._trajectory, self._stiff_width = None, stiff_width
        self._wait, self._patience = self._patience, 2 * self._patience
