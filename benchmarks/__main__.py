"""Measures mpbern beside its yardsticks: `python -m benchmarks [--quick] [--plot FILE]`.

Prints Markdown tables, and exits with 1 if a target is missed. Run it on an idle machine.
"""

import argparse
import importlib.util
import json
import math
import os
import platform
import statistics
import subprocess
import sys
from functools import cache
from importlib.metadata import version

from benchmarks.cases import PROBLEMS, timed

_LONG_SECONDS = 3  # a shorter run is repeated, and its best time counts
_REPEATS = 3
_DIGITS = (30, 50, 100, 200, 500, 1000)
_DEGREES = (25, 50, 100, 200)
BACKENDS = {"with gmpy2": {}, "without gmpy2": {"MPMATH_NOGMPY": "1"}}
if not importlib.util.find_spec("gmpy2"):
    del BACKENDS["with gmpy2"]


def _process(backend, *words):
    command = [sys.executable, "-m", *map(str, words)]
    environment = {**os.environ, **BACKENDS[backend]}
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout


@cache
def measure(backend, *case):
    """One case of `benchmarks.cases`."""
    print(backend, *case, file=sys.stderr)
    runs = []
    while len(runs) < _REPEATS and (not runs or runs[0]["seconds"] < _LONG_SECONDS):
        runs.append(json.loads(_process(backend, "benchmarks.cases", *case)))
    return min(runs, key=lambda run: run["seconds"])


def seconds(backend, *case):
    """The time of one case."""
    return measure(backend, *case)["seconds"]


def table(title, head, rows):
    """Print a Markdown table."""
    lines = [head, ["---"] * len(head), *rows]
    cells = [[f"{c:.3g}" if isinstance(c, float) else str(c) for c in line] for line in lines]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in cells), sep="\n", flush=True)


def ratios(backend, quick):
    """(what, its least or greatest value, the measured one), for each target."""
    runs = [measure(backend, "approximate", number) for number in range(1, 6)]
    literal, ours = (sum(run[key] for run in runs) for key in ("literal", "seconds"))
    yield "`literal` / `approximate`, all five examples", ">= 12", literal / ours
    least = min(run["literal"] / run["seconds"] for run in runs)
    yield "The same, for the example where it is least", "", least
    for digits, target in ((100, 2), (200, 5)):
        ratio = seconds(backend, "peer", "flint_collocation", digits) / seconds(
            backend, "solve", "Example 1", digits
        )
        yield f"`flint_collocation` / `solve`, {digits} digits", f">= {target}", ratio
    if not quick:
        shooting = seconds(backend, "peer", "shooting", 100)
        yield (
            "`shooting` / `solve`, 100 digits",
            ">= 100",
            shooting / seconds(backend, "solve", "Example 1", 100),
        )
        thousand = measure(backend, "solve", "Example 1", 1000)
        yield "`shooting` at 100 digits / `solve` at 1000", ">= 1", shooting / thousand["seconds"]
        yield "Megabytes of the process at 1000 digits", "<= 1000", thousand["megabytes"]
    short, long = (measure(backend, "oscillation", length) for length in (200, 2000))
    yield "y'' = -y, [0, 2000] / [0, 200]: time", "<= 15", long["seconds"] / short["seconds"]
    yield "The same: memory that the solve adds", "<= 15", long["growth"] / short["growth"]
    whole = min(timed(lambda: _process(backend, "mpbern", "table"))[0] for _ in range(_REPEATS))
    yield "`mpbern table`, seconds for the whole process", "", whole


def targets(quick):
    """The table of targets. They apply to the first backend."""
    rows, missed = [], False
    for results in zip(*(ratios(backend, quick) for backend in BACKENDS)):
        what, target, value = results[0]
        sign, _, bound = target.partition(" ")
        met = not target or (value >= float(bound) if sign == ">=" else value <= float(bound))
        missed |= not met
        rows.append(
            [
                what,
                target,
                *(value for *_, value in results),
                "" if not target else "met" if met else "MISSED",
            ]
        )
    table("Targets", ["Work", "Target", *BACKENDS, ""], rows)
    return not missed


def iterations():
    """How the time of one iteration grows, and where it goes."""
    for backend in BACKENDS:
        runs = [measure(backend, "iteration", degree) for degree in _DEGREES]
        logarithms = [math.log(n) for n in _DEGREES], [math.log(run["seconds"]) for run in runs]
        exponent = statistics.linear_regression(*logarithms).slope
        rows = [
            [
                n,
                1000 * run["seconds"],
                *(f"{spent / run['seconds']:.0%}" for spent in run["steps"].values()),
            ]
            for n, run in zip(_DEGREES, runs)
        ]
        title = f"One iteration of Algorithm 3.1, {backend}: time grows as n^{exponent:.2f}"
        table(title, ["Degree", "Milliseconds", *runs[0]["steps"]], rows)


def problems():
    """Other problems, and double precision."""
    first, *others = BACKENDS
    head = ["Problem", "30 digits", "100 digits", *(f"{d}, {b}" for b in others for d in (30, 100))]
    rows = []
    for name in PROBLEMS:
        scipy = measure(first, "scipy", name)
        times = [
            seconds(backend, "solve", name, digits) for backend in BACKENDS for digits in (30, 100)
        ]
        rows.append(
            [
                name,
                *times,
                seconds(first, "solve", name, 12),
                scipy["seconds"],
                f"{scipy['error']:.0e}",
            ]
        )
    table("Seconds for `solve`", [*head, "12 digits", "`solve_bvp`", "Its error"], rows)


def curves(quick, path):
    """Time against digits, on Example 1."""
    first = next(iter(BACKENDS))
    digits = _DIGITS[:4] if quick else _DIGITS
    series = {
        f"solve, {b}": {d: seconds(b, "solve", "Example 1", d) for d in digits} for b in BACKENDS
    }
    for name, count in (("flint_collocation", 4), ("shooting", 1 if quick else 3)):
        series[name] = {d: seconds(first, "peer", name, d) for d in digits[:count]}
    rows = [[name, *(times.get(d, "") for d in digits)] for name, times in series.items()]
    table("Seconds against digits, Example 1", ["", *digits], rows)
    if path:
        from matplotlib.figure import Figure

        ax = Figure(figsize=(6, 3.8), layout="constrained").subplots()
        for name, times in series.items():
            ax.loglog(list(times), list(times.values()), "o-", label=name)
        ax.set_xticks(digits, map(str, digits))
        ax.minorticks_off()
        ax.set(xlabel="digits", ylabel="seconds", title="Example 1")
        ax.grid(alpha=0.3)
        ax.legend()
        ax.figure.savefig(path, dpi=120)


def main():
    """Run everything."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the runs of a minute or so")
    parser.add_argument("--plot", metavar="FILE", help="draw time against digits")
    options = parser.parse_args()
    packages = ", ".join(f"{name} {version(name)}" for name in ("mpmath", "python-flint", "scipy"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"Python {platform.python_version()}, {packages}; {machine}")
    met = targets(options.quick)
    iterations()
    problems()
    curves(options.quick, options.plot)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
