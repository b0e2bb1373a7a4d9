"""Checks the promises of `solve` and `eigenvalues`: `python -m benchmarks.accuracy [PART]`.

Prints Markdown tables, and exits with 1 if a promise is broken or an estimate is too low.
"""

import argparse
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy
from mpmath import mp, mpf
from tqdm import tqdm

import mpbern
from benchmarks import truth
from benchmarks.double_precision import scipy_solver
from benchmarks.manufactured import manufacture
from benchmarks.manufactured_domains import manufacture_domain
from benchmarks.manufactured_kinds import manufacture_kind
from benchmarks.manufactured_spectra import check_spectrum
from benchmarks.references import REFERENCES

DIGITS = 30
_SCIPY_AGREEMENT = 1e-6


def orders(solution):
    """The order of each function, from the names that the promise covers."""
    return {
        name: sum(key.rstrip("'") == name for key in solution.errors) for name in solution.functions
    }


def check_reference(reference, eps):
    """(seconds, true error, estimate, whether all is well), at 30 digits."""
    problem, started = reference.problem(eps), time.perf_counter()
    try:
        solution = mpbern.solve(problem, DIGITS, guess=reference.guess, progress=False)
    except mpbern.ConvergenceError:
        return time.perf_counter() - started, None, None, not reference.solvable
    seconds, good = time.perf_counter() - started, reference.solvable
    if reference.exact:
        exact = {"y": truth.formula(reference.exact, problem.constants)}
    else:
        exact = mpbern.solve(problem, 50, guess=reference.guess, progress=False)
        if not reference.unknowns:
            good &= _scipy_difference(problem, solution) < _SCIPY_AGREEMENT
    error = max(
        truth.relative_error(solution[name], exact[name], order, DIGITS)
        for name, order in orders(solution).items()
    )
    if reference.known:
        good &= _has_known_value(solution, *reference.known)
    estimate = solution.error_estimate
    return seconds, error, estimate, good and error <= estimate <= mpf(10) ** -DIGITS


def _has_known_value(solution, name, text):
    name = name.removesuffix("(0)")
    with mp.workdps(50):
        value = solution[name] if name in solution.parameters else solution[name](0)
        last_place = mpf(10) ** -len(text.partition(".")[2])
        return abs(value - mpf(text)) <= last_place + solution.errors[name]


def _scipy_difference(problem, solution):
    """scipy starts from this solution, spoiled in the third digit, and must come back to it."""
    run, names = scipy_solver(problem)
    mesh = numpy.unique([float(point) for point in truth.points(solution[names[0]])])
    mesh = mesh[numpy.diff(mesh, prepend=-numpy.inf) > 1e-12]
    ours = numpy.array([solution[name](mesh) for name in names], dtype=float)
    result = run(mesh, ours * 1.001, 1e-8)
    differences = abs(result.sol(mesh) - ours).max(axis=1) / abs(ours).max(axis=1)
    return differences.max() if result.success else numpy.inf


def check_manufactured(seed, make=manufacture):
    """(the case, its true error, the estimate)."""
    case = make(seed)
    solution = mpbern.solve(case.problem, case.digits, guess=case.guess, progress=False)
    error = truth.relative_error(
        solution["y"], case.exact, case.problem.order, case.digits, case.weight_power
    )
    with mp.workdps(2 * case.digits):
        for name, value in case.scalars.items():
            error = max(error, abs(solution[name] * value.q / value.p - 1))
    return case, error, solution.error_estimate


def _short(value):
    return "raises" if value is None else mp.nstr(value, 2, min_fixed=0, max_fixed=0)


def references(_):
    """Every reference problem, at both levels."""
    print(
        "| Problem | eps | Seconds | True error | Estimate | Verdict |\n|---|---|---|---|---|---|"
    )
    verdicts = []
    for reference in REFERENCES:
        for eps in reference.eps:
            seconds, error, estimate, good = check_reference(reference, eps)
            cells = [reference.name, eps or "", f"{seconds:.2f}", _short(error), _short(estimate)]
            print("|", " | ".join(cells), "| ok |" if good else "| FAILED |", flush=True)
            verdicts.append(good)
    return all(verdicts)


def _outcome(make, seed):
    try:
        case, error, estimate = check_manufactured(seed, make)
    except mpbern.ConvergenceError as failure:
        return None, f"seed {seed}: {failure}"
    return case.kind, (float(error * 10**case.digits), float(error / estimate))


def _spectrum_outcome(seed):
    try:
        kind, *ratios = check_spectrum(seed)
    except mpbern.ConvergenceError as failure:
        return None, f"seed {seed}: {failure}"
    return kind, tuple(map(float, ratios))


def manufactured(count, make=manufacture):
    """Random problems, by their kind of condition."""
    return _summed_up(partial(_outcome, make), count)


def _summed_up(outcome_of, count):
    """The seeds run on all cores."""
    results = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for kind, outcome in tqdm(pool.map(outcome_of, range(count)), total=count, leave=False):
            results[kind].append(outcome)
    refused = results.pop(None, [])
    print("| Kind | Problems | Largest error / 10^-digits | Error / estimate, least to most |")
    print("|---|---|---|---|")
    for kind, pairs in sorted(results.items()):
        promise, ratio = zip(*pairs)
        print(
            f"| {kind} | {len(pairs)} | {max(promise):.2g} | {min(ratio):.2g} to {max(ratio):.2g} |"
        )
    print(f"\nNot solved: {len(refused)}", *refused, sep="\n")
    return not refused and all(max(pair) <= 1 for pairs in results.values() for pair in pairs)


def kinds(count):
    """Random problems of the kinds that are transformed; three for every ten of the others."""
    return manufactured(count * 3 // 10, manufacture_kind)


def domains(count):
    """Random problems that are complex or have open ends; one for every ten of the others."""
    return manufactured(count // 10, manufacture_domain)


def spectra(count):
    """Random eigenproblems; nine for every fifty of the others."""
    return _summed_up(_spectrum_outcome, count * 9 // 50)


def paper(_):
    """The paper's five examples."""
    precisions, good = (30, 100, 200), True
    print(
        "| Example |",
        " | ".join(f"Error at {d} digits" for d in precisions),
        "|\n|---|---|---|---|",
    )
    for example in map(mpbern.example, range(1, 6)):
        errors = []
        for digits in precisions:
            solution = mpbern.solve(example.problem, digits, progress=False)
            exact = truth.formula(example.solution)
            errors.append(truth.relative_error(solution["y"], exact, example.problem.order, digits))
            good &= errors[-1] <= solution.error_estimate <= mpf(10) ** -digits
        print(f"| {example.number} |", " | ".join(map(_short, errors)), "|", flush=True)
    return good


def main():
    """Run the chosen parts."""
    parts = {
        part.__name__: part for part in (references, manufactured, kinds, domains, spectra, paper)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="default: all")
    parser.add_argument("--count", type=int, default=1000, help="of manufactured problems")
    options = parser.parse_args()
    verdicts = []
    for name in [options.part] if options.part else parts:
        verdicts.append(parts[name](options.count))
        print()
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
