"""Counts the modes of the linearised equations at an open end against the conditions there.

Far beyond the cut, with the coefficients frozen, v_r = (dx/dt)^r u^(r) solves dv/dt = M v. Each
eigenvalue lambda of M is a mode e^(lambda t). At infinity its r-th derivative goes like
e^((lambda - r) t), and at a singular end like e^((lambda + r) t). A limit that is stated for u^(r)
can fix only a mode whose r-th derivative does not vanish, and `bounded` only one that grows. If the
conditions outnumber such modes and the unknown scalars, some condition says nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

from mpmath import mp

from mpbern._collocation.companion import companion_matrix, eigenvalues_of
from mpbern._collocation.equations import Equations
from mpbern._numerics.conversion import to_mpf
from mpbern._problem.core import CoreProblem
from mpbern._problem.evaluation.program import Column
from mpbern._problem.expressions.rounding import EvaluationError
from mpbern._problem.expressions.symbols import At, Bounded
from mpbern._problem.structure import pairing
from mpbern._problem.transforms.open_ends import is_at_end
from mpbern._solvers.open_ends.profile import Profile

_DISTANCES = (30, 12, 4)  # in t; the first at which the formulas have values
_SLACK = 0.02  # of an exponent
_FAST = 100  # a mode with a larger exponent is an exponential or a wave in x


def has_idle_condition(profile: Profile, side: int) -> bool:
    """Whether the conditions at this end are too many for its modes."""
    is_infinite = profile.chart.end(side) is None
    exponents = _exponents(profile, side, 1 if is_infinite else -1)
    return exponents is not None and count_idle_conditions(
        profile.problem, side, is_infinite, exponents
    ) > len(profile.problem.scalars)


def count_idle_conditions(
    problem: CoreProblem, side: int, is_infinite: bool, exponents: Sequence[Any]
) -> int:
    """The number of conditions at an end that are left without a mode to fix."""
    sign, choices = 1 if is_infinite else -1, []
    for condition in problem.conditions:
        values = condition.atoms(At)
        if values and all(at.is_plain and is_at_end(at, problem, side) for at in values):
            least = min(sign * at.args[0].order for at in values)
            choices.append(_fixed_modes(exponents, least, isinstance(condition, Bounded)))
    return len(choices) - len(pairing(choices))


def _fixed_modes(exponents: Sequence[Any], least: int, must_grow: bool) -> list[int]:
    """Those that a condition may fix. Of two that are level, one may grow like a logarithm."""
    excesses = [z.real / abs(z) * _FAST if abs(z) > _FAST else z.real - least for z in exponents]
    growing = [k for k, excess in enumerate(excesses) if excess > _SLACK]
    level = [k for k, excess in enumerate(excesses) if abs(excess) <= _SLACK]
    return growing + (
        [k for k in level if abs(exponents[k].imag) < _SLACK][1:] if must_grow else level
    )


def _exponents(profile: Profile, side: int, sign: int) -> list[Any] | None:
    equations = Equations(profile.problem)
    layout, jets = equations.layout, profile.problem.jets
    for distance in _DISTANCES:
        with mp.workprec(profile.bits + 400):
            s = to_mpf(side * (profile.reach(side) + distance))
            values, reach = profile.extended([s]), side * profile.chart.reach(s)
            try:
                found = equations.partials.at(
                    profile.chart.x(s), *(values[u][0] for u in jets), *profile.u.scalars
                )
                rows: list[dict[int, Column]] = [{} for _ in equations.formulas]
                for (e, j), value in zip(equations.partial_formulas, found):
                    rows[e][j] = [value]
                matrix = companion_matrix(layout, rows)
            except (EvaluationError, ZeroDivisionError):
                continue
            orders = [jets[j].order for j in layout.lower]
            for (row, r), (column, c) in product(enumerate(orders), repeat=2):
                matrix[row, column] = matrix[row, column] * reach ** (1 + r - c) + sign * r * (
                    row == column
                )
            return eigenvalues_of(matrix)
    return None
