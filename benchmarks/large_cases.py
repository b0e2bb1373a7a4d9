"""Timed runs as in `benchmarks.cases`: initial value problems, large systems and a spectrum."""

import json
import sys

from mpmath import mp, mpf

import mpbern
from benchmarks import peers
from benchmarks.cases import peak_megabytes, require, timed

DIGITS = 30
_PERIOD = "17.0652165601579625588917206249"  # of Arenstorf's orbit; Hairer, Noersett and Wanner
_EARTH, _MOON = "((u + m)^2 + v^2)^(3/2)", "((u - 1 + m)^2 + v^2)^(3/2)"


def _solved(digits, *statement, **options):
    solve, before = mpbern.solve, peak_megabytes()
    seconds, found = timed(
        lambda: solve(mpbern.Problem(*statement, **options), digits, progress=False)
    )
    return {"seconds": seconds, "growth": peak_megabytes() - before}, found


def lorenz(digits, end):
    """From (1, 1, 1), beside heyoka, which also checks the result."""
    import heyoka  # noqa: F401 (its import is not timed)

    equations = "x' = 10(y - x); y' = x (28 - z) - y; z' = x y - 8z/3"
    run, found = _solved(
        digits, equations, "x(0) = y(0) = z(0) = 1", interval=(0, end), variable="t"
    )
    run["peer"], value = timed(lambda: peers.heyoka_lorenz(digits, end))
    with mp.workdps(digits + 20):
        require(abs(found["x"](end) - value) < 20 * mpf(10) ** -digits, "Lorenz")
    return run


def pendulum():
    """From nearly upside down, over twelve periods; against Jacobi's elliptic function."""
    run, found = _solved(DIGITS, "y'' = -sin(y)", "y(0) = 3, y'(0) = 0", interval=(0, 200))
    with mp.workdps(DIGITS + 20):
        k = mp.sin(1.5)
        true = 2 * mp.asin(k * mp.ellipfun("cd", 200, k=k))
        require(abs(found(200) - true) <= found.errors["y"], "pendulum")
    return run


def three_bodies():
    """Arenstorf's orbit, which closes as far as its data have digits."""
    equations = [
        f"u'' = u + 2v' - (1 - m) (u + m)/{_EARTH} - m (u - 1 + m)/{_MOON}",
        f"v'' = v - 2u' - (1 - m) v/{_EARTH} - m v/{_MOON}",
    ]
    conditions = "u(0) = 0.994, u'(0) = v(0) = 0, v'(0) = -2.00158510637908252240537862224"
    options = {"constants": {"m": "0.012277471"}, "interval": (0, _PERIOD)}
    run, found = _solved(DIGITS, equations, conditions, **options)
    require(abs(found["v"](_PERIOD)) < 1e-25, "three bodies")
    return run


def van_der_pol():
    """Stiff, through two jumps; against scipy's Radau method."""
    from scipy.integrate import solve_ivp

    equation, conditions = "y'' = 1000 (1 - y^2) y' - y", "y(0) = 2, y'(0) = 0"
    run, found = _solved(DIGITS, equation, conditions, interval=(0, 2000))

    def rates(_, y):
        return y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]

    rough = solve_ivp(rates, (0, 2000), (2, 0), "Radau", rtol=1e-9, atol=1e-12).y[0, -1]
    require(abs(found(2000) - rough) < 1e-6, "van der Pol")
    return run


def _system(count, right_side, text):
    """u_k'' = right_side(u, k), from 0 to 1. It is checked by its defect."""
    names = [f"u{k}" for k in range(count)]
    equations = [f"{name}'' = {text(names, k)}" for k, name in enumerate(names)]
    run, found = _solved(DIGITS, equations, [f"{u}({x}) = {x}" for u in names for x in (0, 1)])
    with mp.workdps(DIGITS + 20):
        values = [found[name]("0.3") for name in names]
        defects = (found[f"{u}''"]("0.3") - right_side(values, k) for k, u in enumerate(names))
        require(max(map(abs, defects)) < 1e-27, "system")
    return run


def chain(count):
    """u_k'' = 2u_k - u_(k-1) - u_(k+1) + u_k^2."""
    return _system(
        count,
        lambda u, k: 3 * u[k] - sum(u[max(0, k - 1) : k + 2]) + u[k] ** 2,
        lambda u, k: f"3{u[k]} - ({' + '.join(u[max(0, k - 1) : k + 2])}) + {u[k]}^2",
    )


def dense(count):
    """u_k'' = (1 + k/n) u_k - (the mean of all)^2."""
    return _system(
        count,
        lambda u, k: (count + k) * u[k] / count - (sum(u) / count) ** 2,
        lambda u, k: f"{count + k}{u[k]}/{count} - ({' + '.join(u)})^2/{count**2}",
    )


def quartic(digits):
    """Its ten lowest levels, beside the dense solve in FLINT, which also checks them."""
    import flint  # noqa: F401 (its import is not timed)

    well = mpbern.Problem("-y'' + x^4 y = E y", "y(-inf) = y(inf) = 0", eigenvalue="E")
    seconds, found = timed(lambda: mpbern.eigenvalues(well, 10, digits, progress=False))
    peer, values = timed(lambda: peers.flint_quartic(digits))
    with mp.workdps(digits + 20):
        errors = (abs(a / b - 1) for a, b in zip(found, values, strict=True))
        require(max(errors) < mpf(10) ** -digits, "quartic")
    return {"seconds": seconds, "peer": peer}


if __name__ == "__main__":
    name, *words = sys.argv[1:]
    print(json.dumps(globals()[name](*map(int, words))))
