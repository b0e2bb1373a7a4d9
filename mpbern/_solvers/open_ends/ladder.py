"""Moves the cuts outwards while the accuracy rises, until two solutions agree in the user's terms.

On each rung, every quantity is within 2^-goal of its limit at the cuts, and the accuracy is 16 bits
more. The goal doubles from rung to rung. The last two differ in their cuts as well as in their
meshes, so the estimate covers the error of cutting.

Cut solutions can converge although the problem has no solution, or many. So:

- a quantity that needs a limit must show one. Where the stated limit is wrong, a layer forms at the
  cut, however far out that is;
- the limits must satisfy the equations all the way beyond the cut;
- each condition at an open end must have a mode to fix;
- a change of a stated limit must have a bounded influence on the middle of the solution. If that
  grows with the cut, its response tends to a solution of the linearised problem with zero data:
  an eigenfunction, or a decaying mode that no condition fixes.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import count

import sympy
from mpmath import mp

from mpbern._collocation.errors import AttemptError, LimitError
from mpbern._collocation.faint_poles import check_poles
from mpbern._collocation.mesh import SEARCH_BITS
from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.mpfs import log2, log2_largest
from mpbern._numerics.units import Bits, Digits, Log2, bits_of
from mpbern._problem.core import CoreProblem
from mpbern._problem.transforms.base import Outcome
from mpbern._problem.transforms.chart import Chart
from mpbern._problem.transforms.open_ends import end_of, limits_at
from mpbern._problem.transforms.places import Places
from mpbern._solvers.budget import Budget
from mpbern._solvers.ladder import most_accuracy_bits
from mpbern._solvers.open_ends.behaviour import Behaviour, behaviour_of
from mpbern._solvers.open_ends.beyond import unmet_beyond
from mpbern._solvers.open_ends.export import compared, exported
from mpbern._solvers.open_ends.modes import has_idle_condition
from mpbern._solvers.open_ends.profile import Profile
from mpbern._solvers.open_ends.rungs import Rung, Rungs
from mpbern._solvers.precision import Precision

_FIRST_GOAL_BITS, _MARGIN_BITS, _CHECK_BITS = 20, 8, 16
_ACCURACY_BITS = 16  # beyond the goal
_SLACK_BITS = 3  # by which a cut may miss its goal
_BLIND_STEP = 1.5  # in t, while no limit shows at infinity
_LONGEST_BLIND_REACH = (150, 40)  # from the first cut: at a singular end, and at infinity
_MOST_BLIND_PIECES = 40
_MOST_BLIND_GROWTH_BITS = 256
_MOST_RUNGS = 60
_MOST_RETREATS = 4
_INFLUENCE_BITS = (1.5, 8)  # growth on each of two rungs running, and on both together
_LEAST_STEP = 1 / 8
_NOT_UNIQUE = (
    "the solution is not unique: a whole family has the stated limits, as more modes decay than "
    "there are conditions to fix them. Replace a limit by a condition at a finite, regular point"
)


class OpenLadder:
    """The climb for one choice of open ends."""

    def __init__(
        self,
        problem: CoreProblem,
        chart: Chart,
        places: Places,
        budget: Budget,
        first_cuts: Mapping[int, Fraction],
    ) -> None:
        self._problem, self._chart, self._budget = problem, chart, budget
        self.rungs = Rungs(problem, chart, places, budget, first_cuts)
        self._least_reaches = dict(self.rungs.first_reaches)
        self._influences: list[list[Log2]] = []
        self._blind_count, self._must_be_unique = 0, not budget.takes_fastest_decay
        self._most: dict[int, dict[str, int]] = {side: {} for side in chart.sides}

    def climb(self, profile: Profile, digits: Digits) -> Outcome:
        """From a solution on the first cut."""
        target_bits, goal_bits = bits_of(digits) + _MARGIN_BITS, _FIRST_GOAL_BITS
        precision, coarse, ends = Precision(), None, self._behaviours(profile)
        for _ in range(_MOST_RUNGS):
            goal_bits = min(goal_bits, target_bits + _CHECK_BITS * bool(coarse))
            rung = self._next(
                profile,
                ends,
                replace(precision, accuracy_bits=max(SEARCH_BITS, goal_bits + _ACCURACY_BITS)),
                goal_bits,
            )
            profile, precision, before, ends = (
                rung.profile,
                rung.precision,
                ends,
                self._behaviours(rung.profile),
            )
            for side, end in ends.items() if goal_bits > _FIRST_GOAL_BITS else ():
                # A limit that is lost at a higher accuracy is not looked for again.
                self._most[side] |= {
                    n: q for n, q in end.limited.items() if q < before[side].limited[n]
                }
            is_scaled = all(end.limited == before[side].limited for side, end in ends.items())
            if not self._has_settled(rung, ends, goal_bits) or not (
                is_scaled or goal_bits < target_bits
            ):
                continue
            if goal_bits < target_bits:
                goal_bits = target_bits if 2.6 * goal_bits > target_bits else 2 * goal_bits
            elif coarse is None:
                coarse, goal_bits = profile, goal_bits + _CHECK_BITS
            else:
                check_poles(
                    rung.system,
                    profile.u,
                    profile.log2_weights,
                    profile.accuracy_bits,
                )
                self._check_roots(profile)
                if self._must_be_unique and any(has_idle_condition(profile, side) for side in ends):
                    raise NoLimitError(_NOT_UNIQUE)
                errors = compared(coarse, profile, ends, goal_bits, digits)
                if errors.missing_bits <= 0:
                    return exported(profile, ends, errors, digits)
                target_bits += math.ceil(errors.missing_bits) + _MARGIN_BITS
                if target_bits > most_accuracy_bits(digits, self._budget.max_guard_digits):
                    break
                coarse, goal_bits = None, target_bits
        raise LimitError(
            "solves with different cuts do not agree: the solution nears its limits too slowly or "
            "irregularly, or is extremely sensitive to them"
        )

    def _behaviours(self, profile: Profile) -> dict[int, Behaviour]:
        starts = {
            side: float(t) - (math.log(8) + 1 if self._chart.end(side) is None else math.log(64))
            for side, t in self.rungs.first_reaches.items()
        }
        return {
            side: behaviour_of(profile, side, start, self._most[side])
            for side, start in starts.items()
        }

    def _next(
        self, before: Profile, ends: Mapping[int, Behaviour], precision: Precision, goal_bits: Bits
    ) -> Rung:
        """Where Newton's method fails, the cuts advance less."""
        steps = {side: self._step(before, side, end, goal_bits) for side, end in ends.items()}
        for retreats in count():
            reaches = {
                side: before.reach(side) + Fraction(math.ceil(64 * step / 3**retreats), 64)
                for side, step in steps.items()
            }
            try:
                return self.rungs.following(before, replace(precision), reaches, ends)
            except AttemptError as error:
                if retreats == _MOST_RETREATS:
                    raise LimitError(
                        f"a solution was found on a shorter interval, but is lost as the cuts move "
                        f"towards the ends: {error}. The problem may have none; otherwise give a "
                        "guess"
                    ) from error.__cause__
        raise AssertionError

    def _step(self, before: Profile, side: int, end: Behaviour, goal_bits: Bits) -> float:
        reach, is_infinite = float(before.reach(side)), self._chart.end(side) is None
        gone = reach - float(self.rungs.first_reaches[side])
        longest = max(_BLIND_STEP, gone / 2) if is_infinite else max(4, gone)
        if end.unsettled is not None:
            return longest
        wanted = max(end.reach_for(-goal_bits), float(self._least_reaches[side])) - reach
        return min(max(wanted, _LEAST_STEP), 4 * longest)

    def _has_settled(self, rung: Rung, ends: Mapping[int, Behaviour], goal_bits: Bits) -> bool:
        """Whether the cuts meet the goal. A failure that further cuts would not mend is raised."""
        profile = rung.profile
        for side, end in ends.items():
            if end.unsettled is not None:
                self._blind_count += 1
                gone = profile.reach(side) - self.rungs.first_reaches[side]
                is_crowded = self._blind_count > 2 and len(profile.u.pieces) > _MOST_BLIND_PIECES
                explodes = rung.precision.conditioning_bits > _MOST_BLIND_GROWTH_BITS
                if (
                    is_crowded
                    or explodes
                    or gone > _LONGEST_BLIND_REACH[self._chart.end(side) is None]
                ):
                    raise NoLimitError(self._unsettled(profile, side, end.unsettled))
                return False
        self._blind_count = 0
        if self._must_be_unique:
            self._check_influences(rung.log2_influences)
        if any(
            end.log2_distance_at(float(profile.reach(side))) > _SLACK_BITS - goal_bits
            for side, end in ends.items()
        ):
            return False
        for side in (side for side in ends if self._chart.end(side) is None):
            if (
                t := unmet_beyond(profile, side, ends[side], self.rungs.features, goal_bits)
            ) is not None:
                if t > self.rungs.first_reaches[side] + _LONGEST_BLIND_REACH[1] + goal_bits:
                    raise NoLimitError(
                        f"there is no solution: its limit at {self._name(side)} does not satisfy "
                        "the equations"
                    )
                self._least_reaches[side] = max(t, profile.reach(side)) + Fraction(1, 4)
                return False
        return True

    def _name(self, side: int) -> str:
        return f"{self._problem.x} = {end_of(self._problem, side)}"

    def _unsettled(self, profile: Profile, side: int, formula: sympy.Expr) -> str:
        s = to_mpf(side * (profile.reach(side) + self.rungs.first_reaches[side]) / 2)
        [value], x = profile.values(formula, profile.jets([s])), mp.nstr(self._chart.x(s), 3)
        name = "an integral" if "auxiliary " in str(formula) else formula
        if formula in limits_at(self._problem, side):
            return (
                f"there is no solution: {name} does not reach the limit that is stated at "
                f"{self._name(side)}, or nears it too slowly. It is {mp.nstr(value, 3)} at {x}, "
                "and does not settle"
            )
        if self._chart.end(side) is None:
            return (
                "the solution keeps oscillating, or grows faster than "
                f"{self._problem.x}^{formula.order}, towards {self._name(side)}"
            )
        return (
            f"the solution blows up, or has no limit, at {self._name(side)}. End the interval "
            "before that point"
        )

    def _check_influences(self, latest: list[Log2]) -> None:
        self._influences.append(latest)
        for first, second, third in zip(*self._influences[-3:]) if self._influences[2:] else ():
            each, both = _INFLUENCE_BITS
            if (
                first > -math.inf
                and min(second - first, third - second) > each
                and third - first > both
            ):
                raise NoLimitError(_NOT_UNIQUE)

    def _check_roots(self, profile: Profile) -> None:
        for base in self.rungs.bases:
            values = profile.values(base)
            if (
                min(values) < 0
                and log2(min(values))
                > log2_largest(values) - profile.accuracy_bits + _ACCURACY_BITS
            ):
                raise LimitError(
                    f"no real solution was found: {base} becomes negative under a root. Give a "
                    "closer guess"
                )


class NoLimitError(LimitError):
    """The problem itself is at fault, so no other method would do better."""
