"""Derivatives of real expressions. sympy's own `diff` allows for complex values, and is slower."""

from __future__ import annotations

from collections.abc import Callable

import sympy
from sympy.core.function import ArgumentIndexError

from mpbern._errors import ProblemError
from mpbern._numerics.limits import MAX_ORDER
from mpbern._problem import build, functions
from mpbern._problem.symbols import DifferenceQuotient, Jet

JUMPS = (sympy.sign, sympy.Heaviside, sympy.floor, sympy.ceiling, sympy.Piecewise)


def partial(expression: sympy.Expr, symbol: sympy.Expr) -> sympy.Expr:
    """The partial derivative, away from any jumps."""
    return _differentiate(expression, lambda leaf: sympy.S(int(leaf == symbol)))


def total(expression: sympy.Expr, variable: sympy.Symbol, order: int) -> sympy.Expr:
    """A derivative along the variable, under which y becomes y'."""

    def slope(leaf: sympy.Expr) -> sympy.Expr:
        if isinstance(leaf, Jet):
            return jet(leaf.function, leaf.order + 1)
        return sympy.S(int(leaf == variable))

    check_order(order)
    for _ in range(order):
        for call in expression.atoms(*JUMPS):
            if call.has(variable, Jet):
                raise ProblemError(
                    f"the derivative of {call} would hold a delta function; write a system with "
                    "the flux as an unknown, such as p*u' = v and v' = q for (p*u')' = q"
                )
        expression = _differentiate(expression, slope)
        build.check_size(expression)
        for quotient in expression.atoms(DifferenceQuotient):
            raise ProblemError(f"no formula is known for the derivative of {quotient.args[0]}")
    return expression


def is_linear(part: sympy.Expr, symbols: list[sympy.Symbol]) -> bool:
    """Whether an expression is linear in these symbols by its form, with no cancellation."""
    varying = [argument for argument in part.args if argument.has(*symbols)]
    if not varying:
        return True
    product = part.is_Mul and len(varying) == 1
    return bool(part.is_Add or product) and all(is_linear(term, symbols) for term in varying)


def linear_parts(
    residual: sympy.Expr, symbol: sympy.Symbol
) -> tuple[sympy.Expr, sympy.Expr] | None:
    """(c, r) with residual = c * symbol + r and c not zero; None if it has no such form."""
    if not is_linear(residual, [symbol]) or (slope := partial(residual, symbol)) == 0:
        return None
    return slope, build.substitute(residual, {symbol: sympy.S.Zero})


def solve_linear(residual: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr | None:
    """The value of the symbol at which the residual vanishes; None unless it is linear in it."""
    parts = linear_parts(residual, symbol)
    return None if parts is None else -parts[1] / parts[0]


def jet(function: str, order: int) -> Jet:
    """A derivative of an unknown function, within the limit on the order."""
    check_order(order)
    return Jet.of(function, order)


def check_order(order: int) -> None:
    """Refuse an order of differentiation that is out of range."""
    if not 0 <= order <= MAX_ORDER:
        raise ProblemError(f"the order of a derivative must lie between 0 and {MAX_ORDER}")


def _differentiate(expression: sympy.Expr, slope: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
    done: dict[sympy.Expr, sympy.Expr] = {}

    def visit(part: sympy.Expr) -> sympy.Expr:
        if part not in done:
            if not part.args:
                done[part] = slope(part)
            elif isinstance(part, sympy.Piecewise):
                done[part] = sympy.Piecewise(*((visit(value), when) for value, when in part.args))
            else:
                inner = enumerate(map(visit, part.args))
                done[part] = sympy.Add(*(_outer(part, i) * d for i, d in inner if d != 0))
        return done[part]

    return visit(expression)


def _outer(call: sympy.Expr, i: int) -> sympy.Expr:
    """The derivative of a node in its argument i."""
    own, others = call.args[i], call.args[:i] + call.args[i + 1 :]
    if call.is_Add:
        return sympy.S.One
    if call.is_Mul:
        return sympy.Mul(*others)
    if call.is_Pow:
        return call.exp * call.base ** (call.exp - 1) if i == 0 else call * sympy.log(call.base)
    if isinstance(call, JUMPS):
        return sympy.S.Zero
    if isinstance(call, sympy.Abs):
        return sympy.sign(own, evaluate=False)
    if isinstance(call, (sympy.Min, sympy.Max)):
        margin = own - type(call)(*others, evaluate=False)
        return sympy.Heaviside(margin if isinstance(call, sympy.Max) else -margin)
    if type(call) in functions.IMPLEMENTATIONS:
        try:
            formula = call.fdiff(i + 1)
        except (ArgumentIndexError, NotImplementedError):
            formula = sympy.nan
        new_calls = formula.atoms(sympy.Function) - call.atoms(sympy.Function)
        known = all(type(new) in functions.IMPLEMENTATIONS for new in new_calls)
        if known and not formula.has(sympy.nan, sympy.Derivative):
            return formula
    return DifferenceQuotient(call, i, evaluate=False)
