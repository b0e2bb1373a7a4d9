"""Evaluates sympy expressions on mpmath numbers, at many points at once. No code is generated."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import repeat
from typing import Any, NamedTuple

import sympy
from mpmath import libmp, mp, mpf

from mpbern._errors import MpbernError, ProblemError
from mpbern._numerics.precision import is_finite_real, to_mpf
from mpbern._problem import functions
from mpbern._problem.symbols import DifferenceQuotient, MpmathFunction, UserFunction

Column = list[mpf]

_LOGIC: dict[Any, Callable[..., Any]] = {
    sympy.Lt: operator.lt,
    sympy.Le: operator.le,
    sympy.Gt: operator.gt,
    sympy.Ge: operator.ge,
    sympy.Eq: operator.eq,
    sympy.Ne: operator.ne,
    sympy.Not: operator.not_,
    sympy.And: lambda *truths: all(truths),
    sympy.Or: lambda *truths: any(truths),
}
_CANCELLATION_BITS = 4000  # a constant that still cancels to nothing beyond this counts as zero


class EvaluationError(ArithmeticError):
    """An expression has no finite real value at the point with this index."""

    def __init__(self, reason: str, index: int = 0) -> None:
        super().__init__(reason, index)
        self.reason, self.index = reason, index


class _Step(NamedTuple):
    slot: int
    operation: Callable[..., Any]  # maps whole columns to a column
    arguments: list[int]
    reusable: bool  # it depends on the first input alone


class Program:
    """Expressions as a list of steps on columns of numbers. Shared parts are computed once."""

    def __init__(
        self,
        outputs: Sequence[Any],
        inputs: Sequence[sympy.Symbol],
        user_function: Callable[..., mpf] | None = None,
        *,
        fold_constants: bool = True,
    ) -> None:
        self._inputs, self._user_function, self._folding = inputs, user_function, fold_constants
        self._slots = {symbol: slot for slot, symbol in enumerate(inputs)}
        self._constants: dict[int, Any] = {}
        self._steps: list[_Step] = []
        self._first_only = {0}
        self._size = len(inputs)
        self._outputs = [self._compile(output) for output in outputs]

    def __call__(
        self, columns: Sequence[Column], memo: dict[int, Column] | None = None
    ) -> list[Column]:
        """The outputs at the current precision, a column each.

        `memo` keeps what depends on the first input alone, for later calls that do not change it.
        """
        try:
            return self._finite(columns, {} if memo is None else memo)
        except EvaluationError:
            for index, point in enumerate(zip(*columns)):
                try:
                    self._finite([[value] for value in point], {})
                except EvaluationError as error:
                    raise EvaluationError(error.reason, index) from error.__cause__
            raise

    def at(self, *point: mpf) -> list[mpf]:
        """The outputs at one point."""
        return [column[0] for column in self([[value] for value in point])]

    def _finite(self, columns: Sequence[Column], memo: dict[int, Column]) -> list[Column]:
        try:
            results = self._run(columns, memo)
        except MpbernError:
            raise
        except ZeroDivisionError as error:
            raise EvaluationError("divides by zero") from error
        except OverflowError as error:
            raise EvaluationError("overflows") from error
        except (ValueError, libmp.NoConvergence) as error:
            raise EvaluationError(f"is undefined ({error})") from error
        return [c if all(map(is_finite_real, c)) else list(map(real_value, c)) for c in results]

    def _run(self, columns: Sequence[Column], memo: dict[int, Column]) -> list[Any]:
        count = len(columns[0]) if columns else 1
        slots: list[Any] = [*columns, *repeat(None, self._size - len(columns))]
        for slot, constant in self._constants.items():
            slots[slot] = [constant_value(constant)] * count
        for slot, operation, arguments, reusable in self._steps:
            if slot in memo:
                slots[slot] = memo[slot]
            else:
                slots[slot] = operation(*[slots[argument] for argument in arguments])
                if reusable:
                    memo[slot] = slots[slot]
        return [slots[slot] for slot in self._outputs]

    def _compile(self, part: Any) -> int:
        if part not in self._slots:
            self._slots[part] = self._translate(part)
        return self._slots[part]

    def _translate(self, part: Any) -> int:
        if part.is_Symbol:
            raise ProblemError(f"{part} has no value: give it as a constant or an unknown")
        if not part.args or (self._folding and not part.free_symbols and part.is_number):
            self._constants[self._size] = part
            self._first_only.add(self._size)
            self._size += 1
            return self._size - 1
        if part.is_Add:
            return self._chain(part, operator.add, operator.sub, _negated)
        if part.is_Mul:
            return self._chain(part, operator.mul, operator.truediv, _inverted)
        if part.is_Pow and part.exp == 2:  # a product is faster than mpmath's power
            return self._emit(_each(operator.mul), *[self._compile(part.base)] * 2)
        if part.is_Pow and part.exp.is_Integer:
            exponent = int(part.exp)
            return self._emit(_each(lambda base: base**exponent), self._compile(part.base))
        if isinstance(part, sympy.Piecewise):
            return self._piecewise(part)
        if isinstance(part, DifferenceQuotient):
            function, arguments = self._call(part.args[0])
            index = int(part.args[1]) - isinstance(part.args[0], MpmathFunction)
            return self._emit(_difference_quotient(function, index), *arguments)
        function, arguments = self._call(part)
        return self._emit(_each(function), *arguments)

    def _call(self, call: Any) -> tuple[Callable[..., Any], list[int]]:
        kind, arguments = type(call), call.args
        if kind is MpmathFunction:
            function, arguments = functions.MPMATH_IMPLEMENTATIONS[arguments[0].name], arguments[1:]
        elif kind is UserFunction and self._user_function:
            return self._user_function, list(map(self._compile, arguments))
        elif kind in _LOGIC:
            return _LOGIC[kind], list(map(self._compile, arguments))
        elif kind in functions.IMPLEMENTATIONS:
            function = functions.IMPLEMENTATIONS[kind]
        else:
            raise ProblemError(f"unknown function {kind.__name__}")
        return lambda *values: real_value(function(*values)), list(map(self._compile, arguments))

    def _chain(self, part: Any, forward: Any, backward: Any, inverse: Callable[[Any], Any]) -> int:
        """A sum or a product, with subtractions or divisions where they save a step."""
        operands = list(part.args)
        constants = [a for a in operands if not a.free_symbols and a.is_number]
        if self._folding and len(constants) > 1:
            operands = [type(part)(*constants), *(a for a in operands if a not in constants)]
        first, *rest = sorted(operands, key=lambda a: inverse(a) is not None)

        def extend(slot: int, operand: Any) -> int:
            if (opposite := inverse(operand)) is not None:
                return self._emit(_each(backward), slot, self._compile(opposite))
            return self._emit(_each(forward), slot, self._compile(operand))

        return reduce(extend, rest, self._compile(first))

    def _piecewise(self, part: Any) -> int:
        """Only the branch that holds is evaluated: the others may be undefined there."""
        symbols = [symbol for symbol in self._inputs if part.has(symbol)]
        branches = [[Program([side], symbols) for side in pair.args] for pair in part.args]

        def choose(*point: mpf) -> mpf:
            columns = [[value] for value in point]
            for value, condition in branches:
                if condition._run(columns, {})[0][0]:
                    return value._run(columns, {})[0][0]
            raise ValueError("no case of piecewise holds")

        operation = _each(choose) if symbols else lambda: [choose()]
        return self._emit(operation, *map(self._compile, symbols))

    def _emit(self, operation: Callable[..., Any], *arguments: int) -> int:
        reusable = self._first_only.issuperset(arguments)
        if reusable:
            self._first_only.add(self._size)
        self._steps.append(_Step(self._size, operation, list(arguments), reusable))
        self._size += 1
        return self._size - 1


def _each(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *columns: list(map(function, *columns))


def _negated(term: Any) -> Any:
    return -term if term.is_Mul and term.args[0] == -1 else None


def _inverted(factor: Any) -> Any:
    if factor.is_Pow and factor.exp.is_Integer and factor.exp < 0:
        return factor.base**-factor.exp
    return None


def _difference_quotient(function: Callable[..., Any], index: int) -> Callable[..., Any]:
    def quotients(*columns: Column) -> Column:
        step = mp.ldexp(max(map(abs, columns[index])) or 1, -mp.prec)
        with mp.workprec(3 * mp.prec):
            moved = [*columns[:index], [v + step for v in columns[index]], *columns[index + 1 :]]
            return [(b - a) / step for a, b in zip(map(function, *columns), map(function, *moved))]

    return quotients


def real_value(value: Any) -> mpf:
    """A result of mpmath as a finite mpf."""
    if is_finite_real(value):
        return value
    if value.imag:
        raise EvaluationError("is complex")
    if not mp.isfinite(value):
        raise EvaluationError("is not finite")
    return mpf(value.real)


def constant_value(expression: Any) -> mpf:
    """A closed-form number at the current precision, however much its terms cancel."""
    return _constant_value(expression, mp.prec)


@lru_cache(maxsize=4096)
def _constant_value(expression: Any, bits: int) -> Any:
    if expression.is_Rational:
        return to_mpf(Fraction(expression.p, expression.q))
    if expression in functions.CONSTANT_VALUES:
        return +functions.CONSTANT_VALUES[expression]
    if not expression.args:
        return bool(expression)  # the last condition of a Piecewise
    program = Program([expression], [], fold_constants=False)
    previous, extra = None, 32
    while True:
        last = extra > _CANCELLATION_BITS
        try:
            with mp.workprec(bits + extra):
                [[value]] = program([])
        except EvaluationError as error:
            if last or "zero" not in error.reason:
                raise
            value = None
        if value and previous and abs(value - previous) <= mp.ldexp(abs(value), 2 - bits):
            return +value
        if last:
            return mp.zero
        previous, extra = value, 3 * extra
