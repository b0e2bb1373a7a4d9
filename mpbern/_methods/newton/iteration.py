"""Damped Newton iteration on a fixed mesh, at a precision that rises to meet the conditioning."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from mpmath import mp

from mpbern._methods.newton.iterate import Iterate
from mpbern._methods.newton.jacobian import Jacobian
from mpbern._methods.newton.scales import excess
from mpbern._methods.newton.system import Residual, System, UndefinedError
from mpbern._methods.newton.work import AttemptError, LimitError, Precision, Work
from mpbern._numerics.banded import SingularMatrixError

_STEPS_PER_FACTORISATION = 5  # about what a new Jacobian costs
_NEAR_BITS = -16  # a relative residual below this means that a solution is near
_TRUST_BITS = 14  # of accuracy beyond the condition number, for a nonlinear problem
_COLLAPSE_BITS = -20  # an iterate that shrinks this much may be heading for zero


class Patience(NamedTuple):
    """How long to try. Where a shorter step is on offer, giving up early is cheaper."""

    jacobians: int
    least_damping: float


PATIENT = Patience(60, 2.0**-12)
HASTY = Patience(12, 2.0**-4)


class _ImpreciseError(ArithmeticError):
    """Rounding, not the nonlinearity, stopped the iteration at this iterate."""

    def __init__(self, u: Iterate, conditioning: float) -> None:
        self.u, self.conditioning = u, conditioning


def converge(
    system: System,
    u: Iterate,
    precision: Precision,
    work: Work,
    patience: Patience,
    floors: Sequence[float] = (),
) -> tuple[Iterate, Jacobian]:
    """The discrete solution near `u`, and a Jacobian near it. This may raise `precision`."""
    while True:
        bits = precision.working_bits(u)
        try:
            with mp.workprec(bits):
                return _Newton(system, precision, work, floors).run(u.with_bits(bits), patience)
        except UndefinedError as error:
            raise AttemptError(str(error)) from error.__cause__
        except _ImpreciseError as error:
            u = error.u
            _raise_precision(precision, error.conditioning, work)


def _raise_precision(precision: Precision, conditioning: float, work: Work) -> None:
    if precision.can_factor(conditioning):
        if precision.cancellation > work.guard_bits:
            raise AttemptError("Newton's method stalls at any precision")
        precision.cancellation = 2 * precision.cancellation + 32
        precision.jacobian += 64
    elif precision.jacobian > work.guard_bits:
        raise LimitError(
            "the linearised problem is singular, or its condition number exceeds "
            f"1e{work.max_guard}: there is no solution, or it is not isolated (resonance, "
            "dependent conditions, a free phase). Check the conditions, or raise max_guard"
        )
    else:
        # The measurement is cut off by the Jacobian's own precision, so expect more.
        precision.jacobian = min(2 * precision.jacobian + 32, work.guard_bits + 32)
        precision.conditioning = max(precision.conditioning, precision.jacobian)
    # The Jacobian is only as good as the iterate and the discretisation that it is taken at.
    precision.accuracy = max(precision.accuracy, precision.jacobian - 32)


def _distance(u: Iterate, v: Iterate, jacobian: Jacobian) -> float:
    return jacobian.gauge.relative(u.distances(v), jacobian.gauge.scales(v.sizes))


class _Newton:
    """Damping follows the natural monotonicity test of Deuflhard's error-oriented method."""

    def __init__(
        self, system: System, precision: Precision, work: Work, floors: Sequence[float]
    ) -> None:
        self._system, self._precision, self._work, self._floors = system, precision, work, floors
        self._damping = 1.0

    def run(self, u: Iterate, patience: Patience) -> tuple[Iterate, Jacobian]:
        precision = self._precision
        residual, self._first_sizes = self._residual(u), u.sizes
        for _ in range(patience.jacobians + precision.accuracy // 16):
            try:
                jacobian = Jacobian(
                    self._system, u, precision.jacobian, self._floors, self._work.check_time
                )
                conditioning = jacobian.conditioning()
                near = self._system.linear or jacobian.size_of(residual) < _NEAR_BITS
                if near and not precision.can_factor(conditioning):
                    raise _ImpreciseError(u, conditioning)
                least_accuracy = 0 if self._system.linear else math.ceil(conditioning) + _TRUST_BITS
                if near and (
                    conditioning > precision.conditioning + 16
                    or least_accuracy > precision.accuracy
                ):
                    precision.conditioning = max(precision.conditioning, math.ceil(conditioning))
                    precision.accuracy = max(precision.accuracy, least_accuracy)
                    u = u.with_bits(precision.working_bits(u))
                    with mp.workprec(precision.working_bits(u)):
                        return self.run(u, patience)
                outcome = self._steps(jacobian, u, residual, patience)
            except SingularMatrixError:
                if self._system.linear or self._is_solved(residual):
                    raise _ImpreciseError(u, math.inf) from None
                raise AttemptError("the linearised problem is singular at an iterate") from None
            if outcome is None:
                if self._system.linear or jacobian.size_of(residual) < 2 * _NEAR_BITS:
                    raise _ImpreciseError(u, conditioning)
                break
            start, (u, residual, done) = u, outcome
            # At a solution that is not isolated, the condition number is about the reciprocal of
            # the iterate's error. So it counts only if it was measured much nearer to the solution.
            if (
                done
                and near
                and (self._system.linear or _distance(start, u, jacobian) < 8 - least_accuracy)
            ):
                return u, jacobian
        raise AttemptError("Newton's method does not converge")

    def _residual(self, u: Iterate) -> Residual:
        return self._system.residual(u, self._precision.jacobian + 12)

    def _is_solved(self, residual: Residual) -> bool:
        series = (block for blocks in residual.equations for block in blocks)
        points = (*(jump for jumps in residual.jumps for jump in jumps), *residual.conditions)
        return not any(points) and not any(any(block.mantissas) for block in series)

    def _steps(
        self, jacobian: Jacobian, u: Iterate, residual: Residual, patience: Patience
    ) -> tuple[Iterate, Residual, bool] | None:
        """Step while this Jacobian serves. None if no damping helps; else whether it converged."""
        gauge, tolerance = jacobian.gauge, -self._precision.accuracy
        step, fresh = jacobian.step(residual), True
        while True:
            scales = gauge.scales(list(map(max, u.sizes, step.sizes)))
            size = gauge.relative(step.sizes, scales)
            if size <= tolerance:
                return u.plus(step), residual, True
            while True:
                self._work.count_iteration(u, self._precision)
                trial, gain = u.plus(step, self._damping), math.inf
                try:
                    trial_residual = self._residual(trial)
                    following = jacobian.step(trial_residual)
                    gain = gauge.relative(following.sizes, scales) - size
                except UndefinedError:
                    pass
                if gain < math.log2(1 - self._damping / 4):
                    break
                if not fresh:
                    return u, residual, False
                self._damping /= 4 if gain > 2 else 2
                if self._damping < patience.least_damping or size < 2 * _NEAR_BITS:
                    return None
            shrunk = max(excess(trial.sizes[j], self._first_sizes[j]) for j in u.layout.lower)
            if -math.inf < shrunk < _COLLAPSE_BITS and self._solves(trial.zero()):
                return trial.zero(), self._residual(trial.zero()), False
            u, residual, step, fresh = trial, trial_residual, following, False
            if self._damping < 1:
                self._damping = min(1.0, 2 * self._damping)
                return u, residual, False
            # A new Jacobian would gain what this iterate has, up to its own precision.
            remaining = size + gain - tolerance
            could_gain = max(1, min(-(size + gain), self._precision.jacobian - 8))
            if not self._system.linear and (
                gain > -1 or remaining / -gain > remaining / could_gain + _STEPS_PER_FACTORISATION
            ):
                return u, residual, False
            if gain > -1:
                return None

    def _solves(self, u: Iterate) -> bool:
        try:
            return self._is_solved(self._residual(u))
        except UndefinedError:
            return False
