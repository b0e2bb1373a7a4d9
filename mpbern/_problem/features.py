"""Finds the points where the terms of an equation have a kink, a jump or a narrow spike.

A method that samples a function can step over any of these, so they become breakpoints. Each shows
in a smooth part of the formula, its *indicator*: the argument of an abs or an exp, or a divisor.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import sympy
from mpmath import mp, mpf
from sympy.core.relational import Relational

from mpbern._numerics.precision import log2, to_fraction, to_mpf
from mpbern._polynomials import crossings
from mpbern._polynomials.crossings import Sampled, sign_changes
from mpbern._problem.program import EvaluationError, Program, constant_value
from mpbern._problem.symbols import RealPower, UserFunction

_SWITCHING = (sympy.Abs, sympy.sign, sympy.Heaviside, sympy.acot, sympy.atan2)
_SATURATING = (sympy.exp, sympy.cosh, sympy.sinh, sympy.tanh, sympy.sech, sympy.erf, sympy.erfc)
_STEEP_RANGE = 256  # of the argument; over less, the first samples see the whole transition
_INNER_LEVELS, _OUTER_LEVELS = (-16, -2, 2, 16), (-128, 128)  # between these, exp is tame
_DEEP_DIP_BITS = 16  # a divisor that dips this far below its largest value makes a spike
_STIFF_BITS = 14  # of the length of the interval over that of the fastest mode
_ROUGH_BITS = 100  # for places that need not be exact


class Feature(NamedTuple):
    """A "switch", "divisor" or "exponent", at or near whose zeros an equation changes fast."""

    kind: str
    indicator: sympy.Expr

    def locate(
        self, f: Sampled, a: Fraction, b: Fraction, bits: int, noise: mpf = mp.zero
    ) -> list[Fraction]:
        """The breakpoints, given the indicator's values, which mean nothing below `noise`."""
        if self.kind == "exponent":
            return _transitions(f, a, b)
        dips = _dips(f, a, b) if self.kind == "divisor" else []
        return sign_changes(f, a, b, bits, noise) + dips


def features_of(expressions: Iterable[sympy.Expr]) -> list[Feature]:
    """The features that these expressions may have."""
    parts = (part for e in expressions for part in sympy.preorder_traversal(e) if part.free_symbols)
    found = {feature for part in parts for feature in _features(part)}
    return sorted(found, key=lambda f: (f.kind, sympy.default_sort_key(f.indicator)))


def _features(part: sympy.Expr) -> Iterator[Feature]:
    if isinstance(part, _SWITCHING):
        yield Feature("switch", part.args[0])
    elif isinstance(part, (sympy.floor, sympy.ceiling)):
        yield Feature("switch", sympy.sin(sympy.pi * part.args[0]))
    elif isinstance(part, (sympy.Min, sympy.Max, Relational)):
        yield from (Feature("switch", a - b) for a, b in combinations(part.args, 2))
    elif isinstance(part, _SATURATING):
        yield Feature("exponent", part.args[0])
    elif isinstance(part, (sympy.Pow, RealPower)):
        base, exponent = part.args
        if not exponent.is_Rational or abs(exponent) > _STEEP_RANGE:
            yield Feature("exponent", exponent * sympy.log(base**2, evaluate=False) / 2)
        if exponent.is_negative:
            yield Feature("divisor", base)


def exact_point(expression: sympy.Expr, bits: int) -> Fraction:
    """A point as a Fraction: exactly if it is rational, else to `bits` bits."""
    if expression.is_Rational:
        return Fraction(expression.p, expression.q)
    with mp.workprec(bits):
        return to_fraction(constant_value(expression))


def breakpoints(
    expressions: list[sympy.Expr], x: sympy.Symbol, a: Fraction, b: Fraction, bits: int
) -> list[Fraction]:
    """The features inside (a, b) that depend on x alone; kinks and jumps to `bits` bits."""
    fixed = (f for f in features_of(expressions) if f.indicator.free_symbols == {x})
    points = [point for f in fixed for point in f.locate(_sampled(f.indicator, x), a, b, bits)]
    return distinct([a, b], points, bits)[1:-1]


def turning_points(
    rate: sympy.Expr, order: int, x: sympy.Symbol, a: Fraction, b: Fraction, bits: int
) -> list[Fraction]:
    """The zeros of the c of y^(order) = c y, if c is elsewhere so large that layers form there."""
    if rate.free_symbols != {x} or rate.has(UserFunction):
        return []
    f = _sampled(rate, x)
    stiffness = max(map(log2, crossings.survey(f, a, b))) / order + log2(to_mpf(b - a))
    return sign_changes(f, a, b, bits) if stiffness > _STIFF_BITS else []


def distinct(kept: Iterable[Fraction], points: Iterable[Fraction], bits: int) -> list[Fraction]:
    """`kept`, and those points between its ends that differ from all others in `bits` bits."""
    result = sorted(kept)
    a, b = result[0], result[-1]
    gap = max(-a, b) / 2 ** (bits - 8)
    for point in sorted(points, key=lambda p: p.denominator):
        if a < point < b and all(abs(point - other) > gap for other in result):
            result.append(point)
    return sorted(result)


def _sampled(expression: sympy.Expr, x: sympy.Symbol) -> Sampled:
    program = Program([expression], [x])

    def values(points: list[mpf]) -> list[mpf]:
        try:
            return program([points])[0]
        except EvaluationError:
            return []  # the method reports this, if it ever needs the value

    return values


def _transitions(f: Sampled, a: Fraction, b: Fraction) -> list[Fraction]:
    def passes(level: int) -> list[Fraction]:
        return sign_changes(lambda x: [value - level for value in f(x)], a, b, _ROUGH_BITS)

    values = crossings.survey(f, a, b)
    if max(values) - min(values) <= _STEEP_RANGE:
        return []
    inner = [point for level in _INNER_LEVELS for point in passes(level)]
    return inner and inner + [point for level in _OUTER_LEVELS for point in passes(level)]


def _dips(f: Sampled, a: Fraction, b: Fraction) -> list[Fraction]:
    def slope(points: list[mpf]) -> list[mpf]:
        step = mp.ldexp(to_mpf(b - a), -mp.prec)
        with mp.workprec(2 * mp.prec):
            return [after - here for here, after in zip(f(points), f([x + step for x in points]))]

    values = crossings.survey(f, a, b)
    if max(values) < 4 * min(values) or min(values) > 4 * max(values):
        return []
    deep = max(map(log2, values)) - _DEEP_DIP_BITS
    margin = (b - a) / 2**_DEEP_DIP_BITS  # the checks next to an end see a dip this near to it
    lowest = [p for p in sign_changes(slope, a, b, _ROUGH_BITS) if a + margin < p < b - margin]
    with mp.workprec(2 * _ROUGH_BITS):
        return [p for p in lowest if any(log2(value) < deep for value in f([to_mpf(p)]))]
