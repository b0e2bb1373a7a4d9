"""Power series in t on integers, and the recurrence of each operation on them.

Term k of a series is `terms[k] * 2**unit`. A series first gets its unit and its term 0, from those
of its operands; then one more term at a time. The recurrences are those of automatic
differentiation: Jorba and Zou, Experimental Mathematics 14 (2005), 99-117.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import islice
from operator import itemgetter, mul
from typing import Any

import sympy
from mpmath import mp, mpf

from mpbern._numerics.blocks import fixed
from mpbern._numerics.mpfs import big_integer, join, log2
from mpbern._numerics.units import Bits, Log2
from mpbern._problem.expressions.rounding import constant_value, real_value

_LAST = itemgetter(-1)
_MOST_PLACES = 2**16  # by which a series may outgrow its unit
_ZERO = big_integer(0)


class Series:
    """The base class."""

    degree: float = math.inf  # no later term differs from zero
    is_costly = False  # a term takes a sum over all earlier ones

    def __init__(self) -> None:
        self.terms: list[int] = []
        self.unit = 0
        self.log2_error: Log2 = -math.inf

    def start(self, bits: Bits) -> None:
        """Set the unit, about 2^-bits of the size, and term 0."""

    def extend(self, k: int) -> None:
        """Append term k. The operands have theirs."""
        self.terms.append(_ZERO)

    def bound_error(self) -> None:
        """Set the rounding error of the sum of the series, from those of the operands."""
        self.log2_error = self.unit

    def set(self, value: mpf, log2_size: Log2, bits: Bits) -> None:
        """Start from a value."""
        self.unit = math.ceil(log2_size) - bits
        self.terms = [fixed(value, -self.unit)]

    @property
    def value(self) -> mpf:
        """At t = 0."""
        return join(self.terms[0], self.unit)

    @property
    def log2_size(self) -> int:
        """For t in [0, 1], roughly: later terms count only if the first two are zero."""
        terms = self.terms
        largest = max(abs(terms[0]), abs(terms[1])) or max(map(abs, terms))
        return largest.bit_length() + self.unit


class Line(Series):
    """The variable, x = origin + sign 2^log2_scale t; or, with degree 0, the number 1."""

    def __init__(self, degree: int) -> None:
        super().__init__()
        self.degree, self.origin, self.sign, self.log2_scale = degree, mp.one, 1, 0

    def start(self, bits: Bits) -> None:
        """As in the base class."""
        self.set(self.origin, max(log2(self.origin), self.log2_scale), bits)

    def extend(self, k: int) -> None:
        """As in the base class."""
        is_slope = k == self.degree
        self.terms.append(fixed(mpf(self.sign), self.log2_scale - self.unit) if is_slope else _ZERO)


class Sum(Series):
    """sum_i c_i a_i, for constants c_i."""

    def __init__(self, parts: Sequence[tuple[sympy.Expr, Series]]) -> None:
        super().__init__()
        self._constants, self._operands = [c for c, _ in parts], [a for _, a in parts]
        self.degree = max(a.degree for a in self._operands)
        self._bits = 0

    def start(self, bits: Bits) -> None:
        """As in the base class."""
        if bits != self._bits:
            self._bits, self._values = bits, list(map(constant_value, self._constants))
            self._log2_values = list(map(log2, self._values))
        self.unit = math.ceil(max(c + a.unit for c, a in zip(self._log2_values, self._operands)))
        self._factors = [
            fixed(c, a.unit - self.unit + bits) for c, a in zip(self._values, self._operands)
        ]
        self._lists, self.terms = [a.terms for a in self._operands], []
        self.extend(0)

    def extend(self, k: int) -> None:
        """As in the base class."""
        self.terms.append(sum(map(mul, self._factors, map(_LAST, self._lists))) >> self._bits)

    def bound_error(self) -> None:
        """A factor is rounded too, which matters if its operand is larger than its unit says."""
        self.log2_error = max(
            max(c + a.log2_error, self.unit + max(0, a.log2_size - a.unit - self._bits))
            for c, a in zip(self._log2_values, self._operands)
        )


class Product(Series):
    """p_k = sum_j a_j b_(k-j)."""

    def __init__(self, a: Series, b: Series) -> None:
        super().__init__()
        self._a, self._b = sorted((a, b), key=lambda own: own.degree)
        self.degree, self.is_costly = a.degree + b.degree, self._a.degree == math.inf

    def start(self, bits: Bits) -> None:
        """As in the base class."""
        self._bits, self.unit, self.terms = bits, self._a.unit + self._b.unit + bits, []
        self.extend(0)

    def extend(self, k: int) -> None:
        """As in the base class."""
        a, b = self._a.terms, self._b.terms
        if a is b:  # each product but the middle one occurs twice
            total = 2 * sum(map(mul, a[: (k + 1) // 2], reversed(a)))
            total += 0 if k % 2 else a[k // 2] ** 2
        else:
            total = sum(
                map(mul, a if self.is_costly else a[: int(self._a.degree) + 1], reversed(b))
            )
        self.terms.append(total >> self._bits)

    def bound_error(self) -> None:
        """As in the base class."""
        a, b = self._a, self._b
        self.log2_error = max(self.unit, a.log2_error + b.log2_size, b.log2_error + a.log2_size)


class Quotient(Series):
    """q_k = (a_k - sum_(j>0) b_j q_(k-j)) / b_0."""

    is_costly = True

    def __init__(self, a: Series, b: Series) -> None:
        super().__init__()
        self._a, self._b = a, b

    def start(self, bits: Bits) -> None:
        """As in the base class."""
        self._bits, self.unit, self.terms = bits, self._a.unit - self._b.unit - bits, []
        self.extend(0)

    def extend(self, k: int) -> None:
        """As in the base class."""
        b = self._b.terms
        known = sum(map(mul, islice(b, 1, int(min(k, self._b.degree)) + 1), reversed(self.terms)))
        self.terms.append(((self._a.terms[k] << self._bits) - known) // b[0])

    def bound_error(self) -> None:
        """As in the base class."""
        a, b = self._a, self._b
        log2_top = max(a.log2_error, b.log2_error + self.log2_size)
        self.log2_error = max(self.unit, log2_top - log2(b.value))


class Function(Series):
    """v = g(a), by v' = g'(a) a': k v_k = sum_j j a_j d_(k-j), where d is the series of g'(a).

    With several arguments that vary, these sums are added. A d may depend on v itself, as for exp,
    since its term k is not needed for v_k.
    """

    is_costly = True

    def __init__(self, evaluate: Callable[..., Any], arguments: Sequence[Series]) -> None:
        super().__init__()
        self._evaluate, self._arguments = evaluate, arguments
        self.slopes: list[Series] = []  # the d, by argument

    def start(self, bits: Bits) -> None:
        """As in the base class."""
        value = real_value(self._evaluate(*(a.value for a in self._arguments)))
        self.set(value, log2(value) if value else self._arguments[0].unit + bits, bits)
        self._rates: list[list[int]] = [[] for _ in self._arguments]  # j a_j

    def extend(self, k: int) -> None:
        """As in the base class."""
        total = _ZERO
        for a, rates, d in zip(self._arguments, self._rates, self.slopes):
            if k <= a.degree:
                rates.append(k * a.terms[k])
            earlier = d.terms if len(d.terms) == k else d.terms[:k]
            own, places = sum(map(mul, rates, reversed(earlier))), self.unit - a.unit - d.unit
            if places < -_MOST_PLACES:
                raise OverflowError
            total += own >> places if places >= 0 else own << -places
        self.terms.append(total // k)

    def bound_error(self) -> None:
        """As in the base class."""
        moved = (a.log2_error + d.log2_size for a, d in zip(self._arguments, self.slopes))
        self.log2_error = max(self.unit, *moved)
