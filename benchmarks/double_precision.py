"""States an mpbern problem for scipy's `solve_bvp`, through its public sympy form."""

import numpy
import sympy
from scipy.integrate import solve_bvp


def scipy_solver(problem):
    """A function (mesh, start, tolerance) -> result, for two-point conditions and no scalars.

    Also returns the names of the rows of scipy's state, such as y and y'.
    """
    x = sympy.Symbol(problem.variable)
    constants = {sympy.Symbol(name): value for name, value in problem.constants.items()}
    equations = [(e.lhs - e.rhs).xreplace(constants) for e in problem.equations]
    state, tops, names = [], [], []
    for name in problem.functions:
        function = sympy.Function(name)(x)
        order = max(sympy.ode_order(equation, function) for equation in equations)
        state += [function.diff(x, r) for r in range(order)]
        names += [name + "'" * r for r in range(order)]
        tops.append(function.diff(x, order))
    symbols = {term: sympy.Dummy() for term in state + tops}
    plain = [equation.xreplace(symbols) for equation in equations]
    matrix, right = sympy.linear_eq_to_matrix(plain, [symbols[top] for top in tops])
    solved = dict(zip(tops, matrix.LUsolve(right)))
    slopes = [solved.get(term.diff(x), symbols[term.diff(x)]) for term in state]
    f = sympy.lambdify([x, [symbols[term] for term in state]], slopes)

    ends = [{term.subs(x, end): sympy.Dummy() for term in state} for end in problem.interval]
    conditions = [
        (c.lhs - c.rhs).xreplace(constants | ends[0] | ends[1]) for c in problem.conditions
    ]
    g = sympy.lambdify([list(end.values()) for end in ends], conditions)

    def run(mesh, start, tolerance):
        return solve_bvp(
            lambda points, values: numpy.array(numpy.broadcast_arrays(*f(points, values))),
            lambda left, right: numpy.array(g(left, right), dtype=float),
            mesh,
            start,
            tol=tolerance,
            max_nodes=200_000,
        )

    return run, names
