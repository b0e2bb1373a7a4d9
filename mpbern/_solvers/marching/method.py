"""Initial value problems: marches of rising accuracy, each along the pieces of the one before."""

from __future__ import annotations

from collections.abc import Sequence

from mpbern._collocation.faint_poles import ROUGH_BITS, check_fixed_poles
from mpbern._collocation.mesh import SEARCH_BITS
from mpbern._collocation.system import System
from mpbern._numerics.units import Bits
from mpbern._problem.transforms.base import Guess
from mpbern._solvers.budget import Budget
from mpbern._solvers.marching.crossings import split_conditions
from mpbern._solvers.marching.explicit import Recurrences
from mpbern._solvers.marching.flat import FlatStretches
from mpbern._solvers.marching.march import March, StuckError
from mpbern._solvers.method import Approximation
from mpbern._solvers.precision import Precision

_SAME_PLACE_BITS = 20


def is_initial_value_problem(system: System) -> bool:
    """Whether all conditions, those of interfaces aside, fix the state at one point."""
    return split_conditions(system) is not None


class MarchingMethod:
    """The `Method` for a system that `is_initial_value_problem`."""

    def __init__(self, system: System, guesses: Sequence[Guess], budget: Budget) -> None:
        parts = split_conditions(system)
        assert parts is not None
        (self._system, self._crossings), self._guesses, self._budget = parts, guesses, budget
        self._flat = FlatStretches()
        self._recurrences = Recurrences(self._system)
        self._cancellation_bits = 0  # that the formulas lose without a trace

    def needs_rungs(self, accuracy_bits: Bits) -> bool:
        """Taylor steps need no guess."""
        return bool(self._recurrences.implicit) or self._recurrences.are_dear(accuracy_bits)

    def find(self) -> Approximation:
        """The first march. If it has crossed a faint pole, a later one would crawl up to that."""
        found = self._marched(None, SEARCH_BITS)
        check_fixed_poles(self._system, found.u, found.log2_weights, ROUGH_BITS)
        if not self._recurrences.implicit:
            self._recurrences.measure_growth(found)
        return found

    def improve(self, earlier: Approximation, accuracy_bits: Bits) -> Approximation:
        """March again."""
        return self._marched(earlier, accuracy_bits)

    def _marched(self, earlier: Approximation | None, accuracy_bits: Bits) -> Approximation:
        system, budget, stuck_at = self._system, self._budget, None
        while True:
            precision = Precision(accuracy_bits, cancellation_bits=self._cancellation_bits)
            shared = self._crossings, self._guesses, earlier, self._flat, self._recurrences
            march = March(system, *shared, precision, budget)
            try:
                found, missing_bits = march.run()
            except StuckError as error:
                # An error of the march can cause a blow-up too; that one moves with the accuracy.
                moved = system.interval_length if stuck_at is None else abs(error.point - stuck_at)
                stays = moved * 2**_SAME_PLACE_BITS < system.interval_length
                if stays or accuracy_bits > budget.max_guard_bits:
                    raise
                stuck_at, accuracy_bits = error.point, 2 * accuracy_bits
                continue
            if missing_bits <= 0:
                budget.record("march", found.u, accuracy_bits)
                return found
            precision.pay_for_cancellation(missing_bits, budget)
            self._cancellation_bits = precision.cancellation_bits
