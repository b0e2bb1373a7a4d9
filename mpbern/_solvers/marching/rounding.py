"""Follows the rounding that a march's pieces are too small to tolerate, and the whole may be.

Where y = 0 and y' = 1 + tanh(x) at x = -500, rounding is all there is of the first pieces. That is
harmless if the solution later grows to a size of 1, unless errors grow as well. So the bound on it
is carried along, times the condition number of each piece, until a piece's own tolerance covers it.
From there on, the disturbances at the breakpoints stand for it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from mpbern._collocation import unseen
from mpbern._collocation.system import System
from mpbern._numerics.units import Bits, Log2
from mpbern._solvers.marching.step import Step


class UnseenRounding:
    """The bounds of one march."""

    def __init__(self, accuracy_bits: Bits) -> None:
        self._accuracy_bits, self._missing_bits_in_conditions = accuracy_bits, -math.inf
        self._kept: list[unseen.Rounding] = []

    def is_carried_to(self, x: Fraction) -> bool:
        """Whether the piece that ends here has such a bound, which Taylor steps would drop."""
        return any(x in (before.piece.grid.a, before.piece.grid.b) for before in self._kept[-1:])

    def note(self, system: System, step: Step, start: Fraction) -> None:
        """Take account of one more step."""
        u, factors, accuracy_bits = step.u, step.factors, self._accuracy_bits
        own_bits = unseen.missing_bits_in_conditions(system, u, factors, accuracy_bits)
        self._missing_bits_in_conditions = max(self._missing_bits_in_conditions, own_bits)
        rounding = unseen.Rounding.on(system, u, factors, 0)
        if self.is_carried_to(start):
            log2_errors = list(map(max, rounding.log2_errors, self._kept[-1].log2_errors))
            rounding = rounding._replace(log2_errors=log2_errors)
        if rounding.missing_bits(factors.weights.log2_weights(u.log2_sizes), accuracy_bits) > 0:
            log2_growth = factors.log2_condition()
            log2_errors = [error + log2_growth for error in rounding.log2_errors]
            self._kept.append(rounding._replace(log2_errors=log2_errors))

    def missing_bits(self, log2_weights: Sequence[Log2]) -> float:
        """The bits by which rounding exceeds the tolerance of a solution with these weights."""
        on_pieces = (part.missing_bits(log2_weights, self._accuracy_bits) for part in self._kept)
        return max([self._missing_bits_in_conditions, *on_pieces])
