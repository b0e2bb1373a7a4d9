"""Limits on the size of input. They lie far above real use, and keep a slip from hanging."""

from __future__ import annotations

import operator
from typing import Any

from mpbern._errors import ProblemError

MAX_TEXT_LENGTH = 20_000
MAX_NESTING = 60
MAX_TERMS = 20_000  # nodes of an expression tree
MAX_NUMBER_DIGITS = 20_000
MAX_EXPONENT = 20_000  # of a typed power
MAX_INDEX = 1_000  # a rational argument of gamma, zeta, legendre and the like
MAX_ARGUMENT_BITS = 64  # exp, sin and the like refuse arguments above 2**64
MAX_ORDER = 50
MAX_DEGREE = 5_000
MAX_DIGITS = 20_000


def whole_number(value: Any, name: str, least: int | None, most: int | None = None) -> int:
    """Return `value` as an int, or say why it is not a whole number in range."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise ProblemError(f"{name} must be a whole number, got {value!r}")
    number = operator.index(value)
    if least is not None and number < least:
        raise ProblemError(f"{name} must be at least {least}, got {number}")
    if most is not None and number > most:
        raise ProblemError(f"{name} is past the limit of {most}")
    return number
