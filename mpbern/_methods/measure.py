"""The error of an approximation against a reference, as the paper measures it."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy
from mpmath import mp, mpf

from mpbern._errors import ProblemError
from mpbern._methods.newton.solution import as_function
from mpbern._numerics.limits import whole_number
from mpbern._numerics.precision import LEAST_DEFAULT_DIGITS, bits_of, log2, to_mpf
from mpbern._problem.program import EvaluationError, Program
from mpbern._problem.python_function import real_valued
from mpbern._problem.reader import read_function_of_x

PAPER_SAMPLES = 200
_GUARD_DIGITS = 10
_MEASURED_BITS = 50  # of the error, for an exact polynomial
_MOST_DIGITS = 1200  # an exact polynomial that agrees this far counts as equal


def max_error(approximation: Any, reference: Any, samples: int = PAPER_SAMPLES) -> mpf:
    """Return the paper's E_n: the largest error at equally spaced points, both ends included.

    Parameters
    ----------
    approximation : Bernstein, PiecewiseBernstein or Solution
    reference : callable, str or sympy.Expr
        The exact solution. A callable gets mpmath numbers, at the approximation's precision.
    samples : int, default 200
        The number M of steps between the points.

    Returns
    -------
    mpf
        A sampled maximum, so not a bound; `certify` proves one.

    Examples
    --------
    >>> from mpbern import Bernstein
    >>> print(max_error(Bernstein([0, 1]), "x^2"))
    0.25
    """
    return max(ErrorFunction(reference, samples)(approximation)[1])


class ErrorFunction:
    """|y - w| on a grid, for one reference y and any w. The values of y are computed once."""

    def __init__(self, reference: Any, samples: int = PAPER_SAMPLES) -> None:
        self._samples = whole_number(samples, "samples", 1, 10**6)
        self._reference = _reference_values(reference)
        self._known: dict[tuple[Any, ...], tuple[list[mpf], list[mpf]]] = {}

    def __call__(self, approximation: Any) -> tuple[list[mpf], list[mpf]]:
        """The points, and the error at each."""
        w = as_function(approximation)
        dps = max(w.dps or 0, LEAST_DEFAULT_DIGITS, mp.dps)
        while True:
            with mp.workdps(dps + _GUARD_DIGITS):
                points, exact = self._grid(w.interval)
                errors = [abs(y - value) for y, value in zip(exact, w(points))]
            visible = log2(max(errors)) > max(map(log2, exact)) - bits_of(dps) + _MEASURED_BITS
            if w.dps or visible:
                return points, errors
            if dps > _MOST_DIGITS:
                return points, [mp.zero] * len(points)
            dps *= 2

    def _grid(self, interval: tuple[Any, Any]) -> tuple[list[mpf], list[mpf]]:
        a, b = map(to_mpf, interval)
        if (key := (a, b, mp.prec)) not in self._known:
            steps = (to_mpf(Fraction(j, self._samples)) for j in range(self._samples + 1))
            points = [a * (1 - t) + b * t for t in steps]
            self._known[key] = points, self._reference(points)
        return self._known[key]


def _reference_values(reference: Any) -> Callable[[list[mpf]], list[mpf]]:
    """A function from points to the reference's values there, at the current precision."""
    if callable(reference) and not isinstance(reference, sympy.Expr):
        f = real_valued(reference, "the reference")
        return lambda points: list(map(f, points))
    expression, x = read_function_of_x(reference)
    program = Program([expression], [x])

    def values(points: list[mpf]) -> list[mpf]:
        try:
            return program([points])[0]
        except EvaluationError as error:
            place = mp.nstr(points[error.index], 8)
            raise ProblemError(f"the reference {error.reason} at {x} = {place}") from None

    return values
