"""`follow`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mpmath import mp, mpf

from mpbern._errors import ProblemError
from mpbern._numerics.limits import whole_number
from mpbern._numerics.units import resolve_digits
from mpbern._problem.expressions.rounding import constant_value
from mpbern._problem.expressions.symbols import is_constant, real_symbol
from mpbern._problem.problem import Problem, model_of
from mpbern._problem.reading.reader import items_of, read_name
from mpbern._solvers.driver import solved
from mpbern._studies.branch import Branch
from mpbern._studies.reports import columns_of
from mpbern._studies.tracing import Request, traced

_START_DIGITS = 10


def follow(
    problem: Problem,
    constant: str,
    between: Sequence[Any],
    *,
    digits: int | None = None,
    guess: Any = None,
    report: Sequence[str] | str | None = None,
    max_folds: int = 20,
    max_degree: int = 2000,
    max_pieces: int = 5000,
    max_guard: int | None = None,
    max_seconds: float | None = None,
    progress: bool = True,
) -> Branch:
    """Follow a branch of solutions in one constant, around its folds.

    The path is traced at low precision, both ways from the constant's present value. Its folds and
    simple branch points keep the promise of `solve`, with the constant as an unknown scalar.

    Parameters
    ----------
    problem : Problem
    constant : str
        The name of one of its constants, in the equations, the conditions or the interval.
    between : pair of numbers or text
        The window, which holds the present value.
    digits : int, optional
        The default is ``max(32, mp.dps)``.
    guess : optional
        As for `solve`, at the present value. It chooses the branch.
    report : str or sequence of str, optional
        What to tabulate, as for `sweep`. The first is plotted.
    max_folds : int, default 20
    max_degree, max_pieces, max_guard : int, optional
        The limits of `solve`, for each point.
    max_seconds : float, optional
        For the first solution, and again for the branch. The default is that of `solve`.
    progress : bool, default True

    Returns
    -------
    Branch
        Also after a failure on the way, or Ctrl-C; its ``ends`` say why it stops.

    Raises
    ------
    ConvergenceError
        If no solution is found to start from.

    Examples
    --------
    >>> import mpmath
    >>> from mpbern import Problem
    >>> bratu = Problem("y'' + k exp(y) = 0", "y(0) = y(1) = 0", constants={"k": 3})
    >>> mpmath.nstr(follow(bratu, "k", (3, 4), digits=20).folds[0]["k"], 20)
    '3.5138307191251612062'
    """
    name, digits, model = read_name(constant), resolve_digits(digits, "digits"), model_of(problem)
    model.refuse_eigenproblem()
    window = _window(problem, name, between, digits)
    asked = None if report is None else tuple(map(str, items_of(report)))
    columns_of(problem, asked)  # a bad report is refused before any work
    max_folds = whole_number(max_folds, "max_folds", 0)
    limits = {
        "max_degree": max_degree,
        "max_pieces": max_pieces,
        "max_guard": max_guard,
        "max_seconds": max_seconds,
    }
    start = solved(problem, _START_DIGITS, guess, is_on_branch=True, progress=progress, **limits)
    request = Request(start.problem or problem, name, window, digits, asked, max_folds)
    return Branch(request.problem, name, digits, window, *traced(request, start, limits, progress))


def _window(problem: Problem, name: str, between: Any, digits: int) -> tuple[mpf, mpf]:
    if isinstance(between, str) or not hasattr(between, "__len__") or len(between) != 2:
        raise ProblemError(f"between must be a pair (low, high), got {between!r}")
    model = model_of(problem)
    if name not in problem.constants:
        problem.with_constants({name: 0})  # raises, and names the constants
    values = [model.constants[real_symbol(name)], *map(model.read, between)]
    for value in (value for value in values if not is_constant(value)):
        raise ProblemError(f"a branch takes finite real values of {name}, not {value}")
    with mp.workdps(digits + 20):
        present, *window = map(constant_value, values)
    low, high = sorted(window)
    if not (low <= present <= high and low < high):
        raise ProblemError(
            f"the window must have a width, and hold the present value {name} = {values[0]}"
        )
    return low, high
