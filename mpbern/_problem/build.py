"""Builds sympy expressions within the limits. Text, sympy input and saved files all come here."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy
from mpmath import mp, mpf
from sympy.core.relational import Relational
from sympy.core.symbol import Str
from sympy.functions.elementary.piecewise import ExprCondPair

from mpbern._errors import PrecisionWarning, ProblemError, warn
from mpbern._numerics import limits
from mpbern._numerics.precision import BITS_PER_DIGIT, as_number, is_double, log2, to_fraction
from mpbern._problem import functions
from mpbern._problem.program import EvaluationError, constant_value
from mpbern._problem.symbols import (
    Functional,
    MpmathFunction,
    RealPower,
    UserFunction,
)

COMPLEX = "complex values are not supported"
INFINITE = "infinite intervals and infinite values are not supported"

_MAX_BITS = limits.MAX_NUMBER_DIGITS * BITS_PER_DIGIT
_SAFE_ROOT = (100, 1000)  # sympy takes roots quickly up to this index and these bits of radicand
_EXPANDED_INDEX = 20
_DOUBTFUL_DIGITS = 15
_UNEVALUATED = (sympy.Abs, sympy.sign, sympy.Min, sympy.Max)  # sympy would bring in re and im
STRUCTURAL = (sympy.And, sympy.Or, sympy.Not, ExprCondPair, sympy.Piecewise)


def number(value: Any) -> sympy.Expr:
    """A Python or mpmath number as an exact one; a float stands for its shortest decimal."""
    if isinstance(value, (complex, mp.mpc)):
        raise ProblemError(COMPLEX)
    if isinstance(value, (float, mpf)) and mp.isinf(value):
        raise ProblemError(INFINITE)
    exact = as_number(value)
    if isinstance(exact, sympy.Expr):  # from mpmath.pi and the like
        return exact
    if isinstance(exact, mpf):
        if exact and abs(log2(exact)) > _MAX_BITS:
            raise _too_large()
        exact = to_fraction(exact)
        short_binary = max(exact.numerator, exact.denominator).bit_length() < 40
        if mp.prec <= 53 and not short_binary and exact == float(value):
            _doubt(f"the mpf {float(value)!r} has only double precision")
    elif is_double(value):
        digits = repr(float(value)).partition("e")[0].strip("-0.").replace(".", "")
        if len(digits) >= _DOUBTFUL_DIGITS:
            _doubt(f"the float {float(value)!r} is taken as exactly that decimal")
    return rational(exact)


def _doubt(fact: str) -> None:
    remedy = "write it as text, such as '1/3' or 'pi', or as a Fraction"
    warn(f"{fact}; if it is a rounded value, {remedy}", PrecisionWarning)


def rational(value: Fraction) -> sympy.Rational:
    """A Fraction as a sympy number."""
    if max(abs(value.numerator), value.denominator).bit_length() > _MAX_BITS + 4:
        raise _too_large()
    return sympy.Rational(value.numerator, value.denominator)


def _too_large() -> ProblemError:
    return ProblemError(
        f"number too large: the limits are {limits.MAX_NUMBER_DIGITS} digits for a number, "
        f"{limits.MAX_EXPONENT} for an exponent, {limits.MAX_INDEX} for the index of a special "
        f"function and 2^{limits.MAX_ARGUMENT_BITS} for the argument of exp and the like"
    )


def _bits(expression: sympy.Expr) -> float:
    """The length of the numbers that a product with, or a power of, this would compute."""
    bases = [factor.as_base_exp()[0] for factor in sympy.Mul.make_args(expression)]
    return sum(log2(mpf(max(abs(b.p), b.q))) for b in bases if b.is_Rational)


def add(*terms: sympy.Expr) -> sympy.Expr:
    """The sum."""
    parts = [part for term in terms for part in sympy.Add.make_args(term)]
    denominators = {part.as_coeff_Mul()[0].q for part in parts}
    if sum(q.bit_length() for q in denominators) > 2 * _MAX_BITS:
        raise _too_large()
    return sympy.Add(*terms)


def multiply(*factors: sympy.Expr) -> sympy.Expr:
    """The product."""
    if sum(map(_bits, factors)) > 2 * _MAX_BITS or _bits(result := sympy.Mul(*factors)) > _MAX_BITS:
        raise _too_large()
    return result


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """The power."""
    if base is sympy.E:
        return apply(sympy.exp, [exponent])
    if not exponent.is_Rational:
        return _checked(RealPower(base, exponent))
    if abs(exponent) > limits.MAX_EXPONENT or _bits(base) * float(abs(exponent)) > _MAX_BITS:
        raise _too_large()
    if exponent.q > 1 and (exponent.q > _SAFE_ROOT[0] or _bits(base) > _SAFE_ROOT[1]):
        return _checked(RealPower(base, exponent))
    return _checked(sympy.Pow(base, exponent))


def _checked(expression: sympy.Expr) -> sympy.Expr:
    """Refuse what is not a finite real number, as soon as it is made."""
    if expression.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.AccumBounds):
        raise ProblemError("a division by zero, or a function at its pole")
    if expression.has(sympy.I):
        raise ProblemError(COMPLEX)
    if is_constant(expression) and not expression.is_Rational:
        try:
            with mp.workprec(53):
                constant_value(expression)
        except EvaluationError as error:
            if "overflows" in error.reason:
                raise _too_large() from None
            remedy = f"; {COMPLEX}" if "complex" in error.reason else ""
            raise ProblemError(f"the constant {expression} {error.reason}{remedy}") from None
    return expression


def is_constant(expression: sympy.Expr) -> bool:
    """Whether this is a number in closed form."""
    return not expression.free_symbols and not expression.has(Functional)


def apply(function: Any, arguments: Sequence[sympy.Expr]) -> sympy.Expr:
    """A call of one of `functions.IMPLEMENTATIONS`."""
    counts = range(1, 100) if function in (sympy.Min, sympy.Max) else function.nargs
    if len(arguments) not in counts:
        raise wrong_count(function.__name__, min(counts), len(arguments))
    if function is sympy.log and len(arguments) == 2:
        top, bottom = (apply(sympy.log, [argument]) for argument in arguments)
        return multiply(top, power(bottom, sympy.S.NegativeOne))
    if function is sympy.exp:
        for term in sympy.Add.make_args(arguments[0]):
            if is_constant(term) and term.has(sympy.log):  # sympy would turn this into a power
                return _checked(RealPower(sympy.E, arguments[0]))
    if function in functions.BOUNDED:
        with mp.workprec(53):
            sizes = [log2(constant_value(a)) for a in arguments if is_constant(a)]
        if max(sizes, default=0) > limits.MAX_ARGUMENT_BITS:
            raise _too_large()
    evaluate = function not in _UNEVALUATED or all(a.is_Rational for a in arguments)
    if function in functions.EXPANDING:
        index = max((abs(a) for a in arguments if a.is_Rational), default=0)
        if index > limits.MAX_INDEX:
            raise _too_large()
        evaluate = bool(index <= _EXPANDED_INDEX)
    try:
        result = function(*arguments, evaluate=evaluate)
    except (ValueError, TypeError) as error:
        raise ProblemError(f"{function.__name__} does not take these arguments: {error}") from None
    known = all(type(f) in functions.IMPLEMENTATIONS for f in _new_calls(result, arguments))
    return _checked(result if known else function(*arguments, evaluate=False))


def _new_calls(result: sympy.Expr, arguments: Sequence[sympy.Expr]) -> set[sympy.Expr]:
    old = set().union(*(argument.atoms(sympy.Function) for argument in arguments))
    return set(result.atoms(sympy.Function)) - old


def apply_mpmath(name: str, arguments: Sequence[sympy.Expr]) -> sympy.Expr:
    """A call of one of `functions.MPMATH_IMPLEMENTATIONS`."""
    if name not in functions.MPMATH_ARITY:
        raise ProblemError(f"unknown function {name!r}")
    if len(arguments) != functions.MPMATH_ARITY[name]:
        raise wrong_count(name, functions.MPMATH_ARITY[name], len(arguments))
    return _checked(MpmathFunction(Str(name), *arguments, evaluate=False))


def wrong_count(name: str, expected: int, given: int) -> ProblemError:
    """The error for a call with too few or too many arguments."""
    hint = "; a decimal comma must be a point" if given > expected else ""
    return ProblemError(f"{name} takes {expected} argument(s), got {given}{hint}")


def node(kind: Any, arguments: Sequence[Any]) -> Any:
    """A node of any supported kind, from its arguments."""
    if kind is sympy.Add:
        return add(*arguments)
    if kind is sympy.Mul:
        return multiply(*arguments)
    if kind in (sympy.Pow, RealPower):
        return power(*arguments)
    if kind is MpmathFunction:
        return apply_mpmath(arguments[0].name, arguments[1:])
    if kind in functions.IMPLEMENTATIONS:
        return apply(kind, arguments)
    if kind in (*STRUCTURAL, UserFunction) or issubclass(kind, (Relational, Functional)):
        return kind(*arguments)
    raise _unknown(kind)


def _unknown(kind: Any) -> ProblemError:
    return ProblemError(f"unknown function {kind.__name__}: it is not among those supported")


def rebuild(expression: Any, replace: Callable[[Any], Any]) -> Any:
    """Build an expression again, bottom up. `replace` gives a node's substitute, or None."""
    done: dict[Any, Any] = {}

    def visit(part: Any) -> Any:
        if part not in done:
            new = replace(part)
            if new is None and any(isinstance(argument, sympy.Tuple) for argument in part.args):
                raise _unknown(type(part))
            if new is None:
                new = node(type(part), list(map(visit, part.args))) if part.args else _leaf(part)
            done[part] = new
        return done[part]

    return visit(expression)


