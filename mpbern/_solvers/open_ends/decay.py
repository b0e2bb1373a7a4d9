"""Whether a quantity nears a limit at an open end, how fast, and where to cut next.

All is judged from V(t), the largest |dg/dt| from t on, as far as that is above the noise. The
distance of g from its limit is about V/rate, where the rate is the slope of -log V. A power of x
gives a constant rate. An exponential or a Gaussian gives -log V = c e^(p t) with p >= 1.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import sympy
from mpmath import mp, mpf

from mpbern._numerics.mpfs import log2
from mpbern._numerics.units import Log2
from mpbern._solvers.open_ends.profile import Profile

LEAST_RATE = 1 / 16  # no cut could follow a slower decay
_LEAST_DEPTH = 2.5  # V must have fallen by e^2.5 before a limit is believed
_NOISE_BITS = 8
_LAST_SAMPLES = 3  # dg/dt may pass through zero at one of them
_LEAST_POWER = 0.7
_LN2 = math.log(2)


class Decay(NamedTuple):
    """The approach of one quantity to its limit."""

    t: float  # the last point above the noise
    log2_distance: Log2  # from the limit there, over the size of the quantity
    rate: float
    power: float  # p; 0 for a constant rate
    depth: float  # by which log V has fallen

    def log2_distance_at(self, t: float) -> Log2:
        """By extrapolation."""
        if self.log2_distance == -math.inf:
            return -math.inf
        span = max(0.0, t - self.t)
        fall = (
            self.depth * math.expm1(min(self.power * span, 50)) if self.power else self.rate * span
        )
        return self.log2_distance - fall / _LN2

    def reach_for(self, log2_distance: Log2) -> float:
        """The t at which the distance is this small."""
        fall = max(0.0, self.log2_distance - log2_distance) * _LN2
        return self.t + (
            math.log1p(fall / self.depth) / self.power if self.power else fall / self.rate
        )


def decay_of(
    profile: Profile, formula: sympy.Expr, side: int, start: float, stop: float = math.inf
) -> Decay | None:
    """None if no limit shows between t = start and t = stop."""
    t = [float(side * s) for s in profile.samples][::side]
    values, log2_noise = profile.values(formula)[::side], profile.log2_noise(formula)[::side]
    with mp.workprec(profile.bits):
        changes = [log2(b - a) for a, b in pairwise(values)]
    seen = [
        ((t[k] + t[k + 1]) / 2, change - math.log2(t[k + 1] - t[k]))
        for k, change in enumerate(changes)
        if max(start, t[k]) < t[k + 1] < stop and change > max(log2_noise[k : k + 2]) + _NOISE_BITS
    ]
    if not seen:
        return Decay(start, -math.inf, 1, 0, 1)
    places, slopes = [place for place, _ in seen], [slope for _, slope in seen]
    if places[-1] > t[-2]:
        slopes[-1] = max(slopes[-_LAST_SAMPLES:]) if _oscillates(values) else slopes[-1]
    envelope = list(accumulate(reversed(slopes), max))[::-1]
    depths = [(envelope[0] - slope) * _LN2 for slope in envelope]
    depth, last = depths[-1], places[-1]
    above_noise = (value for value, noise in zip(values, log2_noise) if log2(value) > noise)
    log2_size = max(map(log2, above_noise), default=envelope[0])
    if depth < _LEAST_DEPTH:
        # What has sunk into a level noise has a limit, however little of its decay was seen.
        has_sunk = last < min(stop - 1, t[-2 * _LAST_SAMPLES]) and log2_noise[-1] < envelope[-1] - 2
        return Decay(last, log2_noise[-1] + _NOISE_BITS - log2_size, 1, 0, 1) if has_sunk else None
    halfway = places[bisect_left(depths, depth / 2) - 1]
    late = max(0, bisect_left(places, last - (last - places[0]) / 4) - 1)
    rate = min(depth / 2 / (last - halfway), 2 * (depth - depths[late]) / (last - places[late]))
    if rate < LEAST_RATE:
        return None
    power = _LN2 / (last - halfway)
    log2_distance = envelope[-1] - math.log2(rate) - log2_size
    return Decay(last, log2_distance, rate, min(power, 2) if power > _LEAST_POWER else 0, depth)


def _oscillates(values: Sequence[mpf]) -> bool:
    rises = [b > a for a, b in pairwise(values[len(values) // 2 :])]
    return len(set(rises)) > 1


def local_rate(profile: Profile, formula: sympy.Expr, side: int, decay: Decay) -> Fraction:
    """The alpha for the next cut, measured clear of this one; 0 if the rate is not constant."""
    if decay.power or decay.log2_distance == -math.inf:
        return Fraction(0)
    step = min(1.0, decay.depth / decay.rate / 8)
    t = min(decay.t, float(profile.reach(side)) - 3 * step)
    s = [mpf(side * (t - k * step)) for k in range(3)]
    if t - 2 * step < -profile.reach(-side):
        return Fraction(0)
    g, before, earlier = profile.values(formula, profile.jets(s))
    with mp.workprec(profile.bits):
        ratio = (before - earlier) / (g - before) if g != before else 0
    if ratio <= 1:
        return Fraction(0)
    rate = float(mp.log(ratio)) / step
    simple = Fraction(rate).limit_denominator(6)
    return max(
        simple if abs(simple - rate) < rate / 50 else Fraction(rate).limit_denominator(10**6),
        Fraction(LEAST_RATE),
    )
