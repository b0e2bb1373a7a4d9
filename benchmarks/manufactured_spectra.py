"""Random eigenproblems whose whole spectrum is known in closed form."""

import random
from typing import Any, NamedTuple

import sympy
from mpmath import mp, mpf
from sympy import I, Rational, pi

import mpbern
from benchmarks.manufactured import fraction

_KNOWN = range(80)  # more values than any run reaches
_ENDS = "y(0) = 0, y(1) = 0"
_LINE = "y(-inf) = 0, y(inf) = 0"


class Known(NamedTuple):
    """A statement with the eigenvalue L, and its values as exact expressions."""

    equations: Any
    conditions: str
    constants: dict
    values: list
    has_lowest: bool = True


def _density(generator):
    """p = phi' for a map phi of [0, 1], and phi(1) - phi(0). Then -u'' is -(y'/p)'/p."""
    a, k = fraction(generator, -3, 3) / 4, generator.randint(1, 6)
    size = Rational(10) ** generator.randint(-6, 6)
    return f"({size}) (1 + ({a}) cos({k} x))", size * (1 + a * sympy.sin(k) / k)


def mapped(generator):
    """The string in another variable, shifted, with a fixed or a free end."""
    (p, length), is_free = _density(generator), generator.random() < 0.5
    shift = fraction(generator, -90, 90) / length**2
    values = [((k + 1 - Rational(int(is_free), 2)) * pi / length) ** 2 + shift for k in _KNOWN]
    conditions = "y(0) = 0, y'(1) = 0" if is_free else _ENDS
    return Known("-(y'/p)' + s p y = L p y", conditions, {"p": p, "s": shift}, values)


def periodic(generator):
    """With a phase: double values, narrow pairs, or a Hermitian problem that is complex."""
    p, length = _density(generator)
    turn = generator.choice([0, 1, Rational(1, 10 ** generator.randint(3, 12)), Rational(2, 7)])
    values = [((2 * k + turn) * pi / length) ** 2 for k in range(-40, 40)]
    conditions = "y(1) = w y(0), (y'/p)(1) = w*(y'/p)(0)"
    return Known("-(y'/p)' = L p y", conditions, {"p": p, "w": sympy.exp(I * pi * turn)}, values)


def drifting(generator):
    """y = e^g u, which is far from normal; and the spectrum turned in the plane."""
    g = f"({fraction(generator, -12, 12)}) + ({fraction(generator, -6, 6)}) x"
    turn = generator.choice([1, 1 + I * fraction(generator, -2, 2)])
    equation = "c (-y'' + 2g y' + (g' - g^2) y) = L y"
    return Known(equation, _ENDS, {"g": g, "c": turn}, [turn * ((k + 1) * pi) ** 2 for k in _KNOWN])


def coupled(generator):
    """u + v and u - v are strings, whose values may coincide, or nearly."""
    stiffness = generator.choice([1, 4, fraction(generator, 1, 3)])
    shift = generator.choice([0, Rational(1, 10**8), fraction(generator, -40, 40)])
    equations = ["-u'' - v'' = L (u + v)", "-a (u'' - v'') + s (u - v) = L (u - v)"]
    values = [a * ((k + 1) * pi) ** 2 + s for k in _KNOWN for a, s in ((1, 0), (stiffness, shift))]
    return Known(
        equations, "u(0) = u(1) = 0, v(0) = v(1) = 0", {"a": stiffness, "s": shift}, values
    )


def loaded_beam(generator):
    """The lowest mode need not have the fewest zeros."""
    load = fraction(generator, -50, 400)
    values = [((k + 1) * pi) ** 4 - load * ((k + 1) * pi) ** 2 for k in _KNOWN]
    return Known("y'''' + a y'' = L y", f"{_ENDS}, y''(0) = y''(1) = 0", {"a": load}, values)


def damped(generator):
    """A quadratic pencil, with some modes overdamped."""
    a = fraction(generator, 1, 9)
    values = [-a + s * sympy.sqrt(a**2 - ((k + 1) * pi) ** 2) for k in _KNOWN for s in (1, -1)]
    return Known("y'' = L^2 y + 2a L y", _ENDS, {"a": a}, values, has_lowest=False)


def jacobi(generator):
    """Two singular ends."""
    a, b = generator.randint(0, 3), generator.randint(0, 3)
    equation = "-(1 - x^2) y'' + (a - b + (a + b + 2) x) y' = L y"
    values = [sympy.Integer(k * (k + a + b + 1)) for k in _KNOWN]
    return Known(equation, "bounded(y(-1)), bounded(y(1))", {"a": a, "b": b}, values)


def oscillator(generator):
    """Off the origin, at any frequency."""
    w, centre = fraction(generator, 1, 40) / 8, fraction(generator, -3, 3)
    values = [(2 * k + 1) * w for k in _KNOWN]
    return Known("-y'' + w^2 (x - c)^2 y = L y", _LINE, {"w": w, "c": centre}, values)


def finite_well(generator):
    """Poeschl and Teller's, with a few bound states below its continuous spectrum."""
    n = generator.randint(0, 3) + Rational(generator.randint(3, 10), 10)
    values = [-((n - k) ** 2) for k in range(sympy.ceiling(n))]
    return Known("-y'' - n (n + 1) sech(x)^2 y = L y", _LINE, {"n": n}, values)


KINDS = (mapped, periodic, drifting, coupled, loaded_beam, damped, jacobi, oscillator, finite_well)


def check_spectrum(seed):
    """(the kind, the largest error over the promised one, the same over its estimate).

    A missed or spurious value shows as an error far above 1.
    """
    generator, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    known, count, digits = kind(generator), generator.randint(1, 5), generator.randint(6, 30)
    problem = mpbern.Problem(*known[:2], constants=known.constants, eigenvalue="L")
    with mp.workdps(150):
        true = [mp.mpmathify(sympy.N(value, 150)) for value in known.values]
        true, first, near = sorted(true, key=lambda z: z.real), 0, None
        if not known.has_lowest:
            near = complex(generator.uniform(-9, 3), generator.uniform(-30, 30))
        elif generator.random() < 0.3 and true[8:]:
            near = complex(true[generator.randint(2, 8)] * generator.uniform(0.9, 1.1)).real
        elif generator.random() < 0.4:
            first = generator.randint(1, 9)
        true = true if near is None else sorted(true, key=lambda z: abs(z - near))
        near = near and f"{near.real:.12g}" + f" + ({near.imag:.12g}) i" * bool(near.imag)
    found = mpbern.eigenvalues(problem, count, digits, near=near, first=first, progress=False)
    if len(found) != len(true := true[first : first + count]):
        return kind.__name__, mp.inf, mp.inf
    with mp.workdps(150):
        errors = [abs(a - b) for a, b in zip(found, true)]
        promise = (e / (abs(z) or 1) * mpf(10) ** digits for e, z in zip(errors, true))
        ratios = (e / estimate for e, estimate in zip(errors, found.errors) if e)
        return kind.__name__, max(promise, default=0), max(ratios, default=0)
