"""What an open end means for the spectrum: where to cut it, and which lambdas are not isolated.

Let t grow towards the end. With its coefficients frozen, the system has solutions e^(nu t). The k
conditions at the end remove the k that grow fastest, and a cut disturbs the others by about
exp(-integral of the gap), where the gap is Re(nu_k - nu_(k+1)). The integral starts at the last
turning point, beyond which the gap is a fair share of |nu_k - nu_(k+1)|.

At a regular singular end the nu have limits that are free of lambda, and the gap may vanish.
Elsewhere, the lambdas for which some nu is imaginary in the limit form the continuous spectrum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, cached_property
from itertools import takewhile
from typing import NamedTuple

from mpmath import mp

from mpbern._collocation.errors import LimitError
from mpbern._numerics.conversion import to_mpf
from mpbern._problem.transforms.open_ends import end_of
from mpbern._solvers.spectra.coefficients import Sample
from mpbern._solvers.spectra.pencil import Pencil

_GRID = [*(Fraction(k, 4) for k in range(32)), *map(Fraction, range(8, 61))]  # of t, from its start
_ZOOMS = 14
_FLOAT_DIGITS = 250
_LARGEST_SETTLED = 1e4  # exponent
_LONGEST_SETTLED, _LEAST_GAP = 200, 0.05
_FAR_COUNT = 4


class Rates(NamedTuple):
    """At one point, per unit of t."""

    gap: float
    share: float  # of the gap in |nu_k - nu_(k+1)|
    decay: float  # of the slowest solution that is kept
    largest: float  # |nu|


class End:
    """One open end. Its t starts at the last fixed point."""

    def __init__(self, pencil: Pencil, side: int, scale: float) -> None:
        self._pencil, self.side, self._scale = pencil, side, scale
        self._count, self._start = pencil.condition_count(side), pencil.points[-(side > 0)]
        self.last_turn, self._reach = cache(self._last_turn), cache(self._reach_at)
        self.is_infinite = pencil.chart.end(side) is None
        self.name = f"{pencil.core.x} = {end_of(pencil.core, side)}"
        grid = [t + Fraction(1, 2**30) for t in _GRID]  # the start may be a jump
        largest = 10.0 ** min(60, _FLOAT_DIGITS / len(pencil.layout.highest) / 2)
        pairs = zip(grid, pencil.samples(list(map(self.s, grid))))
        self._grid = [t for t, _ in takewhile(lambda p: p[1] and p[1].largest < largest, pairs)]
        if not self._grid[1:]:
            raise pencil.singular_at(self.s(grid[len(self._grid)]))

    def s(self, t: Fraction) -> Fraction:
        """The variable of the pencil."""
        return self._start + self.side * t

    def _sample(self, t: Fraction) -> Sample:
        return self._pencil.sample(self.s(t))

    def exponents(self, z: complex, t: Fraction | None = None) -> list[complex]:
        """From the fastest growth down; by default in the limit."""
        found = self._sample(self._grid[-1] if t is None else t).exponents(z)
        return sorted((self.side * nu for nu in found), key=lambda nu: -nu.real)

    def _rates(self, z: complex, t: Fraction) -> Rates:
        exponents = self.exponents(z, t)
        removed, kept = [0, *exponents, 0][self._count : self._count + 2]
        gap = abs((removed - kept).real)
        return Rates(gap, gap / (abs(removed - kept) or 1), -kept.real, max(map(abs, exponents)))

    def limit_decay(self, z: complex) -> float:
        """The rate of the slowest solution that the conditions keep, far out."""
        return self._rates(z, self._grid[-1]).decay

    @cached_property
    def is_settled(self) -> bool:
        """Whether the exponents have limits that are free of lambda."""
        limits = self.exponents(0)
        others = self.exponents(self._scale * (1 + 1j), self._grid[-2])
        return max(map(abs, limits)) < _LARGEST_SETTLED and _distance(limits, others) < 1e-3

    # ---- Cuts

    def _last_turn(self, z: complex) -> Fraction:
        """The t beyond which the solutions behave as they do in the limit."""
        if self.is_settled:
            limits = self.exponents(0)
            unsettled = (
                t for t in reversed(self._grid) if _distance(self.exponents(z, t), limits) > 0.5
            )
            return next(unsettled, self._grid[0])
        least = self._rates(z, self._grid[-1]).share / 2
        if least < 1e-9:
            raise self._continuous(z)
        gaps: list[tuple[Fraction, float]] = []
        for t in reversed(self._grid):
            if (rates := self._rates(z, t)).share < least:
                return t
            gaps.append((t, self._gap_in_x(rates, t)))
            # A well may lie between the samples, where the gap for each unit of x has a dip.
            if gaps[2:] and gaps[-2][1] < 0.999 * min(gaps[-1][1], gaps[-3][1]):
                bottom = _least(
                    lambda own: self._gap_in_x(self._rates(z, own), own), t, gaps[-3][0]
                )
                if self._rates(z, bottom).share < least:
                    return bottom
        return self._grid[0]

    def _gap_in_x(self, rates: Rates, t: Fraction) -> float:
        return rates.gap / self._reach(t)

    def _reach_at(self, t: Fraction) -> float:
        return float(self._pencil.chart.reach(to_mpf(self.s(t))))

    def _continuous(self, z: complex) -> LimitError:
        return LimitError(
            f"at {self._pencil.eigenvalue} = {mp.nstr(mp.mpmathify(z), 6)} no solution dies away "
            f"towards {self.name}: the spectrum is continuous there"
        )

    def walk(self, z: complex) -> Iterator[tuple[Fraction, float, Rates]]:
        """Steps from the last turning point on: each t, the step to it, and its lesser rates."""
        t, step = self.last_turn(z), Fraction(1, 8)
        before = self._rates(z, t)
        while t < _LONGEST_SETTLED:
            is_known = self._pencil.samples([self.s(t + step)])[0]
            rates = self._rates(z, t + step) if is_known else None
            if rates and rates.largest * step < 2:
                yield t + step, float(step), Rates(*map(min, before, rates))
                t, before, step = t + step, rates, min(2 * step, Fraction(1, 2))
            elif step < Fraction(1, 2**200):
                break
            else:
                step /= 2
        raise self._continuous(z)

    def cut(self, z: complex, depth: float) -> Fraction:
        """The t at which a cut disturbs the solutions by about e^-depth."""
        if self.is_settled:
            gap = self._rates(0, self._grid[-1]).gap
            extra = min(depth / min(gap, 1), _LONGEST_SETTLED) if gap > _LEAST_GAP else depth
            return self.last_turn(z) + math.ceil(extra)
        for t, step, rates in self.walk(z):
            if (depth := depth - step * rates.gap) <= 0:
                return t
        raise AssertionError

    # ---- The continuous spectrum

    def nearest_continuum(self, measure: Callable[[complex], float]) -> tuple[float, float]:
        """The least measure of a point in it; and its spread far out, if there are no limits."""
        if self.is_settled:
            return math.inf, 0
        far, earlier = (self._sample(t).waves(0) for t in (self._grid[-1], self._grid[-2]))
        # A lambda that still grows belongs to a confining potential.
        growing = (abs(z) for z in far if all(abs(z - old) > abs(z) / 3 for old in earlier))
        limit = min((size for size in growing if size > 1e6 * self._scale), default=math.inf) / 1e3
        found = []
        for k in range(_FAR_COUNT):
            sample = self._sample(self._grid[-1] - Fraction(k, 17))

            def least(log2_wavenumber: Fraction, sample: Sample = sample) -> float:
                values = (sample.waves(sign * 2.0**log2_wavenumber) for sign in (1, -1))
                return min(
                    (measure(z) for own in values for z in own if abs(z) < limit), default=math.inf
                )

            top = math.ceil(math.log2(sample.largest * max(1, self._scale)) / 2) + 8
            best = Fraction(min(range(-40, top), key=lambda power: least(Fraction(power))))
            found.append(least(_least(least, best - 1, best + 1)))
        return min(found), max(found) - min(found) if math.isfinite(min(found)) else 0


def _distance(some: list[complex], others: list[complex]) -> float:
    return max(min(abs(a - b) for b in q) for p, q in ((some, others), (others, some)) for a in p)


def _least(f: Callable[[Fraction], float], low: Fraction, high: Fraction) -> Fraction:
    """Near a minimum, by halving the bracket."""
    best, step = (low + high) / 2, (high - low) / 2
    for _ in range(_ZOOMS):
        step /= 2
        best = min((best, best - step, best + step), key=f)
    return best
