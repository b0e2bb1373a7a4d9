"""What the driver asks of a method of solution."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from mpbern._collocation.iterate import Iterate
from mpbern._collocation.weights import ErrorWeights
from mpbern._numerics.units import Bits, Log2


class Approximation(NamedTuple):
    """A discrete solution that has passed the tests of resolution."""

    u: Iterate
    weights: ErrorWeights
    accuracy_bits: Bits  # its error should be below 2^-accuracy_bits times each weight

    @property
    def log2_weights(self) -> list[Log2]:
        """The weight of each unknown."""
        return self.weights.log2_weights(self.u.log2_sizes)


class Method(Protocol):
    """Made from a `System`, guesses and a `Budget`. Both calls may raise `LimitError`."""

    def needs_rungs(self, accuracy_bits: Bits) -> bool:
        """Whether `improve` works best from a fair share of this accuracy."""

    def find(self) -> Approximation:
        """A solution at low accuracy. This is where one of several is chosen."""

    def improve(self, earlier: Approximation, accuracy_bits: Bits) -> Approximation:
        """The same solution to at least this accuracy, computed at other collocation points."""
