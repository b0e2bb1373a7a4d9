"""Keeps a sweep on one branch by a chain of solves, where no path can be traced.

That is so if a jump moves with the solution, as the equations then have no linearisation.

A step is accepted if the new solution lies near the one that the previous two extrapolate to. One
that lands on another branch misses it, and is halved.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from mpmath import mp, mpf

from mpbern._errors import MpbernError
from mpbern._numerics.conversion import to_fraction, to_mpf
from mpbern._polynomials.piecewise import PiecewiseBernstein
from mpbern._problem.problem import Problem
from mpbern._results.solution import Solution
from mpbern._solvers import solve

TRACKING_DIGITS = 8
_SAMPLES = 40
_REACH = 10
_SHORTEST_STEP = Fraction(1, 2**12)  # the first step is this short too, and measures the tangent
_MOST_SOLVES = 60
_BEND = 0.4  # the permitted miss, as a share of the predicted change
_NEGLIGIBLE = 0.004  # a miss of this share of the solution's size is always permitted
_FIRST_CHANGE = 0.1  # the share of its size by which the first step may change the solution

Profile = list[list[mpf]]  # each function at fixed shares of its interval; then each scalar


def by_short_solves(
    start: Solution,
    target: Problem,
    name: str,
    values: tuple[Fraction, Fraction],
    limits: dict[str, Any],
) -> Solution | None:
    """A guess for the target, from one value of the constant to another; None if that is lost."""

    def solve_at(t: Fraction, guess: Solution) -> Solution:
        first, last = values
        value = first + t * (last - first)
        if first * last > 0 and not Fraction(1, 4) < last / first < 4:  # go by equal factors
            value = first * to_fraction(to_mpf(last / first) ** to_mpf(t))
        problem = target if t == 1 else target.with_constants({name: value})
        return solve(problem, TRACKING_DIGITS, guess=guess, progress=False, **limits)

    with mp.workprec(64):
        return _follow_between(solve_at, start)


def _follow_between(
    solve_at: Callable[[Fraction, Solution], Solution], start: Solution
) -> Solution | None:
    """The solution at t = 1 on the branch through `start`, at t = 0; None if that is lost.

    `solve_at(t, guess)` solves the problem at the share t of the way.
    """
    path = [(Fraction(0), _profile(start))]
    sizes = list(map(mp.norm, path[0][1]))
    latest, step = start, _SHORTEST_STEP
    for _ in range(_MOST_SOLVES):
        t = min(Fraction(1), path[-1][0] + step)
        try:
            found = solve_at(t, latest)
        except MpbernError:
            continues = False
        else:
            profile = _profile(found)
            if len(path) > 1:  # what starts from zero has no size until a long step shows one
                sizes = [size or mp.norm(row) for size, row in zip(sizes, profile)]
            continues = _continues(path[-2:], t, profile, sizes)
        if continues and t == 1:
            return found
        if continues:
            step = 2 * step if len(path) > 1 else Fraction(1)
            path.append((t, profile))
            latest = found
        elif (step := (t - path[-1][0]) / 2) < _SHORTEST_STEP:
            break
    return None


def _profile(solution: Solution) -> Profile:
    rows = {}
    for name, function in solution.functions.items():
        a, b = (_within(end, function) for end in function.interval)
        rows[name] = function([a + (b - a) * (2 * j + 1) / (2 * _SAMPLES) for j in range(_SAMPLES)])
    rows |= {name: [value] for name, value in solution.parameters.items()}
    errors = solution.errors
    return [[v if abs(v) > errors[name] else mp.zero for v in row] for name, row in rows.items()]


def _within(end: Any, function: PiecewiseBernstein) -> Fraction:
    """For an infinite end, a point that is the same all along the branch."""
    if mp.isfinite(to_mpf(end)):
        return to_fraction(end)
    finite = [to_fraction(other) for other in function.interval if mp.isfinite(to_mpf(other))]
    return sum(finite, Fraction(_REACH if end > 0 else -_REACH))


def _continues(
    behind: Sequence[tuple[Fraction, Profile]], t: Fraction, found: Profile, sizes: Sequence[mpf]
) -> bool:
    (t0, older), (t1, newer) = behind[0], behind[-1]
    ratio = to_mpf((t - t1) / (t1 - t0)) if t1 else 0
    for before, now, after, size in zip(older, newer, found, sizes):
        change = [ratio * (v - u) for u, v in zip(before, now)]
        miss = mp.norm([w - v - c for v, c, w in zip(now, change, after)])
        floor = (_NEGLIGIBLE if t1 else _FIRST_CHANGE) * max(size, mp.norm(now))
        if floor and miss > max(_BEND * mp.norm(change), floor):
            return False
    return True
