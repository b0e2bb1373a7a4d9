"""What is known of an open interval before any solution: its first cuts, and its features."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import product

import sympy

from mpbern._numerics.conversion import to_fraction, to_mpf
from mpbern._problem.core import CoreProblem
from mpbern._problem.evaluation.features import Breakpoints, breakpoints
from mpbern._problem.expressions import build
from mpbern._problem.expressions.symbols import INFINITY, is_call
from mpbern._problem.points import points_of
from mpbern._problem.transforms.chart import Chart
from mpbern._problem.transforms.open_ends import SIDES
from mpbern._problem.transforms.places import Places

_SHELL_BITS, _FAR_BITS = 6, 30  # formulas are searched in shells, this far beyond the first cut


def first_reach(
    problem: CoreProblem, chart: Chart, places: Places, side: int, cut: Fraction | None = None
) -> Fraction:
    """The t of the first cut: well past the stated points, and past this x if one is given."""
    points = {places.of(p) for p in points_of(problem.conditions, problem.x) if not p.has(INFINITY)}
    points |= {p for p in (chart.a, chart.b, chart.centre) if p is not None}
    if (end := chart.end(side)) is None:
        x = side * (max(side * p for p in points) + 8 * chart.unit)
    else:
        x = end - side * min([chart.unit, *(abs(p - end) for p in points if p != end)]) / 64
    x = x if cut is None else side * max(side * x, side * cut)
    return Fraction(float(side * chart.s(x))).limit_denominator(16)


def features_of_chart(
    formulas: Sequence[sympy.Expr], problem: CoreProblem, chart: Chart, places: Places
) -> Breakpoints:
    """In x. Far out, waves would outnumber the panels of any search, and count as constants."""
    x, bits = problem.x, places.bits
    a, b = ends = [
        to_fraction(chart.x(to_mpf(side * first_reach(problem, chart, places, side))))
        if chart.end(side) is None
        else chart.finite_end(side)
        for side in SIDES
    ]
    cuts = {side: end for side, end in zip(SIDES, ends) if chart.end(side) is None}
    inside, singular = breakpoints(list(formulas), x, a, b, bits, cuts.values())

    def calmed(part: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.Half if is_call(part, "sin", "cos") and part.free_symbols == {x} else None

    calm = [build.rebuild(formula, calmed) for formula in formulas]
    for (side, cut), k in product(cuts.items(), range(0, _FAR_BITS, _SHELL_BITS)):
        # The shells overlap, so that a feature on the rim of one is inside the next.
        reaches = Fraction(2**k, 2) - 2, 2 ** (k + _SHELL_BITS)
        low, high = rims = sorted(cut + side * chart.unit * reach for reach in reaches)
        further = breakpoints(calm, x, low, high, bits, rims)
        inside, singular = inside + further.inside, singular + further.singular
    return Breakpoints(inside, singular)
