"""Newton's method, kept away from the solutions that are known.

It is applied to M F, where M = prod_r (1 + 1/|u - r|^2) over those r. Its step is then the plain
one, d, times 1/(1 - the derivative of log M along d): Farrell, Birkisson and Funke, SIAM J. Sci.
Comput. 37 (2015). Each start is used until it finds nothing new.

The default starts are a known solution plus waves of several heights, with 1, 2, 3, ... lobes,
until two numbers of lobes in a row have found nothing.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count, product
from operator import mul, sub
from typing import Any

from mpmath import mp, mpf

from mpbern._collocation import resolution
from mpbern._collocation.errors import LimitError, UndefinedError
from mpbern._collocation.factors import Factors
from mpbern._collocation.iterate import Iterate
from mpbern._numerics.banded import SingularMatrixError
from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.fields import FLOAT_BITS
from mpbern._numerics.mpfs import power_of_two
from mpbern._problem.transforms.base import Guess
from mpbern._solvers.boundary.continuation import PATH_BITS
from mpbern._solvers.branches.closure import Closure
from mpbern._solvers.branches.geometry import Metric, on_mesh_of
from mpbern._solvers.budget import Budget
from mpbern._solvers.precision import Precision
from mpbern._solvers.starts import first_iterates

_MOST_STEPS = 24
_MORE_PIECES = 12  # than any known solution has
_LOG2_HEIGHTS = (0, 2, -2, 4)  # of a wave, over the size of the solution; the first two over 1 too
_SAME_BITS = 12
_IDLE_LOBES = 2


class Deflation:
    """On one closed system."""

    def __init__(self, closure: Closure, budget: Budget) -> None:
        self._closure, self._system, self._budget = closure, closure.system, budget
        self.known: list[Iterate] = []

    def candidates(self, guessed: Sequence[Iterate]) -> Iterator[Iterate]:
        """Rough solutions, each of which then counts as known."""
        for start in guessed:
            yield from self._from(start)
        blank = Guess({}, dict(self._closure.scalars), set())
        base = (
            *self.known,
            *guessed,
            next(first_iterates(self._system, [blank], self._budget.mesh)).u,
        )[0]
        last_success = 0
        for lobes in count(1):
            if lobes > last_success + _IDLE_LOBES:
                return
            for start in self._waves(base, lobes):
                for found in self._from(start):
                    last_success = lobes
                    yield found

    def _waves(self, base: Iterate, lobes: int) -> Iterator[Iterate]:
        guess, generator = self._closure.guess(base), random.Random(lobes)
        a, width = to_mpf(base.cuts[0]), to_mpf(base.cuts[-1] - base.cuts[0])
        shown = self._system.equations.problem.shown_functions
        log2_size = max(
            base.log2_sizes[function[0]] for function in base.layout.functions[: len(shown)]
        )
        levels = [*_LOG2_HEIGHTS[:2]]
        levels += [
            round(log2_size / 2) * 2 + k for k in _LOG2_HEIGHTS if log2_size > -math.inf
        ] or [-2]

        def waved(name: str, height: mpf, points: list[mpf]) -> list[mpf]:
            values = zip(points, guess.functions[name](points))
            return [y + height * mp.sin(lobes * mp.pi * (x - a) / width + 0.125) for x, y in values]

        for level, sign in product(dict.fromkeys(levels), (1, -1)):
            height = sign * power_of_two(level)
            heights = [height, *(height * generator.uniform(-1, 1) for _ in shown[1:])]
            functions: dict[str, Any] = {
                name: partial(waved, name, own) for name, own in zip(shown, heights)
            }
            scalars = {name: value + height * (lobes % 2) for name, value in guess.scalars.items()}
            waved_guess = Guess(functions, scalars, guess.cuts)
            yield next(first_iterates(self._system, [waved_guess], self._budget.mesh)).u

    def _from(self, start: Iterate) -> Iterator[Iterate]:
        with suppress(UndefinedError, SingularMatrixError, LimitError, OverflowError):
            while found := self._converged(start):
                self.known.append(found)
                yield found

    def _converged(self, u: Iterate) -> Iterate | None:
        system, precision = self._system, Precision(PATH_BITS)
        sizes = map(max, zip(*(own.log2_sizes for own in (u, u, *self.known))))
        metric = Metric([size if size > -math.inf else 0 for size in sizes])
        most_pieces = max(len(own.pieces) for own in (u, *self.known)) + _MORE_PIECES
        for _ in range(_MOST_STEPS):
            self._budget.count_iteration(u, PATH_BITS)
            with mp.workprec(precision.working_bits(u)):
                u = u.with_bits(mp.prec)
                factors = Factors(system.linearised(u), u.log2_sizes, FLOAT_BITS)
                step = factors.correction(system.residual(u, factors.step_bits))
                here, change = metric.coordinates(u), metric.coordinates(step)
                gaps = [
                    list(map(sub, here, metric.coordinates(on_mesh_of(u, r)))) for r in self.known
                ]
                if any(math.hypot(*gap) < 2.0**-_SAME_BITS for gap in gaps):
                    return None
                length, factor = math.hypot(*change), _deflated(change, gaps)
                longest = max(0.5, math.hypot(*here) / 2) / (length or 1)
                u = u.plus(step, max(-longest, min(factor, longest)))
            log2_weights = list(
                map(max, u.log2_sizes, (s - _SAME_BITS for s in metric.log2_scales))
            )
            needs = resolution.solution_needs(u, log2_weights, PATH_BITS)
            if max(needs).log2_excess > 0 and len(u.pieces) < most_pieces:
                u = self._budget.mesh.refined(system, u, needs, log2_weights, PATH_BITS) or u
            elif length < 2.0**-PATH_BITS:
                return u if max(needs).log2_excess <= 0 else None
        return None


def _deflated(step: Sequence[float], gaps: Sequence[Sequence[float]]) -> float:
    """The factor of Newton's step, from each u - r."""
    squares = (sum(map(mul, gap, gap)) for gap in gaps)
    slope = sum(-2 * sum(map(mul, gap, step)) / (d * (1 + d)) for gap, d in zip(gaps, squares))
    return 1 / (1 - slope) if slope != 1 else 1
