"""One group of eigenvalues to so many digits, by solving for its invariant pair.

The pair is solved for with a few more digits than were asked for. If a value or a mode then falls
short, as in a tight cluster, a Jordan block or near zero, the digits rise by what is missing.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from mpmath import mp, mpf

from mpbern._collocation.errors import LimitError, SingularEndError
from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.mpfs import log2
from mpbern._numerics.units import BITS_PER_DIGIT, Digits, bits_of
from mpbern._problem.transforms.base import Outcome
from mpbern._problem.transforms.invariant_pair import entry_names, pair_problem
from mpbern._results.solution import Solution
from mpbern._solvers.budget import Budget
from mpbern._solvers.estimate import ZERO_BITS
from mpbern._solvers.ladder import point_bits_for
from mpbern._solvers.run import Run
from mpbern._solvers.spectra import closing
from mpbern._solvers.spectra.cluster import Eigenvalue, eigenvalues_within
from mpbern._solvers.spectra.groups import Group
from mpbern._solvers.spectra.modes import Basis
from mpbern._solvers.spectra.setting import Setting
from mpbern._solvers.spectra.start import start_for

_SPARE_DIGITS, _CLUSTER_DIGITS = 1, 14
_MOST_CLIMBS = 6
_CUT_DIGITS = 3  # a mode is cut where it is this far below the tolerance


class Refined(NamedTuple):
    """One eigenvalue of those with multiplicity, which is the parameter of its mode."""

    mode: Solution
    anchor: tuple[str, Fraction]
    is_weighted: bool  # its norm
    is_repeated: bool  # as its value is defective

    @property
    def value(self) -> Any:
        """The eigenvalue."""
        return self.mode[self._name]

    @property
    def error(self) -> mpf:
        """Its estimated error."""
        return self.mode.errors[self._name]

    @property
    def _name(self) -> str:
        return next(iter(self.mode.parameters))


class Refinement:
    """The work on one group."""

    def __init__(self, setting: Setting, group: Group, digits: Digits, budget: Budget) -> None:
        self._setting, self._group, self._digits, self._budget = setting, group, digits, budget
        self._model = setting.pencil.model
        self._is_complex = self._model.is_complex or bool(group.centre.imag)
        self._unit = Fraction(2) ** round(math.log2(group.unit))
        step = self._unit / 2**30
        real, imag = (
            round(Fraction(part) / step) * step for part in (group.centre.real, group.centre.imag)
        )
        self._centre = real, imag
        self._start = start_for(setting, group._replace(unit=float(self._unit)), self._is_complex)
        self._may_be_smooth = True

    def run(self) -> list[Refined]:
        """Values and modes that keep the promise."""
        digits = self._digits + (
            _SPARE_DIGITS if self._group.size == 1 else min(self._digits, _CLUSTER_DIGITS)
        )
        self._setting.check_modes(self._group.centre)
        for _ in range(_MOST_CLIMBS):
            outcome, is_weighted = self._solved(digits)
            with mp.workdps(max(f.dps or 0 for f in outcome.functions.values()) + 10):
                values = self._values(outcome)
                missing = max(map(self._missing_digits, values))
                if missing <= 0:
                    found = self._with_modes(outcome, values, is_weighted)
                    missing = max(
                        _digits_over(own.mode.error_estimate, self._digits) for own in found
                    )
            if missing <= 0:
                return found
            digits += math.ceil(missing) + 1
        raise LimitError("the eigenvalues are too sensitive for their errors to be brought down")

    def _solved(self, digits: Digits) -> tuple[Outcome, bool]:
        """The pair; and whether an infinite end has stayed open."""
        setting, group, (guess, pivots) = self._setting, self._group, self._start
        bits = point_bits_for(digits, self._budget.max_guard_digits)
        depth = (digits + _CUT_DIGITS) * math.log(10)
        while True:
            ends = closing.closed(
                setting, group.centre, depth, 2 * bits_of(digits) + ZERO_BITS, self._may_be_smooth
            )
            model = pair_problem(
                self._model, ends.conditions, ends.interval, self._centre, self._unit, pivots
            )
            run = Run(model, digits, bits, replace(self._budget, best=None))
            with suppress(*(LimitError, SingularEndError) * ends.is_smooth):
                outcome = run.solve(guess, is_smooth=ends.is_smooth)
                with mp.workdps(digits + 20):
                    self._check_place(outcome)
                    is_open = any(
                        e.is_infinite and e.side not in ends.stretches for e in setting.ends
                    )
                    return closing.reopened(outcome, ends.stretches), is_open
            self._may_be_smooth = False

    def _values(self, outcome: Outcome) -> list[Eigenvalue]:
        size, unit, (real, imag) = self._group.size, to_mpf(self._unit), map(to_mpf, self._centre)
        names = entry_names(size)
        entries = [unit * (outcome.scalars[name] - 1) for name in names]
        matrix = mp.matrix([entries[i * size : (i + 1) * size] for i in range(size)])
        centre = mp.mpc(real, imag) if self._is_complex else real
        # A cut disturbs the values by no more than it does the functions.
        cut = (
            outcome.errors[jet] / size
            for jet, size in outcome.sizes.items()
            if size and jet not in names
        )
        error = unit * max(*(outcome.errors[name] for name in names), *cut)
        found = eigenvalues_within(matrix, error, not self._is_complex)
        return [own._replace(value=centre + own.value) for own in found]

    def _check_place(self, outcome: Outcome) -> None:
        for own in self._values(outcome):
            if not self._group.holds(complex(own.value)):
                raise LimitError(
                    f"collocation gives the eigenvalue {mp.nstr(own.value, 8)} where shooting has "
                    "found "
                    f"{self._group.centre:.8g}: the problem is too sensitive for double precision "
                    "to count"
                )

    def _is_visible(self, own: Eigenvalue) -> bool:
        return bool(abs(own.value) > 4 * own.error)

    def _missing_digits(self, own: Eigenvalue) -> float:
        """As for `solve`, a value is zero once it has stayed invisible for 60 more digits."""
        size = abs(own.value) if self._is_visible(own) else mp.ldexp(to_mpf(self._unit), -ZERO_BITS)
        is_defective = len(own.vectors) < own.multiplicity
        return _digits_over(own.error / size, self._digits) * (
            own.multiplicity if is_defective else 1
        )

    def _with_modes(
        self, outcome: Outcome, values: list[Eigenvalue], is_weighted: bool
    ) -> list[Refined]:
        problem, [name] = self._setting.pencil.problem, self._model.stated.unknowns
        basis, found = Basis(outcome, self._model.orders, self._group.size, is_weighted), []
        for own in values:
            is_visible = self._is_visible(own)
            value = _without_noise(own) if is_visible else own.value * 0
            error = own.error + abs(own.value - value)
            relative = error / (abs(value) if is_visible else to_mpf(self._unit))
            modes = basis.modes(own.vectors, own.vector_error)
            for k in range(own.multiplicity):
                functions, errors, mode_error, anchor = modes[min(k, len(modes) - 1)]
                estimate, history = max(relative, mode_error), self._budget.history
                mode = Solution(
                    problem,
                    functions,
                    {name: value},
                    self._digits,
                    estimate,
                    {**errors, name: error},
                    history,
                )
                found.append(Refined(mode, anchor, is_weighted, k >= len(modes)))
        return found


def _without_noise(own: Eigenvalue) -> Any:
    """A part that is below the error is given as zero, as for a Hermitian problem."""
    if not isinstance(own.value, mp.mpc):
        return own.value
    return mp.mpc(*(part * (abs(part) > own.error) for part in (own.value.real, own.value.imag)))


def _digits_over(relative_error: mpf, digits: Digits) -> float:
    """By how many an error exceeds half the promised one."""
    return (log2(relative_error) + 1) / BITS_PER_DIGIT + digits
