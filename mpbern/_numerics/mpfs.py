"""The only module that touches the inside of an mpf, which differs between mpmath versions."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Sequence
from itertools import repeat
from operator import attrgetter
from typing import Any

from mpmath import libmp, mp, mpc, mpf

from mpbern._numerics.units import Log2

# mpmath has one precision for all threads. Work that an executor may put on a thread holds this.
MPMATH_LOCK = threading.RLock()
_make_mpf, _from_man_exp = mp.make_mpf, libmp.from_man_exp  # looked up once: `join` is hot
_PARTS = attrgetter("_mpf_")
big_integer = libmp.MPZ  # gmpy2's integer where that is installed, else int


def split(value: mpf) -> tuple[int, int]:
    """The signed mantissa and the exponent of a finite mpf."""
    sign, mantissa, exponent, _ = value._mpf_
    return (-mantissa if sign else mantissa), exponent


def split_all(values: Iterable[mpf]) -> list[tuple[int, int]]:
    """The same for many."""
    return [(-m if sign else m, exponent) for sign, m, exponent, _ in map(_PARTS, values)]


def join(mantissa: int, exponent: int) -> mpf:
    """mantissa * 2**exponent, unrounded whatever the current precision."""
    return _make_mpf(_from_man_exp(mantissa, exponent))


def join_all(mantissas: Iterable[int], exponent: int) -> list[mpf]:
    """The same for many, in half the time."""
    parts = list(map(_from_man_exp, mantissas, repeat(exponent)))
    values: list[mpf] = list(map(object.__new__, repeat(mpf, len(parts))))
    for value, own in zip(values, parts):
        value._mpf_ = own
    return values


def complex_of(real: mpf, imag: mpf) -> mpc:
    """real + i imag, unrounded."""
    return mp.make_mpc((real._mpf_, imag._mpf_))


def parts_of(values: Sequence[Any]) -> tuple[list[mpf], list[mpf]]:
    """The real parts and the imaginary parts of mpcs or mpfs."""
    return [value.real for value in values], [value.imag for value in values]


def is_finite_real(value: Any) -> bool:
    """Whether `value` is an mpf other than an infinity or a NaN."""
    # The special values alone have a zero mantissa with a non-zero exponent.
    return type(value) is mpf and bool(value._mpf_[1] or not value._mpf_[2])


def log2(value: mpf) -> Log2:
    """log2 |value|, also where no float holds the value. For an mpc, that of its larger part."""
    if type(value) is mpc:
        return max(log2(value.real), log2(value.imag))
    mantissa, exponent = split(value)
    return math.log2(abs(int(mantissa))) + exponent if mantissa else -math.inf


def power_of_two(exponent: float) -> mpf:
    """2^exponent, rounded up to 30 bits; also outside the range of floats."""
    if math.isinf(exponent):
        return mp.inf if exponent > 0 else mp.zero
    whole = math.floor(exponent)
    return join(math.ceil(2 ** (exponent - whole + 30)), whole - 30)


def log2_largest(values: Iterable[mpf]) -> Log2:
    """log2 of the largest magnitude, rounded up to a whole number."""
    parts = map(_PARTS, values)
    return max([exponent + length for _, m, exponent, length in parts if m], default=-math.inf)


def log2_range(values: Iterable[mpf]) -> int:
    """log2 of the largest magnitude over the least that is not zero, roughly."""
    sizes = [exponent + length for _, m, exponent, length in map(_PARTS, values) if m]
    return max(sizes) - min(sizes) if sizes else 0


def as_mpf(value: Any) -> mpf:
    """Any number with an `_mpf_`, such as a sympy Float, as an mpf; unrounded."""
    return _make_mpf(value._mpf_)
