"""Stating an eigenproblem."""

import pickle

import pytest
import sympy

import mpbern
from mpbern import Problem, ProblemError

ENDS = "y(0) = y(1) = 0"
STRING = Problem("-y'' = E y", ENDS, eigenvalue="E")


def test_it_takes_no_normalising_condition():
    assert (STRING.eigenvalue, STRING.unknowns) == ("E", ("E",))
    assert str(STRING) == "-y'' = E*y; y(0) = 0, y(1) = 0; eigenvalue E; x in [0, 1]"
    assert pickle.loads(pickle.dumps(STRING)).eigenvalue == "E"
    assert Problem("y'' = y", ENDS).eigenvalue is None
    with pytest.raises(ProblemError, match="2 conditions"):
        Problem("-y'' = E y", f"{ENDS}, y'(0) = 0", eigenvalue="E")


def test_sympy_input_and_other_constants():
    x, y, name = sympy.Symbol("x"), sympy.Function("y"), sympy.Symbol("E")
    stated = Problem(sympy.Eq(-y(x).diff(x, 2), name * y(x)), {y(0): 0, y(1): 0}, eigenvalue=name)
    assert stated == STRING
    scaled = Problem("-k y'' = E y", ENDS, constants={"k": 1}, eigenvalue="E")
    assert scaled.with_constants({"k": 2}).eigenvalue == "E"


@pytest.mark.parametrize(
    ("equation", "conditions", "fault"),
    [
        ("-y'' = E y + 1", ENDS, "holds no function"),
        ("-y'' = E y", "y(0) = 0, y(1) = 1", "holds no function"),
        ("-y'' = E y^3", ENDS, "y\\*\\*3 .* is not linear"),
        ("-y'' = E abs(y)", ENDS, "is not linear"),
        ("-y'' = exp(E) y", ENDS, "no polynomial in E"),
        ("-y'' = y", "y(0) = 0, y'(1) = y(1)/E", "no polynomial in E"),
        ("-y'' = y", "y(0) = 0, y(E) = 0", "no polynomial in E"),
    ],
)
def test_anything_else_is_refused_by_name(equation, conditions, fault):
    with pytest.raises(ProblemError, match=f"{fault}.*use solve"):
        Problem(equation, conditions, eigenvalue="E")


def test_it_has_no_other_unknown():
    with pytest.raises(ProblemError, match="for k, use solve"):
        Problem("-k y'' = E y", ENDS, unknowns="k", eigenvalue="E")


@pytest.mark.parametrize(
    "call",
    [
        mpbern.solve,
        lambda problem: mpbern.approximate(problem, 4),
        lambda problem: mpbern.certify(problem, mpbern.Bernstein([0, 1, 0])),
        lambda problem: mpbern.sweep(problem, "k", [1, 2]),
    ],
)
def test_the_methods_for_one_solution_refuse_it(call):
    with pytest.raises(ProblemError, match=r"eigenproblem|unknown"):
        call(Problem("-k y'' = E y", ENDS, constants={"k": 1}, eigenvalue="E"))
