"""Eigenvalues as floats show them: in groups, each of which is well apart from all other values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

Measure = Callable[[complex], float]  # by which the values are ordered


class Group(NamedTuple):
    """So many values within half the radius of a centre, and no other within three radii."""

    centre: complex
    size: int
    radius: float
    unit: float  # the scale on which Delta varies there

    def holds(self, z: complex) -> bool:
        """Whether a refined value belongs to this group. It then belongs to no other."""
        return abs(z - self.centre) < 1.5 * self.radius


def radii_for(unit: float) -> list[float]:
    """Those to try. Shooting errs by about 2^-20 units; by a root of that for a Jordan block."""
    return [unit * 2.0**-k for k in (8, 10, 12, 6, 14, 4, 2)]


def joined(groups: Iterable[Group], new: Group) -> list[Group]:
    """With one more, which may take in earlier ones."""
    return [*(group for group in groups if not new.holds(group.centre)), new]


def leading(
    groups: Iterable[Group], measure: Measure, wanted: float, horizon: float
) -> tuple[list[Group], float] | None:
    """The first groups, with at least so many values, and a measure that parts them from the rest.

    All values whose measure is below the horizon are known. None if that is too near.
    """
    ordered = sorted(groups, key=lambda group: measure(group.centre))
    for k in range(1, len(ordered) + 1):
        below = max(measure(group.centre) + group.radius for group in ordered[:k])
        above = min([horizon, *(measure(group.centre) - group.radius for group in ordered[k:])])
        if size_of(ordered[:k]) >= wanted and below < above:
            return ordered[:k], below + min((above - below) / 2, ordered[k - 1].unit)
    return None


def size_of(groups: Iterable[Group]) -> int:
    """The number of their values."""
    return sum(group.size for group in groups)


def only(number: int) -> str:
    """The start of a note on a spectrum that has so many values."""
    return {0: "None exists", 1: "Only 1 exists"}.get(number, f"Only {number} exist")


class Located(NamedTuple):
    """What a search has found."""

    groups: Sequence[Group]
    first: int  # the index of the lowest value in them
    recount: Callable[[], int]  # in a region that should hold just those values
    method: str  # how, in words
    note: str = ""  # why there are no more
