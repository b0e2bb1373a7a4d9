"""One march: step after step from the initial point to both ends, each at its own scale.

A piece is joined from Taylor steps where those serve, and is otherwise one implicit step.
The width halves when a step fails, and doubles after one with terms to spare. The state that one
step hands to the next is disturbed at random, just below the tolerance. So two marches differ
wherever errors grow, and the estimate sees an unstable solution for what it is.
"""

from __future__ import annotations

import math
import random
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from mpmath import mp, mpf

from mpbern._collocation.errors import LimitError
from mpbern._collocation.iterate import Grid, Iterate, Piece
from mpbern._collocation.mesh import SEARCH_BITS, singular_point
from mpbern._collocation.system import System
from mpbern._collocation.weights import ErrorWeights
from mpbern._numerics.blocks import Block
from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.deadline import check_time
from mpbern._numerics.mpfs import log2, power_of_two
from mpbern._numerics.units import Count, Log2, offset_bits
from mpbern._problem.transforms.base import Guess
from mpbern._solvers.budget import Budget
from mpbern._solvers.marching.crossings import Crossing
from mpbern._solvers.marching.explicit import ExplicitSteps, Recurrences
from mpbern._solvers.marching.flat import FlatStretches
from mpbern._solvers.marching.rounding import UnseenRounding
from mpbern._solvers.marching.step import ROOMY, TooLongError, take_step, taylor_guess
from mpbern._solvers.method import Approximation
from mpbern._solvers.precision import Precision
from mpbern._solvers.starts import first_iterates

_DISTURBANCE_BITS = 8  # below the tolerance
_MOST_FAILURES = (40, 6)  # halvings after Newton fails: in the first march, and in later ones
_LAST_GAP_BITS = 8
_BLOW_UP_BITS = 10  # growth, while the pieces shrink by 2^-SEARCH_BITS, that marks a blow-up


class StuckError(LimitError):
    """The march cannot pass a point."""

    def __init__(self, message: str, point: Fraction) -> None:
        super().__init__(message)
        self.point = point


