"""How much errors grow along a first march, so that later ones can carry the bits for it.

A disturbed copy follows the solution piece by piece, and is pulled back after each, as in
Benettin's method for a Lyapunov exponent. An error made at x needs as many guard bits as the
disturbance gains from there on. This only saves work: the estimate of the error does not rest on
it.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Sequence
from itertools import accumulate

from mpmath import mp, mpf

from mpbern._collocation.iterate import Piece
from mpbern._collocation.weights import log2_ratio
from mpbern._numerics.mpfs import log2, power_of_two
from mpbern._numerics.units import Bits, Log2

_DISTURBANCE_BITS = 20
_MARGIN = 1.125  # a chaotic march of few bits goes its own way, with another growth


def guard_bits(
    pieces: Sequence[Piece],
    is_forward: bool,
    log2_weights: Sequence[Log2],
    carried: Callable[[Piece, list[mpf]], list[mpf]],
) -> list[Bits]:
    """For each of the pieces, in the order of the march. `carried` takes a state across one."""
    lower, noise = pieces[0].layout.lower, random.Random(0)
    change = [
        noise.uniform(0.5, 1) * power_of_two(pieces[0].derivatives[j].log2_norm()) for j in lower
    ]
    log2_pulled, log2_local, log2_global = 0.0, [], []
    for piece in pieces:
        log2_sizes = [piece.derivatives[j].log2_norm() for j in lower]
        if not math.isfinite(log2_share := max(map(log2_ratio, map(log2, change), log2_sizes))):
            return [0] * len(pieces)
        log2_local.append(log2_pulled + log2_share)
        places = round(log2_share) + _DISTURBANCE_BITS
        log2_pulled += places
        start = [piece.end(j, not is_forward) + mp.ldexp(d, -places) for j, d in zip(lower, change)]
        change = [
            value - piece.end(j, is_forward) for j, value in zip(lower, carried(piece, start))
        ]
        shares = (log2_ratio(log2(d), log2_weights[j]) for j, d in zip(lower, change))
        log2_global.append(log2_pulled + max(shares))
    log2_peaks = list(accumulate(reversed(log2_global), max))[::-1]
    return [math.ceil(_MARGIN * max(0, peak - own)) for peak, own in zip(log2_peaks, log2_local)]
