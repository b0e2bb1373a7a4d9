"""A sweep over a constant, in which each solution is the guess for the next."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy
from mpmath import mp

from mpbern._errors import ProblemError
from mpbern._numerics.conversion import to_fraction, to_mpf
from mpbern._numerics.printing import supported_text
from mpbern._numerics.units import resolve_digits
from mpbern._problem.evaluation.complex_parts import part_names
from mpbern._problem.evaluation.features import exact_point
from mpbern._problem.expressions.rounding import constant_value
from mpbern._problem.expressions.symbols import IMAGINARY_UNIT, INFINITY, At, real_symbol
from mpbern._problem.problem import Problem, model_of
from mpbern._problem.reading.reader import items_of, read_expression, read_name
from mpbern._problem.reading.vocabulary import Vocabulary
from mpbern._results.solution import Solution, value_with_error
from mpbern._solvers import has_one_solution, solve
from mpbern._studies.runner import run_cases
from mpbern._studies.study import Cell, Study, error_cell
from mpbern._studies.tracking import TRACKING_DIGITS, follow_between


def sweep(
    problem: Problem,
    constant: str,
    values: Iterable[Any],
    *,
    report: Sequence[str] | str | None = None,
    digits: int | None = None,
    guess: Any = None,
    progress: bool = True,
    **limits: Any,
) -> Study:
    """Solve for each value of a constant in turn, starting from the last solution found.

    Between two values it takes whatever shorter steps keep it on one branch of solutions; where
    that fails, a note says so. The cases depend on each other, so they run here and in order.

    Parameters
    ----------
    problem : Problem
    constant : str
        The name of one of the problem's constants.
    values : iterable
        Numbers or text.
    report : str or sequence of str, optional
        What to tabulate: unknown scalars, and values at points such as ``"y'(0)"``. The default is
        the scalars, and each function at the middle of the interval, or 1 into a half-line.
    digits, guess, progress
        As for `solve`; the guess is for the first value.
    **limits
        ``max_seconds`` and the other limits of `solve`, for each value.

    Returns
    -------
    Study
        Each number has only the digits that the error estimate supports. ``solutions`` holds the
        solutions.

    Examples
    --------
    >>> from mpbern import Problem
    >>> bratu = Problem("y'' + k exp(y) = 0", "y(0) = y(1) = 0", constants={"k": 1})
    >>> sweep(bratu, "k", [1, 2], report="y'(0)", digits=8)["y'(0)"]
    [Decimal('0.54935273'), Decimal('1.2482175')]
    """
    name, digits = read_name(constant), resolve_digits(digits, "digits")
    model_of(problem).refuse_eigenproblem()
    for unknown in limits.keys() - {"max_degree", "max_pieces", "max_guard", "max_seconds"}:
        raise TypeError(f"sweep() got an unexpected keyword argument {unknown!r}")
    problems = [problem.with_constants({name: value}) for value in items_of(values)]
    if not problems:
        raise ProblemError("values is empty")
    for each in problems:
        model_of(each).require_numbers()
    asked = None if report is None else items_of(report)
    for each in (each for each in problems if _value(each, name).has(IMAGINARY_UNIT, INFINITY)):
        raise ProblemError(f"a sweep takes finite real values, not {_value(each, name)}")
    quantities = [_in_columns(_quantities(each, asked), each) for each in problems]
    latest: list[Solution] = []
    notes = []

    def case(each: Problem) -> Solution:
        start = _on_the_same_branch(latest[-1], each, name, limits) if latest else guess
        is_lost = bool(latest) and start is None
        found = solve(
            each, digits, guess=latest[-1] if is_lost else start, progress=False, **limits
        )
        if is_lost:
            before, after = (_decimal(_value(s.problem, name), digits) for s in (latest[-1], found))
            notes.append(
                f"The branch could not be followed from {name} = {before} to {after}, so the "
                "solution there may lie on another."
            )
        latest.append(found)
        return found

    outcomes = run_cases(
        case, enumerate((each,) for each in problems), len(problems), None, progress
    )
    ended, rows = outcomes.ended(range(len(problems))), []
    for index in ended:
        found = outcomes.results.get(index)
        cells = [
            _cell(found, *quantity) if found else None for quantity in quantities[index].values()
        ]
        estimate = error_cell(found.error_estimate) if found else None
        rows.append((_decimal(_value(problems[index], name), digits), *cells, estimate))
    return Study(
        f"Sweep over {name}, at {digits} digits",
        (name, *quantities[0], "error estimate"),
        tuple(rows),
        errors=("error estimate",),
        plotted=(name, *quantities[0]),
        notes=tuple(notes),
        failures=tuple(f"{name} = {rows[i][0]}: {why}" for i, why in outcomes.failures.items()),
        interrupted=outcomes.interrupted,
        solutions=tuple(outcomes.results.get(index) for index in ended),
    )


def _value(problem: Any, name: str) -> sympy.Expr:
    return model_of(problem).constants[real_symbol(name)]


def _on_the_same_branch(
    solution: Solution, target: Problem, name: str, limits: dict[str, Any]
) -> Solution | None:
    """A guess for the target problem that lies on this solution's branch; None if that is lost."""
    ends = [exact_point(_value(each, name), 100) for each in (solution.problem, target)]
    if ends[0] == ends[1] or has_one_solution(model_of(target)):
        return solution

    def solve_at(t: Fraction, guess: Solution) -> Solution:
        first, last = ends
        value = first + t * (last - first)
        if first * last > 0 and not Fraction(1, 4) < last / first < 4:  # go by equal factors
            value = first * to_fraction(to_mpf(last / first) ** to_mpf(t))
        problem = target if t == 1 else target.with_constants({name: value})
        return solve(problem, TRACKING_DIGITS, guess=guess, progress=False, **limits)

    with mp.workprec(64):
        return follow_between(solve_at, solution)