def _leaf(atom: Any) -> Any:
    if atom is sympy.I:
        raise ProblemError(COMPLEX)
    if atom in (sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise ProblemError(INFINITE)
    if atom.is_Number:
        return number(atom)
    plain = isinstance(atom, (sympy.Symbol, Str)) or atom in (sympy.true, sympy.false)
    if not plain and atom not in functions.CONSTANT_VALUES:
        raise ProblemError(f"{atom} is not supported in a problem")
    return atom


def substitute(expression: Any, values: Mapping[Any, Any]) -> Any:
    """Replace nodes, all at once, within the limits."""
    keys = tuple(values)
    return rebuild(expression, lambda part: values.get(part, None if part.has(*keys) else part))


def check_size(expression: Any) -> None:
    """Refuse an expression that is too deep or too long."""
    sizes: dict[int, int] = {}

    def size(part: Any, depth: int) -> int:
        if depth > 3 * limits.MAX_NESTING:
            raise ProblemError(f"the expression is nested more than {limits.MAX_NESTING} deep")
        if id(part) not in sizes:
            sizes[id(part)] = 1 + sum(size(argument, depth + 1) for argument in part.args)
        return sizes[id(part)]

    if size(expression, 0) > limits.MAX_TERMS:
        raise ProblemError(f"the expression has more than {limits.MAX_TERMS} parts")
