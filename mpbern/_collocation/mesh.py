"""The rules for meshes: more terms where a series decays fast, shorter pieces where it does not.

A piece may have about 0.9 terms for each bit of accuracy, and 32 at least. That resolves a function
whose nearest singularity is about a sixth of the piece's width from its end. A piece that needs
more is halved, unless another is far worse; next to a fixed point it gets graded cuts too.
The constants were tuned for time on the problems of benchmarks/, and none affects accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from mpmath import mp

from mpbern._collocation import resolution
from mpbern._collocation.edges import edges_of
from mpbern._collocation.errors import LimitError, SingularEndError
from mpbern._collocation.iterate import Grid, Iterate, Piece
from mpbern._collocation.resolution import Need
from mpbern._collocation.system import System
from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.mpfs import log2
from mpbern._numerics.units import Bits, Count, Log2
from mpbern._polynomials.chebyshev_kernels import fast_term_count

SEARCH_BITS = 36  # the accuracy at which a solution and its mesh are found
_SEARCH_TERMS = 24
_LEAST_TERMS = 12
_NEIGHBOUR_RATIO = 4  # a graded mesh still resolves a layer when more digits uncover its tail
_MOVABLE = Fraction(1, 16)  # a breakpoint this near to an edge moves onto it
_MERGE_MARGIN_BITS = 4
_SINGULAR_HALVINGS = 10


@dataclass(frozen=True)
class MeshRules:
    """The rules, within a user's limits."""

    highest_order: int
    max_degree: int
    max_pieces: Count

    def most_terms(self, accuracy_bits: Bits) -> Count:
        """The most terms of a piece."""
        wanted = max(32, 4 * math.ceil(accuracy_bits / 4.5))
        return min(wanted, self.max_degree + 1 - self.highest_order)

    def _terms(self, wanted: Count, accuracy_bits: Bits) -> Count:
        return min(fast_term_count(max(wanted, _LEAST_TERMS)), self.most_terms(accuracy_bits))

    def first_terms(self, accuracy_bits: Bits) -> Count:
        """The terms of a new piece."""
        return self._terms(_SEARCH_TERMS + max(0, accuracy_bits - SEARCH_BITS) // 3, accuracy_bits)

    def check_pieces(self, count: Count) -> None:
        """End the solve if its mesh is too large."""
        if count > self.max_pieces:
            raise LimitError(
                f"the accuracy needs more than {self.max_pieces} pieces of degree up to "
                f"{self.max_degree}: the solution is singular, or oscillates very fast. Raise "
                "max_pieces or max_degree, or shorten the interval"
            )

    def with_more_terms(self, piece: Piece, need: Need, accuracy_bits: Bits) -> Piece | None:
        """The piece with enough terms for its need, or None if it should be split."""
        most = self.most_terms(accuracy_bits)
        if need.n > most or piece.grid.n >= most:
            return None
        n = self._terms(max(need.n, piece.grid.n + 2), accuracy_bits)
        return piece.resized(n, piece.grid.bits)

    def sharper_terms(
        self, piece: Piece, log2_weights: Sequence[Log2], old_bits: Bits, new_bits: Bits
    ) -> Count:
        """For a piece that was resolved to `old_bits`, the terms that `new_bits` should need.

        Their number always changes, so that the new solution is computed at other points.
        """
        log2_tolerances = [weight - new_bits for weight in log2_weights]
        need = resolution.series_need(
            piece, piece.layout.measured, log2_tolerances, new_bits - old_bits
        )
        n = self._terms(max(need.n, piece.grid.n + 1), new_bits)
        return n - (n == piece.grid.n)

    def sharpened(
        self, piece: Piece, log2_weights: Sequence[Log2], old_bits: Bits, new_bits: Bits
    ) -> Piece:
        """The piece with those terms."""
        n = self.sharper_terms(piece, log2_weights, old_bits, new_bits)
        return piece.resized(n, piece.grid.bits)

    def refined(
        self,
        system: System,
        u: Iterate,
        needs: Sequence[Need],
        log2_weights: Sequence[Log2],
        accuracy_bits: Bits,
    ) -> Iterate | None:
        """The iterate on a mesh that meets more of the needs; None if its own meets them all."""
        worst = max(needs).log2_excess
        kept: dict[tuple[Fraction, Fraction], Piece] = {}
        cuts = set(u.cuts)
        for piece, need in zip(u.pieces, needs):
            a, b = piece.grid.a, piece.grid.b
            kept[a, b] = piece
            if edges := edges_of(system, u, piece, need, log2_weights, accuracy_bits):
                cuts = (cuts - _replaced_ends(system, a, b, edges)) | set(edges)
            elif need.log2_excess <= 0:
                continue
            elif longer := self.with_more_terms(piece, need, accuracy_bits):
                kept[a, b] = longer
            elif need.log2_excess >= worst / 2:  # a smaller error may be the worst one's doing
                cuts.update(_splits(system, a, b, need, accuracy_bits))
        if worst <= 0 and cuts == set(u.cuts):
            return None
        self.check_pieces(len(cuts) - 1)
        n, bits = self.first_terms(accuracy_bits), u.pieces[0].grid.bits + 16
        spans = pairwise(sorted(cuts))
        return replace(u, pieces=[kept.get(s) or u.resampled(Grid(*s, n, bits)) for s in spans])

    def coarsened(
        self, system: System, u: Iterate, log2_weights: Sequence[Log2], accuracy_bits: Bits
    ) -> Iterate:
        """The iterate with neighbours merged wherever one piece resolves both, with a margin."""
        log2_tolerances = [weight - accuracy_bits for weight in log2_weights]
        n, pieces, index = self.first_terms(accuracy_bits), list(u.pieces), 0
        while index + 1 < len(pieces):
            left, right = pieces[index].grid, pieces[index + 1].grid
            outer = (*pieces[max(0, index - 1) : index], *pieces[index + 2 : index + 3])
            graded = all(
                right.b - left.a <= _NEIGHBOUR_RATIO * (p.grid.b - p.grid.a) for p in outer
            )
            if graded and left.b not in system.fixed_points:
                merged = u.resampled(Grid(left.a, right.b, n, left.bits))
                need = resolution.series_need(merged, u.layout.measured, log2_tolerances)
                if need.log2_excess < -_MERGE_MARGIN_BITS:
                    pieces[index : index + 2] = [merged]
                    index = max(0, index - 1)
                    continue
            index += 1
        return replace(u, pieces=pieces)


def _replaced_ends(
    system: System, a: Fraction, b: Fraction, edges: Sequence[Fraction]
) -> set[Fraction]:
    """An end next to a lone edge is that edge's earlier place, and moves onto it."""
    near = {end for end in (a, b) if abs(end - edges[0]) < _MOVABLE * (b - a)}
    return near - set(system.fixed_points) if len(edges) == 1 else set()


def _splits(
    system: System, a: Fraction, b: Fraction, need: Need, accuracy_bits: Bits
) -> list[Fraction]:
    """The midpoint; and next to a fixed point, where layers and singularities sit, graded cuts."""
    fixed, width = system.fixed_points, b - a
    halvings = log2(to_mpf(system.interval_length / width))
    for side in system.watched_ends if halvings > _SINGULAR_HALVINGS else ():
        if fixed[-(side > 0)] in (a, b):
            raise SingularEndError(side)
    if halvings > 4 * accuracy_bits:
        raise LimitError(singular_point(system, a))
    # A piece that has been halved often, and is still far off, is likely to need as much again.
    count = max(2, int(min(halvings, need.log2_excess) / 3)) if halvings >= 2 else 0
    offsets = [width / 2 / _NEIGHBOUR_RATIO**k for k in range(1, count + 1)]
    return [
        a + width / 2,
        *(a + offset for offset in offsets if a in fixed),
        *(b - offset for offset in offsets if b in fixed),
    ]


def singular_point(system: System, point: Fraction, reason: str = "") -> str:
    """The message for a place that no piece is short enough for."""
    rounded = round(point / system.interval_length * 10**12) * system.interval_length / 10**12
    return (
        f"the solution or one of its derivatives blows up or is singular near "
        f"{system.equations.problem.x} = {mp.nstr(to_mpf(rounded), 10)}{reason}. End the "
        "interval before that point, or remove the singularity by a change of variable"
    )
