"""What a solution does at one open end: which derivatives have limits, and how near it is to them.

At a singular end each function must have a limit, and so do its derivatives up to some order q. At
infinity a function may grow, but its derivatives from some order q on must have limits. For a
derivative u^(r) with no limit, the promise is about d^k u^(r) at the distance d from a singular
end, and about u^(r) / |x|^k at infinity, where k = |r - q|.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, partial
from itertools import takewhile
from typing import NamedTuple

import sympy

from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.mpfs import log2, log2_largest
from mpbern._numerics.units import Log2
from mpbern._problem.expressions.symbols import Bounded, Jet
from mpbern._problem.transforms.open_ends import is_at_end, limits_at
from mpbern._solvers.open_ends.decay import Decay, decay_of, local_rate
from mpbern._solvers.open_ends.profile import Profile


class Behaviour(NamedTuple):
    """At one end."""

    decays: dict[sympy.Expr, Decay]  # of all that decides the cut
    limited: dict[str, int]  # q, by function
    vanishing: dict[str, int]  # at a singular end, how many of the first q limits are zero
    unsettled: sympy.Expr | None  # something that needs a limit, and shows none
    rates: dict[sympy.Expr, Fraction]  # the alpha of each formula that has a limit

    def log2_distance_at(self, t: float) -> Log2:
        """The largest relative distance from a limit."""
        return max((decay.log2_distance_at(t) for decay in self.decays.values()), default=-math.inf)

    def reach_for(self, log2_distance: Log2) -> float:
        """The t at which that is this small."""
        return max(decay.reach_for(log2_distance) for decay in self.decays.values())

    def power(self, jet: Jet, is_infinite: bool) -> int:
        """k."""
        excess = jet.order - self.limited[jet.function]
        return max(0, -excess if is_infinite else excess)


def behaviour_of(profile: Profile, side: int, start: float, most: Mapping[str, int]) -> Behaviour:
    """From the part of a profile beyond t = start. `most` caps the q of some functions."""
    problem, is_infinite = profile.problem, profile.chart.end(side) is None
    decay = cache(partial(decay_of, profile, side=side, start=start))
    needed, limited, vanishing = limits_at(problem, side), {}, {}
    stops: dict[sympy.Expr, float] = {}
    bounded = {
        c.args[0].args[0]
        for c in problem.conditions
        if isinstance(c, Bounded) and is_at_end(c.args[0], problem, side)
    }
    for name in problem.shown_functions:
        m = problem.orders[name]
        jets = [Jet.of(name, r) for r in range(max(1, m))]
        if is_infinite:
            q = next((r for r in range(m + 1) if decay(Jet.of(name, r))), m)
            q = min([q, *(u.order for u in needed if isinstance(u, Jet) and u.function == name)])
            needed += [Jet.of(name, q), *(jet for jet in jets[q:] if decay(jet))]
        else:
            # The cut's form of bounded(u) spoils the derivatives of u on the later half.
            stop = (start + float(profile.reach(side))) / 2 if bounded & set(jets) else math.inf
            has_limit = (decay(jet) or decay(jet, stop=stop) for jet in jets[1:])
            q = min(len(list(takewhile(bool, has_limit))), most.get(name, m))
            q = max(
                [
                    q,
                    *(
                        min(u.order, len(jets) - 1)
                        for u in needed
                        if isinstance(u, Jet) and u.function == name
                    ),
                ]
            )
            needed += jets[: q + 1]
            stops[jets[q]] = stop
            vanishing[name] = len(list(takewhile(partial(_vanishes, profile, side), jets[:q])))
        limited[name] = q
    decays = {f: found for f in needed if (found := decay(f, stop=stops.get(f, math.inf)))}
    rates = {
        formula: local_rate(profile, formula, side, found) for formula, found in decays.items()
    }
    unsettled = next((formula for formula in needed if formula not in decays), None)
    return Behaviour(decays, limited, vanishing, unsettled, rates)


def _vanishes(profile: Profile, side: int, jet: Jet) -> bool:
    """Whether a derivative is no larger at the cut than its slope can make it from zero."""
    log2_distance = log2(profile.chart.reach(to_mpf(side * profile.reach(side))))
    log2_slope = log2_largest(profile.sampled[Jet.of(jet.function, jet.order + 1)])
    return log2(profile.sampled[jet][-(side > 0)]) < log2_distance + log2_slope + 1
