"""Climbs from a first approximation to the accuracy asked for, until two agree to it.

The accuracy triples from rung to rung, as Newton's method with fixed factors gains digits at a
steady rate, and each rung starts the next. The last two rungs give the error estimate.
"""

from __future__ import annotations

import math

from mpbern._collocation.errors import LimitError
from mpbern._collocation.faint_poles import check_poles
from mpbern._collocation.system import System
from mpbern._numerics.units import BITS_PER_DIGIT, Bits, Digits, bits_of
from mpbern._problem.evaluation.poles import POLE_BITS
from mpbern._solvers.budget import Budget
from mpbern._solvers.estimate import ZERO_BITS, Estimate, estimate_errors, promised
from mpbern._solvers.method import Approximation, Method

_MARGIN_BITS = 10  # the coarse approximation aims this far beyond the promise
_CHECK_BITS = 24  # and the fine one this much further
_RUNG_RATIO = 3


def climb(
    method: Method, system: System, fine: Approximation, digits: Digits, budget: Budget
) -> tuple[Estimate, Approximation]:
    """From an approximation: an estimate under which the promise holds, and the last rung."""
    which = promised(system.equations.problem, system.equations.layout)
    target_bits = bits_of(digits) + _MARGIN_BITS
    while target_bits <= most_accuracy_bits(digits, budget.max_guard_digits):
        coarse = fine
        rungs = _rungs(fine.accuracy_bits, target_bits)
        for bits in rungs if method.needs_rungs(target_bits) else rungs[-1:]:
            if bits > coarse.accuracy_bits:
                coarse = method.improve(coarse, bits)
        fine = method.improve(coarse, coarse.accuracy_bits + _CHECK_BITS)
        check_poles(system, fine.u, fine.log2_weights, fine.accuracy_bits)
        estimate = estimate_errors(coarse, fine, which, digits)
        if estimate.missing_bits <= 0:
            return estimate, fine
        missing_bits = math.ceil(estimate.missing_bits)
        target_bits = fine.accuracy_bits - _CHECK_BITS + missing_bits + _MARGIN_BITS
    raise LimitError(
        f"solves at different precisions do not agree, even with {budget.max_guard_digits} guard "
        "digits: the problem is singular or extremely sensitive. Shorten the interval, or raise "
        "max_guard"
    )


def most_accuracy_bits(digits: Digits, max_guard_digits: Digits) -> Bits:
    """The bits that a tiny quantity and the worst permitted conditioning need together."""
    return 2 * bits_of(digits) + ZERO_BITS + math.ceil(max_guard_digits * BITS_PER_DIGIT)


def point_bits_for(digits: Digits, max_guard_digits: Digits) -> Bits:
    """Those to which irrational points must be known, however high the ladder climbs."""
    return max(2 * most_accuracy_bits(digits, max_guard_digits), POLE_BITS)


def _rungs(start_bits: Bits, target_bits: Bits) -> list[Bits]:
    rungs = [target_bits]
    while rungs[0] > _RUNG_RATIO * 1.5 * start_bits:
        rungs.insert(0, rungs[0] // _RUNG_RATIO)
    return rungs
