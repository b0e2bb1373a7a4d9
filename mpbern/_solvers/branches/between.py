"""The solutions of a traced branch at one value of its constant.

The guess is a mean of the two neighbours. Next to a point where the constant turns back, the
solution moves like the square root of the distance from it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from mpmath import mp, mpf

from mpbern._errors import ConvergenceError, ProblemError
from mpbern._numerics.units import Digits
from mpbern._problem.expressions.rounding import constant_value
from mpbern._problem.expressions.symbols import is_constant, real_symbol
from mpbern._problem.problem import Problem, model_of
from mpbern._results.ordering import compare_solutions
from mpbern._results.solution import Solution
from mpbern._solvers.branches.follower import Node
from mpbern._solvers.driver import solved
from mpbern._solvers.guess import close_guess

_END_SLACK = 2.0**-16  # of the last step; the end of a branch is known only roughly


def solutions_at(
    problem: Problem,
    name: str,
    nodes: Sequence[Node],
    is_loop: bool,
    digits: Digits,
    limits: Mapping[str, Any],
) -> list[Solution]:
    """At the value that the constant has in this problem."""
    model = model_of(problem)
    if not is_constant(stated := model.constants[real_symbol(name)]):
        raise ProblemError(f"a branch takes finite real values of {name}, not {stated}")
    found: list[Solution] = []
    with mp.workdps(digits + 20):
        for parts in _means([*nodes, *nodes[:is_loop]], name, constant_value(stated), is_loop):
            if len(parts) == 1:
                found.append(parts[0][1])
                continue
            found.append(
                solved(problem, digits, close_guess(parts, model), is_on_branch=True, **limits)
            )
            if found[1:] and not compare_solutions(*found[-2:]):
                raise ConvergenceError(
                    f"{name} = {stated} is too near a fold for its two solutions to be told apart",
                    found[-1],
                )
    return found


def _means(
    nodes: Sequence[Node], name: str, value: mpf, is_loop: bool
) -> Iterator[list[tuple[mpf, Solution]]]:
    """Weighted neighbours; or a special point alone, if the value is its own."""
    solutions = [node.solution for node in nodes]
    values = [own[name] for own in solutions]
    is_there = [
        bool(own.digits) and abs(own[name] - value) <= own.errors[name] for own in solutions
    ]
    turns = [
        False,
        *((b - a) * (c - b) < 0 for a, b, c in zip(values, values[1:], values[2:])),
        False,
    ]
    last = len(nodes) - 2
    for k, (a, b) in enumerate(pairwise(values)):
        if is_there[k] or (is_there[k + 1] and k == last and not is_loop):
            yield [(mp.one, solutions[k + (not is_there[k])])]
        share = (value - a) / (b - a) if a != b else -1
        low, high = (_END_SLACK * (k == end and not is_loop) for end in (0, last))
        if -low <= share < 1 + high and not (is_there[k] or is_there[k + 1]):
            share = min(max(share, 0), 1)
            share = (
                mp.sqrt(share) if turns[k] else 1 - mp.sqrt(1 - share) if turns[k + 1] else share
            )
            yield [(1 - share, solutions[k]), (share, solutions[k + 1])]
