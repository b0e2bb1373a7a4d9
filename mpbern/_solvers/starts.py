"""First iterates: the guess, or else a simple function that meets the conditions.

A function without a guess starts as an arch of height 0, 1 or -1: one polynomial of degree m + 2 on
the whole interval. Gauss-Newton steps of least weighted norm then bend it to the conditions, using
the terms of degree m and above only where the lower ones cannot do it. A steep condition can bend
an arch far out of range, so the last starts are plain constants.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import NamedTuple

from mpmath import mp, mpf

from mpbern._collocation.errors import UndefinedError
from mpbern._collocation.iterate import Grid, Iterate, Piece, differentiated
from mpbern._collocation.mesh import SEARCH_BITS, MeshRules
from mpbern._collocation.system import System
from mpbern._numerics.banded import BandedLU, Row
from mpbern._numerics.blocks import Block
from mpbern._numerics.conversion import to_mpf
from mpbern._numerics.mpfs import log2
from mpbern._numerics.units import offset_bits
from mpbern._polynomials import chebyshev, chebyshev_kernels
from mpbern._problem.evaluation import features
from mpbern._problem.transforms.base import Guess
from mpbern._solvers.auxiliaries import Auxiliaries

_BITS = 192
_GUESS_BITS = 16  # a guess is sampled until it is resolved this far
_GUESS_DEPTH = 14
_EXTRA_TERMS = 3  # beyond degree m - 1, for conditions that such a polynomial cannot meet
_FIT_STEPS = 12
_LEVELS = (0, 1, -1, 8, 0.125)


class Start(NamedTuple):
    """A first iterate, and where it comes from."""

    u: Iterate
    is_fitted: bool  # to the conditions; else its free functions are constants
    is_guessed: bool  # it holds the functions that were guessed


def first_iterates(system: System, guesses: Sequence[Guess], mesh: MeshRules) -> Iterator[Start]:
    """Iterates to start from, the most promising first."""
    builders, is_guessed = (
        [_Builder(system, guess, mesh) for guess in guesses],
        bool(guesses[0].functions),
    )
    free = builders[0].free
    # Zero is the simplest start, but equations with an eigenvalue or a 1/y are singular there.
    heights = [0, 1, -1] if not system.equations.problem.scalars else [1, -1, 0]
    for height in heights if free else [0]:
        fitted = []
        for builder in builders:
            with mp.workprec(builder.bits):
                fitted.append(builder.fitted(height))
        yield from (Start(u, True, is_guessed) for _, u in sorted(fitted, key=lambda pair: pair[0]))
    for level in _LEVELS if free else ():
        with mp.workprec(builders[0].bits):
            u = builders[0].constant(level)
        yield Start(u, False, is_guessed)
    if builders[0].is_guess_zero:  # a habit, rather than a choice among solutions
        yield from first_iterates(system, [guesses[0]._replace(functions={})], mesh)


class _Builder:
    """Iterates in which each function without a guess is one polynomial of low degree."""

    def __init__(self, system: System, guess: Guess, mesh: MeshRules) -> None:
        self._system, self._layout = system, system.equations.layout
        problem, fixed = system.equations.problem, system.fixed_points
        self._a, self._b = fixed[0], fixed[-1]
        self.bits = _BITS + offset_bits(self._a, self._b)
        self._scalars = [guess.scalars.get(scalar.name, mp.one) for scalar in problem.scalars]
        self._auxiliaries = Auxiliaries(system)
        self._first_depth = _GUESS_DEPTH * guess.is_close
        self._n = mesh.first_terms(SEARCH_BITS)
        functions = dict(zip(problem.shown_functions, self._layout.functions))
        self.free = [
            function for name, function in functions.items() if name not in guess.functions
        ]
        self._guessed = {functions[name]: f for name, f in guess.functions.items()}
        with mp.workprec(self.bits):
            self._grids = self._sample(features.distinct(fixed, guess.cuts, 60), mesh)

    def _sample(
        self, cuts: Sequence[Fraction], mesh: MeshRules
    ) -> list[tuple[Grid, dict[range, Block]]]:
        """Grids that resolve the guessed functions, with their series."""
        pending = [(a, b, self._first_depth) for a, b in pairwise(cuts)][::-1]
        grids: list[tuple[Grid, dict[range, Block]]] = []
        log2_sizes = dict.fromkeys(self._guessed, -math.inf)
        while pending:
            a, b, depth = pending.pop()
            grid = Grid(a, b, self._n, self.bits)
            series = {
                function: chebyshev.interpolate(f(grid.nodes), self.bits)
                for function, f in self._guessed.items()
            }
            log2_sizes = {
                function: max(log2_sizes[function], series[function].log2_norm())
                for function in series
            }
            rough = any(
                chebyshev.log2_tail(series[f]) > log2_sizes[f] - _GUESS_BITS for f in series
            )
            if rough and depth < _GUESS_DEPTH and 2 * (len(grids) + len(pending)) < mesh.max_pieces:
                pending += [((a + b) / 2, b, depth + 1), (a, (a + b) / 2, depth + 1)]
            else:
                grids.append((grid, series))
        return grids

    def _build(self, coefficients: Sequence[mpf]) -> Iterate:
        """From the Chebyshev coefficients of the free functions over the whole interval."""
        terms = iter(coefficients)
        whole = {f: Block.of([next(terms) for _ in self._terms(f)], self.bits) for f in self.free}
        middle, radius = to_mpf((self._a + self._b) / 2), to_mpf((self._b - self._a) / 2)
        pieces = []
        for grid, guessed in self._grids:
            series = {
                f: self._restricted(s, grid, middle, radius) for f, s in whole.items()
            } | guessed
            data = [Block([0], 0)] * self._layout.derivative_count
            for function, values in series.items():
                for j in function:
                    data[j], values = values, differentiated(values, grid)
            pieces.append(Piece.integrated(self._layout, grid, data, self.bits))
        return Iterate(pieces, self._scalars)

    def _restricted(self, series: Block, grid: Grid, middle: mpf, radius: mpf) -> Block:
        if len(self._grids) == 1:
            return series
        ts = [(x - middle) / radius for x in chebyshev.nodes(grid.a, grid.b, len(series.mantissas))]
        return chebyshev.interpolate(
            chebyshev_kernels.chebyshev_at(series, ts, self.bits), self.bits
        )

    @staticmethod
    def _terms(function: range) -> range:
        return range(len(function) - 1 + _EXTRA_TERMS)

    def _misfit(self, coefficients: Sequence[mpf]) -> list[mpf]:
        return self._system.condition_residuals(self._auxiliaries.filled(self._build(coefficients)))

    @property
    def is_guess_zero(self) -> bool:
        """Whether functions are guessed, and all as zero."""
        series = [block for _, guessed in self._grids for block in guessed.values()]
        return bool(series) and not any(any(block.mantissas) for block in series)

    def constant(self, level: float) -> Iterate:
        """The iterate whose free functions all have this value."""
        u = self._build([mpf(0 if k else level) for f in self.free for k in self._terms(f)])
        try:
            return self._auxiliaries.filled(u)
        except UndefinedError:
            return u

    def fitted(self, height: int) -> tuple[float, Iterate]:
        """An arch of this height, bent to the conditions by Gauss-Newton steps; and its misfit."""
        arch = [height * mpf(c) for c in (1, 0.125, -0.5, -0.0625)]  # lopsided, to hold every mode
        c = [(arch[k] if k < len(arch) else mp.zero) for f in self.free for k in self._terms(f)]
        # Higher terms are used only where the lower ones cannot do it.
        weights = [
            mpf(2) ** (-20 * max(0, k + 2 - len(f))) for f in self.free for k in self._terms(f)
        ]
        try:
            misfit = self._misfit(c)
            log2_goal = max(map(log2, misfit)) - 30
            for _ in range(_FIT_STEPS if c else 0):
                if max(map(log2, misfit)) <= log2_goal:
                    break
                step = self._least_step(c, misfit, weights)
                trials = ([a - b / 2**k for a, b in zip(c, step)] for k in range(6))
                better = next(
                    (t for t in trials if mp.norm(self._misfit(t)) < mp.norm(misfit)), None
                )
                if better is None:
                    break
                c, misfit = better, self._misfit(better)
            return max(map(log2, misfit)), self._auxiliaries.filled(self._build(c))
        except UndefinedError:
            return math.inf, self._build(c)

    @cached_property
    def _clusters(self) -> list[tuple[list[int], list[int]]]:
        """Conditions, with the coefficients that they depend on. No two clusters share either."""
        conditions, owners = self._system.conditions, self._layout.owners
        linked: list[set[int]] = [set() for _ in conditions.formulas]
        for c, i in (key for key in conditions.partial_formulas if key[1] < len(conditions.values)):
            linked[c].add(owners[conditions.derivatives[i]])
        if self._system.equations.problem.auxiliary_count:  # these depend on the other functions
            linked = [set(owners)] * len(linked)
        clusters: list[tuple[list[int], set[int]]] = []
        for c, own in enumerate(linked):
            near = [cluster for cluster in clusters if cluster[1] & own]
            clusters = [cluster for cluster in clusters if not cluster[1] & own]
            clusters.append(
                ([*(d for rows, _ in near for d in rows), c], own.union(*(f for _, f in near)))
            )
        places = [owners[f[0]] for f in self.free for _ in self._terms(f)]
        return [(rows, [k for k, f in enumerate(places) if f in own]) for rows, own in clusters]

    def _least_step(self, c: list[mpf], misfit: list[mpf], weights: list[mpf]) -> list[mpf]:
        """The step of least weighted norm that removes the linearised misfit."""
        h, changes = mp.ldexp(max(map(abs, c)) or max(map(abs, misfit)), -48), []
        for moved in map(set, zip_longest(*(columns for _, columns in self._clusters))):
            after = self._misfit([value + h * (k in moved) for k, value in enumerate(c)])
            changes.append([(new - now) / h for new, now in zip(after, misfit)])
        step = [mp.zero] * len(c)
        for rows, columns in (cluster for cluster in self._clusters if cluster[1]):
            matrix = [[own[i] for own in changes[: len(columns)]] for i in rows]
            own = _least_solution(
                matrix, [misfit[i] for i in rows], [weights[k] for k in columns], h
            )
            for k, value in zip(columns, own):
                step[k] = value
        return step


def _least_solution(
    matrix: Sequence[Sequence[mpf]], misfit: Sequence[mpf], weights: Sequence[mpf], h: mpf
) -> list[mpf]:
    """Of matrix * step = misfit, where the matrix is from differences of size h."""
    rows, targets = [], []
    for row, target in zip(matrix, misfit):
        # A condition that no first-order change affects, as with y^2 at y = 0, is left out.
        if (size := max(map(abs, row))) * h > mp.ldexp(abs(target), -80):
            rows.append([entry / size for entry in row])
            targets.append(target / size)
    weighted = [[w * entry for w, entry in zip(weights, row)] for row in rows]
    gram = [[mp.fdot(a, b) for b in rows] for a in weighted]
    for i in range(len(gram)):
        gram[i][i] += mp.ldexp(1, -100)
    multipliers = BandedLU([Row(0, row) for row in gram], pivoting=True).solve(targets)
    return [mp.fdot(multipliers, column) for column in zip(*weighted)]
