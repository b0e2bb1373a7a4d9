"""A stated problem as nested lists of plain data, for pickles and saved files.

A tree is ["number", numerator, denominator], ["symbol", name, assumptions], ["jet", name, order],
["text", name] or [kind, tree, ...]. Decoding builds only the kinds listed here, within the limits.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.symbol import Str

from mpbern._errors import ProblemError
from mpbern._numerics.limits import MAX_NESTING
from mpbern._problem import build, calculus, functions
from mpbern._problem.reader import Stated
from mpbern._problem.symbols import At, Integral, Jet, MpmathFunction, UserFunction

_KINDS = {
    kind.__name__: kind
    for kind in (
        *functions.IMPLEMENTATIONS,
        *build.STRUCTURAL,
        *(sympy.Add, sympy.Mul, sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.Eq, sympy.Ne),
        *(At, Integral, MpmathFunction, UserFunction),
    )
}
_ATOMS = {
    type(atom).__name__: atom for atom in (*functions.CONSTANT_VALUES, sympy.true, sympy.false)
}


def encode(stated: Stated) -> dict[str, Any]:
    """The statement as plain data."""
    return {
        "variable": stated.variable,
        "functions": list(stated.functions),
        "unknowns": list(stated.unknowns),
        "constants": [[name, encode_expression(value)] for name, value in stated.constants.items()],
        "equations": [list(map(encode_expression, sides)) for sides in stated.equations],
        "conditions": [list(map(encode_expression, sides)) for sides in stated.conditions],
        "interval": stated.interval and list(map(encode_expression, stated.interval)),
    }


def decode(data: Mapping[str, Any]) -> Stated:
    """The inverse of `encode`."""

    def sides(pair: Any) -> tuple[sympy.Expr, sympy.Expr]:
        left, right = map(decode_expression, pair)
        return left, right

    return Stated(
        _text(data["variable"]),
        tuple(map(_text, data["functions"])),
        tuple(map(_text, data["unknowns"])),
        {_text(name): decode_expression(value) for name, value in data["constants"]},
        tuple(map(sides, data["equations"])),
        tuple(map(sides, data["conditions"])),
        data["interval"] and sides(data["interval"]),
    )


def encode_expression(part: Any) -> list[Any]:
    """An expression as a tree. Integers are hexadecimal text, which has no limit on its length."""
    if part.is_Rational:
        return ["number", hex(part.p), hex(part.q)]
    if isinstance(part, Jet):
        return ["jet", part.function, part.order]
    if part.is_Symbol:
        return ["symbol", part.name, dict(sorted(part._assumptions_orig.items()))]
    if isinstance(part, Str):
        return ["text", part.name]
    kind = type(part).__name__
    if kind not in _KINDS and kind not in _ATOMS:
        raise ProblemError(f"an expression that holds {kind} cannot be saved")
    return [kind, *map(encode_expression, part.args)]


def decode_expression(tree: Any, depth: int = 0) -> Any:
    """The inverse of `encode_expression`."""
    kind, *parts = tree
    if depth > 3 * MAX_NESTING:
        raise ProblemError(f"an expression is nested more than {MAX_NESTING} deep")
    if kind == "number":
        number = Fraction(int(parts[0], 16), int(parts[1], 16))
        return sympy.Rational(number.numerator, number.denominator)
    if kind == "jet":
        return calculus.jet(_text(parts[0]), parts[1])
    if kind == "symbol":
        return sympy.Symbol(_text(parts[0]), **{k: bool(v) for k, v in parts[1].items()})
    if kind == "text":
        return Str(_text(parts[0]))
    if kind in _ATOMS:
        return _ATOMS[kind]
    arguments = [decode_expression(part, depth + 1) for part in parts]
    if kind in ("Add", "Mul"):  # these cannot outgrow the file, and exact results may be very long
        return _KINDS[kind](*arguments)
    return build.node(_KINDS[kind], arguments)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"expected a name, got {value!r}")
    return value