class March:
    """A march at one accuracy. An earlier one, if any, supplies the pieces and the guesses."""

    def __init__(
        self,
        system: System,
        crossings: Mapping[Fraction, Crossing],
        guesses: Sequence[Guess],
        earlier: Approximation | None,
        flat: FlatStretches,
        recurrences: Recurrences,
        precision: Precision,
        budget: Budget,
    ) -> None:
        self._system, self._guesses, self._earlier = system, guesses, earlier
        self._crossings, self._precision, self._budget = crossings, precision, budget
        self._origin, self._noise = system.value_points[0], random.Random(precision.accuracy_bits)
        self._weights = earlier.weights if earlier else None
        self._has_failed = False  # whether Newton's method forced the last step to be shorter
        self._flat, self._rounding = flat, UnseenRounding(precision.accuracy_bits)
        self._recurrences = recurrences

    def run(self) -> tuple[Approximation, float]:
        """The result, and the bits by which unseen rounding exceeds its tolerance."""
        fixed, accuracy_bits = self._system.fixed_points, self._precision.accuracy_bits
        pieces: list[Piece] = []
        try:
            for end in (fixed[-1], fixed[0]):
                for piece in self._towards(end, pieces[0] if pieces else None):
                    pieces.append(piece)
                    self._budget.mesh.check_pieces(len(pieces))
        finally:
            u = Iterate(sorted(pieces, key=lambda piece: piece.grid.a), [])
            if pieces and self._earlier is None:
                self._budget.best = u
        weights = self._weights or _weights_at(self._system, pieces[-1])
        found = Approximation(u, weights, accuracy_bits)
        return found, self._rounding.missing_bits(found.log2_weights)

    def _towards(self, end: Fraction, behind: Piece | None) -> Iterator[Piece]:
        x, forward, width = self._origin, end > self._origin, abs(end - self._origin)
        log2_peaks = [-math.inf] * self._system.equations.layout.derivative_count
        log2_calm_peak = -math.inf  # the largest of those when the pieces were last of normal width
        explicit = ExplicitSteps(
            self._recurrences, self._precision.accuracy_bits, self._budget.mesh
        )
        while x != end:
            if behind and self._has_failed and self._is_negligible(x, end, behind, log2_peaks):
                yield self._guess(x, end, behind, None)
                return
            stop = self._next_stop(x, forward)
            target = stop if abs(stop - x) <= width * 5 / 4 else x + (width if forward else -width)
            # A decay is followed to relative accuracy, down to 2^-accuracy of its peak.
            log2_floors = [peak - self._precision.accuracy_bits for peak in log2_peaks]
            found = self._advance_explicitly(explicit, x, target, behind, log2_floors)
            behind, factor, met_edge = found or self._advance(x, target, behind, log2_floors)
            if not found:
                self._recurrences.implicit.add((behind.grid.a, behind.grid.b))
            if factor < 1:
                width = abs(target - x) * factor
            elif met_edge:  # a long piece's error can feign an edge, again and again
                width /= 2
            elif target != stop or self._earlier:
                width = min(width * (2 if self._earlier else factor), abs(end - self._origin))
            x = behind.grid.b if forward else behind.grid.a
            log2_peaks = list(map(max, log2_peaks, map(Block.log2_norm, behind.derivatives)))
            if width * 2**8 > abs(x - self._origin):
                log2_calm_peak = max(log2_peaks)
            elif max(log2_peaks) > log2_calm_peak + _BLOW_UP_BITS and self._has_collapsed(x, width):
                raise StuckError(singular_point(self._system, x), x)
            self._budget.progress.advance(0, f"at {mp.nstr(to_mpf(x), 6)}")
            yield behind

    def _is_negligible(
        self, x: Fraction, end: Fraction, behind: Piece, log2_peaks: Sequence[Log2]
    ) -> bool:
        """Whether the solution changes by less than the tolerance on what is left of the way.

        y' = -sqrt(y) may reach its branch point just at the end, where no step can follow it.
        """
        layout, log2_gap = behind.layout, log2(to_mpf(end - x))
        is_smooth = not (
            layout.algebraic
            or any(min(x, end) < p < max(x, end) for p in self._system.fixed_points)
        )
        return (
            is_smooth
            and abs(end - x) * 2**_LAST_GAP_BITS < abs(end - self._origin)
            and all(
                log2(behind.end(j + 1, x < end)) + log2_gap
                <= log2_peaks[j] - self._precision.accuracy_bits
                for j in layout.lower
            )
        )

    def _has_collapsed(self, x: Fraction, width: Fraction) -> bool:
        """Whether the width is tiny, with no earlier march or nearby fixed point to explain it."""
        is_tiny = width * 2**SEARCH_BITS < abs(x - self._origin)
        near_fixed_point = any(abs(x - p) < 2**10 * width for p in self._system.fixed_points)
        return is_tiny and self._earlier is None and not near_fixed_point

    def _next_stop(self, x: Fraction, forward: bool) -> Fraction:
        stops = self._earlier.u.cuts if self._earlier else self._system.fixed_points
        return stops[bisect_right(stops, x)] if forward else stops[bisect_left(stops, x) - 1]

    def _advance_explicitly(
        self,
        explicit: ExplicitSteps,
        x: Fraction,
        target: Fraction,
        behind: Piece | None,
        log2_floors: Sequence[Log2],
    ) -> tuple[Piece, Fraction, bool] | None:
        """As `_advance`; None where Taylor steps do not serve."""

        def state_from(own: list[mpf] | None) -> list[mpf] | None:
            if own is not None:
                return self._crossed(own, x, target)
            if x == self._origin and (stated := self._recurrences.initial_state(mp.prec)):
                return stated
            return self._disturbed_state(behind, x, target) if behind else None

        most = self._budget.mesh.most_terms(self._precision.accuracy_bits)
        known = self._known(*sorted((x, target)))
        if self._rounding.is_carried_to(x) or not (
            found := explicit.piece(x, target, known[1] if known else most, log2_floors, state_from)
        ):
            return None
        self._has_failed, self._budget.latest = False, Iterate([found.piece], [])
        check_time(between_steps=True)
        share = (found.piece.grid.b - found.piece.grid.a) / abs(target - x)
        is_roomy = share == 1 and found.needed_terms <= ROOMY * most
        return found.piece, share * (2 if is_roomy else 1), False

    def _advance(
        self, x: Fraction, target: Fraction, behind: Piece | None, log2_floors: Sequence[Log2]
    ) -> tuple[Piece, Fraction, bool]:
        """A resolved piece from x on, a factor for the next width, and whether an edge cut it."""
        system, precision, cause = self._system, self._precision, ""
        if behind is not None:
            system = replace(system, initial_state=(x, self._disturbed_state(behind, x, target)))
        shortest = system.interval_length / 2 ** (4 * precision.accuracy_bits)
        for source in self._sources(behind):
            end, factor, met_edge, failures = target, Fraction(1), False, 0
            longest = None  # of the unresolved attempts
            while abs(end - x) > shortest and failures < _MOST_FAILURES[bool(self._earlier)]:
                raised = [
                    max(floor, self._flat.log2_floor(j, x, end))
                    for j, floor in enumerate(log2_floors)
                ]
                try:
                    guess = self._guess(x, end, behind, source)
                    step = take_step(system, guess, x, precision, self._budget, raised)
                except TooLongError as error:
                    if longest and error.unresolved:
                        self._flat.note(longest, error.unresolved, x)
                    longest = longest or error.unresolved
                    if error.point is None:
                        end, factor = (x + end) / 2, factor / 2
                    else:
                        end, met_edge = error.point, True
                    cause, failures = error.cause, failures + bool(error.cause)
                    continue
                self._has_failed = failures > 0
                self._weights = step.factors.weights._replace(log2_floors=())
                self._rounding.note(system, step, x)
                return step.u.pieces[0], 2 * factor if step.is_roomy else factor, met_edge
        reason = f" ({cause})" if cause else ""
        if behind is None:
            raise StuckError(
                f"no solution starts from the initial values{reason}: the equation is singular "
                "there, so it has none or several. Check the values, give a guess, or start later",
                x,
            )
        raise StuckError(singular_point(system, x, reason), x)

    def _disturbed_state(self, behind: Piece, x: Fraction, target: Fraction) -> list[mpf]:
        bits, state = self._precision.accuracy_bits + _DISTURBANCE_BITS, []
        with mp.workprec(behind.grid.bits):
            for j in behind.layout.lower:
                value, noise = (
                    behind.end(j, x == behind.grid.b),
                    mp.ldexp(self._noise.uniform(-1, 1), -bits),
                )
                floor = power_of_two(self._flat.log2_floor(j, x, target))
                state.append(value * (1 + noise) + floor * abs(noise) * (mp.sign(value) or 1))
            return self._crossed(state, x, target)

    def _crossed(self, state: list[mpf], x: Fraction, target: Fraction) -> list[mpf]:
        crossing = self._crossings.get(x)
        return crossing(state, 1 if target > x else -1) if crossing else state

    def _sources(self, behind: Piece | None) -> Iterator[Iterate | None]:
        """Iterates to take a step's guess from. None stands for the Taylor polynomial."""
        if self._earlier is not None:
            yield self._earlier.u
        if behind is None:
            yield from (
                s.u
                for s in first_iterates(self._system, self._guesses, self._budget.mesh)
                if s.is_fitted
            )
        else:
            yield None

    def _guess(
        self, x: Fraction, end: Fraction, behind: Piece | None, source: Iterate | None
    ) -> Piece:
        accuracy_bits, (a, b) = self._precision.accuracy_bits, sorted((x, end))
        terms = self._budget.mesh.first_terms(accuracy_bits)
        grid = Grid(a, b, terms, accuracy_bits + 64 + offset_bits(a, b))
        if source is None:
            assert behind is not None
            return taylor_guess(behind, x, grid)
        is_earlier = self._earlier is not None and source is self._earlier.u
        if is_earlier and (known := self._known(a, b)):
            return known[0].resized(known[1], known[0].grid.bits)
        return source.resampled(grid)

    def _known(self, a: Fraction, b: Fraction) -> tuple[Piece, Count] | None:
        """The earlier march's piece on this interval, if any; and the terms that it now needs."""
        earlier, weights = self._earlier, self._weights
        if not (earlier and weights):
            return None
        index = bisect_left(earlier.u.cuts, a)
        if earlier.u.cuts[index : index + 2] != [a, b]:
            return None
        piece = earlier.u.pieces[index]
        log2_weights = weights.log2_weights(list(map(Block.log2_norm, piece.derivatives)))
        return piece, self._budget.mesh.sharper_terms(
            piece, log2_weights, earlier.accuracy_bits, self._precision.accuracy_bits
        )


def _weights_at(system: System, piece: Piece) -> ErrorWeights:
    """Those that an implicit step would have given, from the partials at one point."""
    with mp.workprec(piece.grid.bits):
        x = piece.grid.nodes[piece.grid.n // 3]
        rows = system.partials(system.inputs_at(piece, [], [x]))
        log2_interval = log2(to_mpf(system.interval_length))
    equations = [{j: log2(value) for j, [value] in row.items()} for row in rows]
    return ErrorWeights(
        piece.layout, log2_interval, equations, [{j: 0} for j in piece.layout.lower]
    )