def _quantities(problem: Problem, asked: Sequence[Any] | None) -> dict[str, sympy.Expr]:
    """Each column's name, with a scalar or a value at a point."""
    model = model_of(problem)
    if asked is None:
        a, b = model.interval
        middle = (a + b) / 2 if not (a + b).has(INFINITY) else a + 1 if b == INFINITY else b - 1
        label = middle if a.has(INFINITY) or b.has(INFINITY) else "middle"
        middles = {f"{j}({label})": At(j, middle) for j in model.jets if not j.order}
        return {**{str(scalar): scalar for scalar in model.unknowns}, **middles}
    names = Vocabulary(
        problem.variable, list(problem.functions), {*problem.constants, *problem.unknowns}
    )
    quantities = {}
    for text in asked:
        quantity = model.with_values(read_expression(text, names, condition=True))
        at_point = (
            isinstance(quantity, At)
            and quantity.is_plain
            and quantity.args[1].free_symbols <= {INFINITY, *model.unknowns}
        )
        if at_point and quantity.args[0].order < max(1, model.orders[quantity.args[0].function]):
            model.check_inside(quantity.args[1])
        elif quantity not in model.unknowns:
            raise ProblemError(
                f"cannot report {text!r}: ask for an unknown scalar, or for a function or a "
                "derivative below its order at a point, such as y'(0)"
            )
        quantities[str(text)] = quantity
    return quantities


def _in_columns(
    quantities: dict[str, sympy.Expr], problem: Problem
) -> dict[str, tuple[sympy.Expr, int]]:
    """A complex problem has a column for each part; with the part's index."""
    if not model_of(problem).is_complex:
        return {name: (quantity, 0) for name, quantity in quantities.items()}
    return {own: (q, k) for name, q in quantities.items() for k, own in enumerate(part_names(name))}


def _cell(solution: Solution, quantity: sympy.Expr, part: int) -> Cell:
    if isinstance(quantity, At):
        point = model_of(solution.problem).at_scalars(quantity.args[1], solution.parameters)
        try:
            value, error = value_with_error(solution, str(quantity.args[0]), point)
        except ProblemError:  # it is unbounded there, or an unknown end has passed the point
            return None
    else:
        value, error = solution[str(quantity)], solution.errors[str(quantity)]
    return Decimal(supported_text((value.real, value.imag)[part], error, solution.digits))


def _decimal(value: sympy.Expr, digits: int) -> Decimal:
    """A value of the constant: in full if its decimal ends."""
    ends = value.is_Rational and not 10 ** value.q.bit_length() % value.q
    length = max(digits, 15) + ((value.p * value.q).bit_length() if ends else 0)
    with mp.workdps(length + 5):
        return Decimal(mp.nstr(constant_value(value), length).removesuffix(".0"))
