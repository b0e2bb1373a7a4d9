"""Single timed runs. Each has its own process, so that nothing is cached for its precision.

`python -m benchmarks.cases NAME ARGUMENT...` prints one line of JSON. Every result is checked
against the exact solution, outside the timed part.
"""

import json
import resource
import sys
import time
from collections import defaultdict
from pathlib import Path

import mpmath
from mpmath import mp, mpf

import mpbern
from benchmarks import peers, truth
from mpbern._dual_bernstein import algorithm, floating

_REPEATS = 9

# equations, conditions, and the exact y; the Bratu solution has y(1/2) = log(2)
PROBLEMS = {
    "Example 1": ("y'' = y'^2 + 1", "y(0) = y(1) = 0", mpbern.example(1).solution),
    "Example 4": ("y''' = 4x y' + 2y", "y(0) = 1, y'(0) = y(1) = 0", mpbern.example(4).solution),
    "Bratu": (
        "y'' + 4 asinh(1)^2 exp(y) = 0",
        "y(0) = y(1) = 0",
        "log(2/cosh(asinh(1) (2x - 1))^2)",
    ),
    "Layer": ("y''/1000 + y' = 0", "y(0) = 1, y(1) = exp(-1000)", "exp(-1000x)"),
    "System": ("y' = z + (1 - y^2 - z^2)/8; z' = -y", "y(0) = 0, z(1) = cos(1)", "sin(x)"),
}
# The paper's examples as Python functions, for the literal transcription.
FUNCTIONS = {
    1: lambda x, y, y1: y1**2 + 1,
    2: lambda x, y, y1, y2, y3: -2 * y2 - y,
    3: lambda x, y, y1, y2, y3: y3**2 / y2,
    4: lambda x, y, y1, y2: 4 * x * y1 + 2 * y,
    5: lambda x, y, y1: -((x + 2) ** 2) * y,
}


def timed(function):
    """(seconds, result)."""
    started = time.perf_counter()
    result = function()
    return time.perf_counter() - started, result


def peak_megabytes():
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would count the parent process's peak too
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # in bytes, on macOS


def require(holds, what):
    """A wrong result ends the benchmark."""
    if not holds:
        raise SystemExit(f"wrong result: {what}")


def _solve(make_problem, exact, digits):
    before = peak_megabytes()
    seconds, solution = timed(lambda: mpbern.solve(make_problem(), digits, progress=False))
    megabytes = peak_megabytes()
    error = truth.relative_error(solution["y"], truth.formula(exact), 1, digits)
    require(error <= solution.error_estimate <= mpf(10) ** -digits, exact)
    return {"seconds": seconds, "megabytes": megabytes, "growth": megabytes - before}


def solve(name, digits):
    """`solve`, with the reading of the text."""
    equations, conditions, exact = PROBLEMS[name]
    return _solve(lambda: mpbern.Problem(equations, conditions), exact, digits)


def oscillation(length):
    """y'' = -y on a long interval."""
    return _solve(
        lambda: mpbern.Problem("y'' = -y", "y(0) = 0, y'(0) = 1", interval=(0, length)),
        "sin(x)",
        30,
    )


def peer(name, digits):
    """A yardstick on Example 1."""
    import flint  # noqa: F401 (its import is not timed)

    seconds, value = timed(lambda: getattr(peers, name)(digits))
    with mp.workdps(digits + 20):
        require(abs(value - mp.log(mp.cos(0.5))) < mpf(10) ** -digits, name)
    return {"seconds": seconds}


def scipy(name):
    """`solve_bvp` from zero, at the loosest tolerance that gives 12 digits, or else at its best."""
    import numpy

    from benchmarks.double_precision import scipy_solver

    equations, conditions, exact = PROBLEMS[name]
    run, names = scipy_solver(mpbern.Problem(equations, conditions))
    points = numpy.linspace(0, 1, 101) ** 3
    true = numpy.array([float(truth.formula(exact).subs("x", x).evalf(20)) for x in points])
    results = []
    for tolerance in 10.0 ** -numpy.arange(6, 14):
        arguments = numpy.linspace(0, 1, 11), numpy.zeros((len(names), 11)), tolerance
        seconds, found = timed(lambda arguments=arguments: run(*arguments))
        error = abs(found.sol(points)[0] - true).max() / abs(true).max()
        results.append({"error": error, "seconds": seconds})
        if error <= 1e-12:
            break
    return min(results, key=lambda result: result["error"])


def approximate(number, form):
    """One example to degree 20, as "text" or as a "function". Both sides have cached nodes."""
    example = mpbern.example(number)
    with mp.workdps(32):
        values = [mpmath.mpmathify(c.rhs.evalf(40)) for c in example.problem.conditions]
    k = {1: 1, 2: 2, 3: 4, 4: 2, 5: 2}[number]
    problem = example.problem
    if form == "function":
        exact = [condition.rhs for condition in problem.conditions]
        problem = mpbern.Problem.from_function(FUNCTIONS[number], left=exact[:k], right=exact[k:])
    runs = {
        "seconds": lambda: mpbern.approximate(problem, 20, progress=False),
        "peer": lambda: mpbern.Bernstein(
            peers.literal(FUNCTIONS[number], values[:k], values[k:], 20)
        ),
    }
    for run in runs.values():
        error = mpbern.max_error(run(), example.solution)
        require(abs(error - mpf(example.printed_errors[20])) < error / 100 + 1e-22, number)
    times = [[timed(run)[0] for run in runs.values()] for _ in range(_REPEATS)]
    return dict(zip(runs, map(min, zip(*times))))


def iteration(degree):
    """The last iteration on Example 1 at 32 digits, with its shadow, and each step's share."""
    spent = defaultdict(float)

    def watch(owner, name, label):
        original = getattr(owner, name)

        def watched(*arguments):
            seconds, result = timed(lambda: original(*arguments))
            spent[label] += seconds
            return result

        setattr(owner, name, watched)

    watch(algorithm, "outer_coefficients", "outer")
    watch(algorithm, "derivative_table", "derivatives")
    watch(floating.FloatingArithmetic, "integrals", "integrals")
    watch(algorithm, "project", "dual")
    watch(algorithm.Toeplitz, "inner_coefficients", "banded")
    example = mpbern.example(1)
    run = mpbern.iterates(example.problem, degree)
    while next(run).degree < degree - 1:
        pass
    spent.clear()
    seconds, w = timed(lambda: next(run))
    require(mpbern.max_error(w, example.solution) < max(10 ** (-0.8 * degree), 1e-32), degree)
    return {"seconds": seconds, "steps": dict(spent)}


if __name__ == "__main__":
    name, *words = sys.argv[1:]
    print(json.dumps(globals()[name](*(int(w) if w.isdigit() else w for w in words))))
