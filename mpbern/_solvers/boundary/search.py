"""Boundary value problems: collocation on all pieces at once.

Finding the solution and winning its digits are kept apart. The search, which may need many damped
steps and many meshes, runs at 11 digits. After it, Newton's method starts close to the solution.

Each start is tried directly, and then by continuation. At first, each attempt has a small allowance
of work, and takes no step that brings a pole into the interval. Work is counted and not timed, so
the result is the same on every machine.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from mpbern._collocation.errors import AttemptError, LimitError
from mpbern._collocation.iterate import Iterate
from mpbern._collocation.system import System
from mpbern._errors import DivergenceWarning, warn
from mpbern._numerics.units import Bits
from mpbern._problem.transforms.base import Guess
from mpbern._solvers.adapt import resolve
from mpbern._solvers.boundary.continuation import continued
from mpbern._solvers.boundary.inverse_iteration import with_scalars_held
from mpbern._solvers.budget import Budget, OutOfWorkError, Trial
from mpbern._solvers.method import Approximation
from mpbern._solvers.newton import PATIENT
from mpbern._solvers.precision import Precision
from mpbern._solvers.starts import Start, first_iterates

_ALLOWANCE = 8000  # a few seconds; the hardest reference problem needs 2300
_MOST_LIMITS = 3

_Attempt = tuple[Start, bool]  # with whether to go by continuation


class GlobalMethod:
    """The `Method` for any system."""

    def __init__(self, system: System, guesses: Sequence[Guess], budget: Budget) -> None:
        self._system, self._guesses, self._budget = system, guesses, budget
        self._is_direct = system.linear or guesses[0].is_close
        self._patience = PATIENT._replace(is_close=guesses[0].is_close)
        self._precision = Precision()
        self._found: Approximation | None = None
        self._untried = self._attempts()
        self._postponed: list[_Attempt] = []
        self._causes: list[AttemptError] = []
        self._limits: list[LimitError] = []

    def find(self) -> Approximation:
        """Each attempt on a small allowance; then those that were cut short, with no limit."""
        found = self.find_quickly()
        while not found and self._postponed:
            found = self._tried(self._postponed.pop(0), Trial())
        if found:
            return found
        for error in self._limits:
            raise error
        causes = "; ".join(dict.fromkeys(map(str, self._causes[:2])))
        if self._guesses[0].functions:
            raise LimitError(
                f"no solution was found from the guess: {causes}. Give a closer guess, or none; or "
                "sweep a constant from an easier value. The problem may also have no solution"
            ) from self._causes[0].__cause__
        raise LimitError(
            f"no solution was found: {causes}. The problem may have none; otherwise give a "
            "guess, or sweep a constant from an easier value"
        ) from self._causes[0].__cause__

    def find_quickly(self) -> Approximation | None:
        """The first half of `find`."""
        while not self._found and (attempt := next(self._untried, None)):
            trial = Trial() if self._is_direct else Trial(_ALLOWANCE, avoids_poles=True)
            self._found = self._tried(attempt, trial)
        return self._found

    def glance(self) -> Iterate | None:
        """What the first attempt has come to after a little work, if it has not failed."""
        attempt, trial = next(self._untried), Trial(_ALLOWANCE / 16, avoids_poles=True)
        self._found = self._tried(attempt, trial)
        if self._postponed:
            self._untried = chain([self._postponed.pop()], self._untried)
            return self._budget.latest
        return self._found.u if self._found else None

    def _tried(self, attempt: _Attempt, trial: Trial) -> Approximation | None:
        (u, _, is_guessed), is_continued = attempt
        budget, self._precision = self._budget, Precision()
        budget.best, budget.trial = budget.best or u, trial
        try:
            found = self._resolved(
                "search", continued(self._system, u, budget) if is_continued else u
            )
        except OutOfWorkError:
            self._postponed.append(attempt)
            return None
        except AttemptError as error:
            self._causes.append(error)
            self._postponed += [attempt] * trial.has_met_a_pole
            return None
        except LimitError as error:  # a pole that moves may belong to this start alone
            self._limits.append(error)
            may_move = self._system.equations.divisors and trial.avoids_poles and not is_guessed
            if not may_move or len(self._limits) == _MOST_LIMITS:
                raise self._limits[0] from self._limits[0].__cause__
            return None
        finally:
            budget.trial = Trial()
        if self._guesses[0].functions and not is_guessed:
            warn(
                "the guess of zero led to no solution; this one is from another start",
                DivergenceWarning,
            )
        return found

    def needs_rungs(self, accuracy_bits: Bits) -> bool:
        """Newton's method needs a guess."""
        return True

    def improve(self, earlier: Approximation, accuracy_bits: Bits) -> Approximation:
        """Solve again, with more terms on each piece."""
        self._precision.accuracy_bits = accuracy_bits
        mesh, log2_weights = self._budget.mesh, earlier.log2_weights
        pieces = [
            mesh.sharpened(p, log2_weights, earlier.accuracy_bits, accuracy_bits)
            for p in earlier.u.pieces
        ]
        try:
            return self._resolved("refinement", replace(earlier.u, pieces=pieces))
        except AttemptError as error:
            raise LimitError(
                f"an approximate solution was found, but it does not sharpen: {error}. The true "
                "solution may not be isolated, as at a double eigenvalue, or the problem may lie "
                "just past a fold; check the conditions, or try another guess"
            ) from error.__cause__

    def _resolved(self, stage: str, start: Iterate) -> Approximation:
        problem, named = self._system.equations.problem, self._guesses[0].log2_floors
        floors = [
            named.get(own.name, -math.inf) for own in (*problem.jets, *problem.scalars) if named
        ]
        u, factors = resolve(
            self._system, start, self._precision, self._budget, self._patience, log2_floors=floors
        )
        accuracy_bits = self._precision.accuracy_bits
        self._budget.record(stage, u, accuracy_bits)
        return Approximation(u, factors.weights, accuracy_bits)

    def _attempts(self) -> Iterator[_Attempt]:
        system, mesh = self._system, self._budget.mesh
        problem = system.equations.problem
        for start in first_iterates(system, self._guesses, mesh):
            if self._is_direct:
                yield start, False
                return
            guessed = self._guesses[0].functions if start.is_guessed else ()
            lacks_shape = problem.scalars and len(guessed) < len(problem.shown_functions)
            held = (
                with_scalars_held(system, start.u, mesh) if lacks_shape and start.is_fitted else ()
            )
            for u in chain(held, [start.u]):
                yield start._replace(u=u), False
                if start.is_fitted:
                    yield start._replace(u=u), True
