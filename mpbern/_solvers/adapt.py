"""Solves and refines in turn, until the mesh resolves the solution.

Every piece must pass three tests: its series have decayed to the tolerance; so has the response of
the linearised problem to a smooth forcing; and its defect between the nodes is small.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from mpbern._collocation import resolution, unseen
from mpbern._collocation.branches import hop_between
from mpbern._collocation.defects import Defects
from mpbern._collocation.edges import is_gross
from mpbern._collocation.errors import AttemptError
from mpbern._collocation.factors import Factors
from mpbern._collocation.faint_poles import ROUGH_BITS, check_poles
from mpbern._collocation.iterate import Iterate
from mpbern._collocation.resolution import Need
from mpbern._collocation.system import System
from mpbern._numerics.units import Log2
from mpbern._solvers.budget import Budget
from mpbern._solvers.newton import Patience, converge
from mpbern._solvers.precision import Precision

_GROSS_ROUNDS = 10  # a nonlinear iterate that stays gross this long is taken to be spurious
_ROUNDS_BEFORE_POLES = 8


def resolve(
    system: System,
    u: Iterate,
    precision: Precision,
    budget: Budget,
    patience: Patience,
    *,
    checked: bool = True,
    log2_floors: Sequence[Log2] = (),
) -> tuple[Iterate, Factors]:
    """A resolved solution near `u`. Unless `checked`, only the first test is made."""
    rounds = gross_rounds = budget.trial.work = 0
    while True:
        rounds += 1
        u, factors = converge(system, u, precision, budget, patience, log2_floors)
        accuracy_bits, log2_weights = (
            precision.accuracy_bits,
            factors.weights.log2_weights(u.log2_sizes),
        )
        needs = resolution.solution_needs(u, log2_weights, accuracy_bits)
        gross_rounds += is_gross(max(needs), accuracy_bits)
        if gross_rounds > _GROSS_ROUNDS and not system.linear:
            raise AttemptError("Newton's method finds only solutions that no mesh resolves")
        if not rounds % _ROUNDS_BEFORE_POLES:  # no mesh would ever resolve one
            check_poles(system, u, log2_weights, ROUGH_BITS)
        if checked:
            budget.best = budget.best if budget.history else u
            needs = resolution.combined(needs, resolution.response_needs(system, factors))
            if not (needs := with_defects(needs, system, u, factors, precision, budget)):
                continue
        if finer := budget.mesh.refined(system, u, needs, log2_weights, accuracy_bits):
            u = finer
            continue
        for left, right in pairwise(u.pieces):
            if hop := hop_between(system, left, right, log2_weights, accuracy_bits):
                raise AttemptError(hop)
        needed_bits = accuracy_bits + precision.conditioning_bits
        if (
            not checked
            or (missing_bits := unseen.missing_bits(system, u, factors, needed_bits)) <= 0
        ):
            return u, factors
        precision.pay_for_cancellation(missing_bits, budget)


def with_defects(
    needs: list[Need],
    system: System,
    u: Iterate,
    factors: Factors,
    precision: Precision,
    budget: Budget,
) -> list[Need]:
    """The needs after the third test. Empty, if rounding is to blame; `precision` then rises."""
    defects = Defects(system, u, factors, precision.accuracy_bits, precision.working_bits(u))
    if max(needs).log2_excess <= 0:
        needs = resolution.combined(needs, defects.needs())
    if max(needs).log2_excess <= 0 or not defects.shows_rounding(needs.index(max(needs))):
        return needs
    precision.pay_for_cancellation(math.inf, budget)
    return []
