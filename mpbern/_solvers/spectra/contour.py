"""The zeros of an analytic function, from its logarithm f on any branch.

The number inside a closed curve is the change of f along it over 2 pi i, and their sum is the
integral of z df over 2 pi i (Delves and Lyness, Math. Comp. 21 (1967)). A step h from a to b is
short enough if f' changes by little more than 1/h, and the trapezoidal rule on f' predicts
f(b) - f(a) modulo 2 pi i. A zero near the step spoils both, while a smooth f allows steps of many
radians.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from mpbern._solvers.spectra.groups import Group, radii_for

_LARGEST_BEND, _LARGEST_MISS = 1.5, 0.25
_DIFFERENCE = 2.0**-13  # of a step
_MOST_HALVINGS = 80
_MOST_STEPS, _STEP_BITS = 40, 15


class OnContourError(ArithmeticError):
    """A zero lies on a curve, or the function is mere rounding there."""


class Zeros(NamedTuple):
    """Those inside a curve."""

    number: int
    total: complex


class Logarithm:
    """f, with what is known of it."""

    def __init__(self, f: Callable[[complex], complex]) -> None:
        self._f = f
        self._values: dict[complex, complex] = {}
        self._slopes: dict[complex, tuple[float, complex]] = {}

    def __call__(self, z: complex) -> complex:
        """The value."""
        if z not in self._values:
            self._values[z] = self._f(z)
        return self._values[z]

    def _slope(self, z: complex, step: float) -> complex:
        if z not in self._slopes or self._slopes[z][0] > step / 32:
            moved = z + step * _DIFFERENCE
            if moved == z or not cmath.isfinite(change := self(moved) - self(z)):
                raise OnContourError
            self._slopes[z] = abs(moved - z), _reduced(change) / (moved - z)
        return self._slopes[z][1]

    def _along(
        self, a: complex, b: complex, middle: Callable[[complex, complex], complex], depth: int = 0
    ) -> tuple[complex, complex]:
        """The integrals of df and of z df."""
        h = b - a
        first, second = (self._slope(z, abs(h)) * h for z in (a, b))
        miss = _reduced(self(b) - self(a) - (first + second) / 2)
        if abs(second - first) < _LARGEST_BEND and abs(miss) < _LARGEST_MISS:
            change = (first + second) / 2 + miss
            return change, (a + b) / 2 * change + h * (second - first) / 12
        if depth == _MOST_HALVINGS:
            raise OnContourError
        left, right = (
            self._along(*span, middle, depth + 1) for span in pairwise((a, middle(a, b), b))
        )
        return left[0] + right[0], left[1] + right[1]

    def _inside(
        self, corners: Sequence[complex], middle: Callable[[complex, complex], complex]
    ) -> Zeros:
        sides = pairwise([*corners, corners[0]])
        parts = [
            self._along(*half, middle) for a, b in sides for half in pairwise((a, middle(a, b), b))
        ]
        number, total = (sum(own) / (2j * math.pi) for own in zip(*parts))
        if round(number.real) < 0:
            raise OnContourError
        return Zeros(round(number.real), total)

    def in_box(self, low: complex, high: complex) -> Zeros:
        """With these opposite corners."""
        corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
        return self._inside(corners, lambda a, b: (a + b) / 2)

    def in_disc(self, centre: complex, radius: float) -> Zeros:
        """The same for a circle."""

        def middle(a: complex, b: complex) -> complex:
            return centre + cmath.rect(radius, cmath.phase(a + b - 2 * centre))

        return self._inside(
            [centre + cmath.rect(radius, 0.3 + k * math.pi / 3) for k in range(6)], middle
        )

    # ---- One zero

    def zero_near(
        self, start: complex, reach: float, unit: float, known: Iterable[Group]
    ) -> complex | None:
        """By Muller's method on the function without its known zeros; None if that strays."""
        known = list(known)

        def deflated(z: complex) -> complex:
            return self(z) - sum(g.size * cmath.log(z - g.centre or unit * 1e-30) for g in known)

        points = [start + cmath.rect(min(reach / 64, unit / 4), 2 * k + 1) for k in range(3)]
        logs = list(map(deflated, points))
        for _ in range(_MOST_STEPS):
            (x, y, z), top = points[-3:], max(own.real for own in logs[-3:])
            u, v, w = (cmath.exp(own - top) for own in logs[-3:])
            bend = ((w - v) / (z - y) - (v - u) / (y - x)) / (z - x)
            slope = (w - v) / (z - y) + bend * (z - y)
            root = cmath.sqrt(slope * slope - 4 * bend * w)
            divisor = max(slope + root, slope - root, key=abs)
            if not divisor or abs((z := z - 2 * w / divisor) - start) > reach or z in (x, y):
                return None
            if abs(z - points[-1]) < unit * 2.0**-_STEP_BITS:
                return z
            points.append(z)
            if not cmath.isfinite(value := deflated(z)):
                return z
            logs.append(value)
        return None

    def group_at(self, z: complex, unit: float) -> Group | None:
        """By Jensen's formula: a circle's mean of Re f grows like (zeros inside) log(radius)."""

        def mean(radius: float, factor: float) -> float:
            return sum(self(z + radius * factor * (0.8 + 0.6j) * 1j**k).real for k in range(4)) / 4

        for radius in radii_for(unit):
            means = map(partial(mean, radius), (1 / 2, math.sqrt(1.5), 3))
            inner, outer = ((b - a) / math.log(math.sqrt(6)) for a, b in pairwise(means))
            if inner > 0.5 and max(abs(inner - round(inner)), abs(outer - round(inner))) < 0.05:
                return Group(z, round(inner), radius, unit)
        return None


def _reduced(z: complex) -> complex:
    """Modulo 2 pi i."""
    return complex(z.real, math.remainder(z.imag, 2 * math.pi))
