"""Finds the points where the coefficients of an equation have a kink, a jump or a narrow spike.

A method that samples a function can step over any of these, so they become breakpoints.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import combinations, pairwise

import sympy
from mpmath import mp, mpf
from sympy.core.relational import Relational

from mpbern._numerics.precision import log2, to_fraction, to_mpf
from mpbern._numerics.scalar_root import bracketed_root
from mpbern._polynomials import chebyshev
from mpbern._polynomials.roots import real_roots
from mpbern._problem import calculus
from mpbern._problem.program import EvaluationError, Program, constant_value
from mpbern._problem.symbols import UserFunction

_SAMPLES = 40
_SEARCH_BITS = 200
_RESOLVED_BITS = 100  # sign changes closer than about 2^-50 of the interval are not separated
_MOST_PANELS = 2000
_DEEPEST = 12

_SATURATING = (sympy.exp, sympy.cosh, sympy.sinh, sympy.tanh, sympy.sech, sympy.erf, sympy.erfc)
_STEEP_RANGE = 256  # of the argument; over less, the first samples see the whole transition
_LEVELS = (-128, -16, -2, 2, 16, 128)  # of the argument, between which such a function is tame
_STIFF_BITS = 14  # of the length of the interval over that of the fastest mode
_DEEP_DIP_BITS = 16  # a denominator that dips this far below its largest value makes a spike


def exact_point(expression: sympy.Expr, bits: int) -> Fraction:
    """A point as a Fraction: exactly if it is rational, else to `bits` bits."""
    if expression.is_Rational:
        return Fraction(expression.p, expression.q)
    with mp.workprec(bits):
        return to_fraction(constant_value(expression))


def switches(expressions: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """Smooth expressions that change sign wherever these have a kink or a jump."""
    found = set()
    for expression in expressions:
        for part in sympy.preorder_traversal(expression):
            if isinstance(part, (sympy.Abs, sympy.sign, sympy.Heaviside)):
                found.add(part.args[0])
            elif isinstance(part, (sympy.floor, sympy.ceiling)):
                found.add(sympy.sin(sympy.pi * part.args[0]))
            elif isinstance(part, (sympy.Min, sympy.Max, Relational)):
                found.update(a - b for a, b in combinations(part.args, 2))
    return sorted(found, key=sympy.default_sort_key)


def breakpoints(
    expressions: list[sympy.Expr], x: sympy.Symbol, a: Fraction, b: Fraction, bits: int
) -> list[Fraction]:
    """The features strictly inside (a, b) that depend on x alone; kinks and jumps to `bits` bits."""
    points = set()
    for switch in switches(expressions):
        if switch.free_symbols == {x}:
            points.update(_sign_changes(Program([switch], [x]), a, b, bits))
    parts = {p for e in expressions for p in sympy.preorder_traversal(e) if p.free_symbols == {x}}
    for part in parts:
        if isinstance(part, _SATURATING):
            points.update(_transitions(part.args[0], x, a, b))
        elif part.is_Pow and part.exp.is_negative and (part.base.is_Add or a < 0 < b):
            points.update(_sign_changes(Program([part.base], [x]), a, b, bits))
            points.update(_dips(part.base, x, a, b))
    return distinct([a, b], points, bits)[1:-1]


def turning_points(
    rate: sympy.Expr, order: int, x: sympy.Symbol, a: Fraction, b: Fraction, bits: int
) -> list[Fraction]:
    """The zeros of the c of y^(order) = c y, if c is elsewhere so large that layers form there."""
    if rate.free_symbols != {x} or rate.has(UserFunction):
        return []
    program = Program([rate], [x])
    with mp.workprec(_SEARCH_BITS):
        values = _values(program, chebyshev.nodes(a, b, _SAMPLES)) or [mp.zero]
        stiff = max(map(log2, values)) / order + log2(to_mpf(b - a)) > _STIFF_BITS
    return _sign_changes(program, a, b, bits) if stiff else []


def distinct(kept: Iterable[Fraction], points: Iterable[Fraction], bits: int) -> list[Fraction]:
    """`kept`, and those points between its ends that differ from all others in `bits` bits."""
    result = sorted(kept)
    a, b = result[0], result[-1]
    gap = max(-a, b) / 2 ** (bits - 8)
    for point in sorted(points, key=lambda p: p.denominator):
        if a < point < b and all(abs(point - other) > gap for other in result):
            result.append(point)
    return sorted(result)


def _values(program: Program, points: list[mpf]) -> list[mpf] | None:
    try:
        return program([points])[0]
    except EvaluationError:
        return None  # the method reports this, if it ever needs the value


def _transitions(
    argument: sympy.Expr, x: sympy.Symbol, a: Fraction, b: Fraction
) -> Iterator[Fraction]:
    with mp.workprec(_SEARCH_BITS):
        values = _values(Program([argument], [x]), chebyshev.nodes(a, b, _SAMPLES))
    if values and max(values) - min(values) > _STEEP_RANGE:
        for level in _LEVELS:
            yield from _sign_changes(Program([argument - level], [x]), a, b, _RESOLVED_BITS)


def _dips(denominator: sympy.Expr, x: sympy.Symbol, a: Fraction, b: Fraction) -> Iterator[Fraction]:
    program = Program([denominator], [x])
    slope = Program([calculus.partial(denominator, x)], [x])
    for point in _sign_changes(slope, a, b, _RESOLVED_BITS):
        with mp.workprec(_SEARCH_BITS):
            values = _values(program, [to_mpf(point), *chebyshev.nodes(a, b, _SAMPLES)])
        if values and log2(values[0]) < max(map(log2, values)) - _DEEP_DIP_BITS:
            yield point


def _sign_changes(program: Program, a: Fraction, b: Fraction, bits: int) -> list[Fraction]:
    """Where a function changes sign. The roots of its interpolants tell where to look."""
    offset = math.ceil(max(-a, b) / (b - a)).bit_length()
    with mp.workprec(_SEARCH_BITS + offset):
        signed = [(x, value) for x, value in sorted(_samples(program, a, b)) if value]
    roots = []
    for (left, before), (right, after) in pairwise(signed):
        if before * after < 0:
            with mp.workprec(bits + offset + 30):
                root = bracketed_root(_or_zero(program), left, right, bits + offset + 10)
            roots.append(_simplest(to_fraction(root), (b - a) / 2**bits))
    return roots


def _or_zero(program: Program) -> Callable[[mpf], mpf]:
    """A change of sign through a pole is a feature too."""
    return lambda x: (_values(program, [x]) or [mp.zero])[0]


def _samples(program: Program, a: Fraction, b: Fraction) -> Iterator[tuple[mpf, mpf]]:
    pending, count = [(a, b, 0)], 0
    while pending:
        left, right, depth = pending.pop()
        count += 1
        points = chebyshev.nodes(left, right, _SAMPLES)
        values = _values(program, points)
        series = chebyshev.interpolate(values or [mp.zero], _SEARCH_BITS)
        resolved = values and chebyshev.tail(series) <= series.size() - _RESOLVED_BITS
        if not resolved and depth < _DEEPEST and count < _MOST_PANELS:
            middle = (left + right) / 2
            pending += [(left, middle, depth + 1), (middle, right, depth + 1)]
            continue
        series = chebyshev.chop(series, series.size() - _RESOLVED_BITS - 20)
        coefficients = [to_fraction(c) for c in chebyshev.to_bernstein(series)]
        roots = real_roots(coefficients, _RESOLVED_BITS) if any(coefficients) else []
        cuts = [Fraction(0), *roots, Fraction(1)]
        between = [(s + t) / 2 for s, t in pairwise(cuts)]
        yield from zip(points, values or ())
        extra = [to_mpf(left + (right - left) * t) for t in (cuts[0], *between, cuts[-1])]
        yield from zip(extra, map(_or_zero(program), extra))


def _simplest(point: Fraction, tolerance: Fraction) -> Fraction:
    """A short fraction such as 1/3, if one lies within the tolerance."""
    short = point.limit_denominator(10**18)
    return short if abs(short - point) <= tolerance else point
