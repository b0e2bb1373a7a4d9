"""How far the eigenvalues with a low real part may lie, judged with the coefficients frozen.

A mode is made of waves e^(i k s), or else clings to the point of a condition. So lambda is near
one of the values that such a wave has, or near a size at which two terms of a condition balance.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from mpbern._solvers.spectra.coefficients import Sample
from mpbern._solvers.spectra.magnus import Batches, Stencil
from mpbern._solvers.spectra.setting import Setting

_WAVE_BITS = 30  # wavenumbers go this far past the longest wave's
_STEEPEST = 20  # |Im lambda| / Re lambda, for short waves
_SIZE_BITS = 80
_MODE_DEPTH = 6  # beyond a fall by e^6 towards an open end, no mode is taken to dwell
_SAFETY = 2


class Extent:
    """From the central samples."""

    def __init__(self, setting: Setting) -> None:
        self._setting, pencil = setting, setting.pencil
        numbers = [
            0,
            *(sign * 2.0**k / pencil.length for k in range(_WAVE_BITS) for sign in (1, -1)),
        ]
        self._waves = [
            (s, k, z)
            for s, sample in pencil.central.items()
            for k in numbers
            for z in sample.waves(k)
        ]
        self.is_finite = not self._waves  # lambda then leaves the exponents alone
        longest = max((abs(z) for _, k, z in self._waves if not k), default=0)
        bounded = max(longest, setting.scale) * 2.0 ** (_WAVE_BITS / 4)
        short = [z for _, k, z in self._waves if k in numbers[-2:] and abs(z) > bounded]
        self.has_lowest = all(_STEEPEST * z.real > abs(z) for z in short)

    def reach(self, bound: float) -> tuple[float, float]:
        """The largest -Re lambda and |Im lambda| of an eigenvalue with Re lambda < bound."""
        setting = self._setting
        cuts = {end.side: end.s(end.cut(bound, _MODE_DEPTH)) for end in setting.ends}
        low = [
            z
            for s, _, z in self._waves
            if z.real < bound + max(setting.scale, abs(bound))
            and all(side * (cut - s) > 0 for side, cut in cuts.items())
        ]
        least = max(setting.scale, abs(bound) / 2, self._last_change)
        return _SAFETY * max([least, *(-z.real for z in low)]), _SAFETY * max(
            [least, *(abs(z.imag) for z in low)]
        )

    @cached_property
    def _last_change(self) -> float:
        """The largest -lambda at which another term of a condition becomes the largest."""
        scale, pencil = self._setting.scale, self._setting.pencil
        sizes, found = [scale * 2.0**k for k in range(0, _SIZE_BITS, 2)], 0.0
        for c in range(len(pencil.core.conditions)):
            terms = [t for t in pencil.terms if t.condition == c and t.point is not None]
            rows = [
                (t.point, t.side, t.forms([t.point])[0][0]) for t in terms if t.point is not None
            ]
            for is_clinging in (True, False)[
                : bool(rows) * (1 + bool(pencil.core.auxiliary_count))
            ]:
                ranks = pairwise(self._largest_term(rows, size, is_clinging) for size in sizes)
                found = max(found, *(size for size, (a, b) in zip(sizes[1:], ranks) if a != b), 0)
        return found

    def _units(self, sample: Sample, z: float, is_clinging: bool) -> list[float]:
        """The sizes of Y in a mode that clings to one point, or else spreads over the interval."""
        pencil, n, b = self._setting.pencil, self._setting.pencil.size, sample.generator(z)
        width = 1 / max(1 / pencil.length, *map(abs, sample.exponents(z)))
        units = list(Batches(n, [Stencil(width, [sample] * 3)]).balanced(z)[1][0])
        own = range(n - pencil.core.auxiliary_count)
        for j in range(len(own), n):  # an integral of the mode, or a constant that forces it
            integral = sum(abs(b[j * n + i]) * units[i] for i in range(j))
            force = max(abs(b[i * n + j]) * width / units[i] for i in own)
            units[j] = integral * (width if is_clinging else pencil.length) or (force and 1 / force)
        return units

    def _largest_term(self, rows: list[Any], size: float, is_clinging: bool) -> tuple[int, int]:
        """Its unknown j, and its power of lambda."""
        pencil, weights = self._setting.pencil, []
        for point, side, row in rows:
            inwards = side or (1 if point == pencil.points[0] else -1)
            sample = pencil.sample(point + inwards * Fraction(pencil.length) / 2**40)
            units = self._units(sample, -size, is_clinging)
            unit_of = dict(zip(pencil.layout.lower, units))
            for j, own in zip(pencil.layout.highest, sample.highest(-size)):
                unit_of[j] = sum(abs(c) * unit for c, unit in zip(own, units))
            weights += [
                (float(abs(c)) * size**k * unit_of[j], j, k)
                for j, p in row.items()
                for k, c in enumerate(p)
            ]
        # Terms that stay comparable, such as u and v in a system, must not take turns.
        top = max(weights)[0]
        return max((j, k) for weight, j, k in weights if weight > top / math.pi)
