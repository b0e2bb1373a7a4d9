"""Vectors of integers with one exponent: every long sum in the package runs on these.

An mpf operation costs about a microsecond, an integer one a tenth of that. So a vector is held as
a `Block`, integers with one shared exponent, and a number of size at most 1 as a *fixed* integer,
the number times 2**bits. The error of a kernel is a few units of 2**-bits relative to the largest
entry of its vector, not to each entry. Each kernel is tested against plain mpf arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from operator import add, floordiv, mul
from typing import NamedTuple

from mpmath import mpf

from mpbern._numerics.mpfs import big_integer, join_all, split, split_all
from mpbern._numerics.units import Bits, Count, Log2

_LONG_DROP = 2**12  # bits; a shift may be by billions


class Block(NamedTuple):
    """The vector `mantissas * 2**exponent`."""

    mantissas: list[int]
    exponent: int

    @classmethod
    def of(cls, values: Iterable[mpf], bits: Bits) -> Block:
        """Finite mpfs, of which the largest keeps `bits` bits."""
        parts = split_all(values)
        exponent = max([m.bit_length() + e for m, e in parts if m], default=0) - bits
        return cls([shift_rounded(m, e - exponent) if m else m for m, e in parts], exponent)

    @classmethod
    def of_floats(cls, values: Sequence[float]) -> Block:
        """Finite floats, of which the largest loses nothing."""
        exponent = math.frexp(max(map(abs, values)))[1] - 62
        return cls([big_integer(int(math.ldexp(v, -exponent))) for v in values], exponent)

    def numbers(self) -> list[mpf]:
        """The entries as mpfs, unrounded."""
        return join_all(*self)

    def floats(self) -> list[float]:
        """The entries as floats."""
        mantissas, exponent = self.with_bits(62)
        return [math.ldexp(m, exponent) for m in mantissas]

    def _largest(self) -> int:
        return max(max(self.mantissas), -min(self.mantissas)) if self.mantissas else 0

    def log2_norm(self) -> Log2:
        """log2 of the maximum norm."""
        largest = self._largest()
        return math.log2(int(largest)) + self.exponent if largest else -math.inf

    def with_bits(self, bits: Bits) -> Block:
        """The same vector, with `bits` bits in its largest entry."""
        own_bits = self._largest().bit_length()
        return self.with_exponent(self.exponent + own_bits - bits) if own_bits else self

    def with_exponent(self, exponent: int) -> Block:
        """The same vector, rounded to another unit."""
        drop = exponent - self.exponent
        if drop <= 0:
            return (
                Block([m << -drop if m else m for m in self.mantissas], exponent) if drop else self
            )
        if drop > _LONG_DROP and drop > self._largest().bit_length():
            return Block([0] * len(self.mantissas), exponent)
        half = big_integer(1) << (drop - 1)
        return Block([(m + half) >> drop for m in self.mantissas], exponent)

    def shifted(self, places: int) -> Block:
        """The vector times 2**places."""
        return Block(self.mantissas, self.exponent + places)

    def section(self, start: int | None, stop: int | None = None) -> Block:
        """A slice of the vector."""
        return Block(self.mantissas[start:stop], self.exponent)

    def padded(self, count: Count) -> Block:
        """The vector, cut or filled with zeros to so many entries."""
        missing = count - len(self.mantissas)
        return Block(self.mantissas[:count] + [0] * missing, self.exponent)

    def times(self, factor: mpf) -> Block:
        """The vector times a number, unrounded."""
        mantissa, exponent = split(factor)
        return Block([m * mantissa for m in self.mantissas], self.exponent + exponent)

    def over(self, divisors: Iterable[int]) -> Block:
        """Each entry divided by its own integer, to the same unit."""
        return Block(list(map(floordiv, self.mantissas, divisors)), self.exponent)

    def with_first(self, other: Block, bits: Bits) -> Block:
        """The vector with another's first entry in the place of its own zero, to `bits` bits."""
        first = other.mantissas[0]
        sizes = [
            m.bit_length() + e
            for m, e in ((self._largest(), self.exponent), (first, other.exponent))
            if m
        ]
        exponent = max(sizes, default=bits) - bits
        rest = self.with_exponent(exponent).mantissas[1:]
        return Block([first and shift_rounded(first, other.exponent - exponent), *rest], exponent)

    def plus(self, other: Block, bits: Bits) -> Block:
        """The sum to `bits` bits of the larger term. The shorter vector is filled with zeros."""
        count = max(len(self.mantissas), len(other.mantissas))
        log2_size = max(self.log2_norm(), other.log2_norm())
        exponent = math.ceil(log2_size) - bits if log2_size > -math.inf else 0
        a, b = (v.with_exponent(exponent).padded(count).mantissas for v in (self, other))
        return Block(list(map(add, a, b)), exponent)


def shift_rounded(mantissa: int, places: int) -> int:
    """mantissa * 2**places, rounded to an integer."""
    return mantissa << places if places >= 0 else ((mantissa >> (-places - 1)) + 1) >> 1


def fixed(value: mpf, bits: Bits) -> int:
    """value * 2**bits, rounded to an integer."""
    mantissa, exponent = split(value)
    return shift_rounded(mantissa, exponent + bits)


def matrix_times(rows: Iterable[Sequence[int]], vector: Block) -> Block:
    """The exact product of an integer matrix and a vector."""
    return Block([sum(map(mul, row, vector.mantissas)) for row in rows], vector.exponent)
