"""The functions and constants that a problem may use, with their sympy and mpmath forms."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy
from mpmath import mp, mpf

from mpbern._numerics.limits import MAX_ARGUMENT_BITS
from mpbern._problem.symbols import RealPower

CONSTANTS = {
    "pi": sympy.pi,
    "Pi": sympy.pi,
    "PI": sympy.pi,
    "π": sympy.pi,
    "e": sympy.E,
    "EulerGamma": sympy.EulerGamma,
    "Catalan": sympy.Catalan,
    "GoldenRatio": sympy.GoldenRatio,
}
CONSTANT_VALUES = {
    sympy.pi: mp.pi,
    sympy.E: mp.e,
    sympy.EulerGamma: mp.euler,
    sympy.Catalan: mp.catalan,
    sympy.GoldenRatio: mp.phi,
}


def _bounded(function: Callable[..., Any]) -> Callable[..., Any]:
    """Refuse a huge argument, which would cost time and memory without end."""

    def call(*arguments: mpf) -> Any:
        if any(mp.mag(argument) > MAX_ARGUMENT_BITS for argument in arguments):
            raise OverflowError
        return function(*arguments)

    return call


def _power(base: mpf, exponent: mpf) -> Any:
    if mp.mag(exponent) > MAX_ARGUMENT_BITS:
        raise OverflowError
    return base**exponent


def _heaviside(x: mpf, at_zero: mpf = mp.one / 2) -> mpf:
    return mp.one if x > 0 else mp.zero if x < 0 else at_zero


def _same_names(names: str) -> dict[Any, Callable[..., Any]]:
    return {getattr(sympy, name): getattr(mp, name) for name in names.split()}


_Table = dict[Any, Callable[..., Any]]

_ANY_SIZE: _Table = {
    **_same_names("log asin acos atan acot asec acsc asinh acosh atanh acoth atan2 sign"),
    sympy.Pow: _power,
    RealPower: _power,
    sympy.Abs: abs,
    sympy.Heaviside: _heaviside,
    sympy.Min: min,
    sympy.Max: max,
}
_BOUNDED: _Table = {
    **_same_names("exp sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc floor"),
    **_same_names("erf erfc erfi erfinv fresnels fresnelc li airyai airybi"),
    **_same_names("besselj bessely besseli besselk"),
    sympy.ceiling: mp.ceil,
    sympy.airyaiprime: lambda x: mp.airyai(x, derivative=1),
    sympy.airybiprime: lambda x: mp.airybi(x, derivative=1),
    sympy.Ei: mp.ei,
    sympy.Si: mp.si,
    sympy.Ci: mp.ci,
    sympy.Shi: mp.shi,
    sympy.Chi: mp.chi,
    sympy.LambertW: lambda x, branch=0: mp.lambertw(x, int(branch)),
    sympy.elliptic_k: mp.ellipk,
    sympy.elliptic_e: mp.ellipe,
    sympy.elliptic_f: mp.ellipf,
}
# sympy expands these at integer arguments, at a cost that grows with the integer.
_EXPANDING: _Table = {
    **_same_names("gamma loggamma factorial binomial beta zeta polylog expint legendre hermite"),
    **_same_names("jacobi gegenbauer"),
    sympy.polygamma: lambda order, x: mp.psi(int(order), x),
    sympy.chebyshevt: mp.chebyt,
    sympy.chebyshevu: mp.chebyu,
    sympy.laguerre: lambda n, x: mp.laguerre(n, 0, x),
    sympy.assoc_laguerre: mp.laguerre,
    sympy.uppergamma: mp.gammainc,
    sympy.lowergamma: lambda s, x: mp.gammainc(s, 0, x),
}
EXPANDING = frozenset(_EXPANDING)
BOUNDED = frozenset(_BOUNDED) | EXPANDING
IMPLEMENTATIONS: _Table = {
    **_ANY_SIZE,
    **{function: _bounded(value) for function, value in {**_BOUNDED, **_EXPANDING}.items()},
}

# Functions that only mpmath has, by their number of arguments.
_MPMATH_ONLY = {
    1: "scorergi scorerhi rgamma barnesg altzeta expm1 log1p sinpi cospi sincpi e1 npdf ncdf",
    2: "struveh struvel angerj webere ber bei ker kei pcfd pcfu pcfv pcfw hyp0f1 clsin clcos agm",
    3: "hyp1f1 hyperu whitm whitw legenp legenq coulombf coulombg lommels1 lommels2",
    4: "hyp2f1 hyp1f2",
}
MPMATH_ARITY = {name: count for count, names in _MPMATH_ONLY.items() for name in names.split()}
MPMATH_IMPLEMENTATIONS = {name: _bounded(getattr(mp, name)) for name in MPMATH_ARITY}

# Typed names, in lower case.
NAMED: dict[str, Any] = {
    **{f.__name__.lower(): f for f in IMPLEMENTATIONS if f not in (sympy.Pow, RealPower)},
    **{f"arc{name}": getattr(sympy, f"a{name}") for name in "sin cos tan cot sec csc".split()},
    **{
        f"{prefix}{name}": getattr(sympy, f"a{name}")
        for name in ("sinh", "cosh", "tanh", "coth")
        for prefix in ("ar", "arc")
    },
    "ln": sympy.log,
    "sgn": sympy.sign,
    "step": sympy.Heaviside,
    "ceil": sympy.ceiling,
    "cosec": sympy.csc,
    "ai": sympy.airyai,
    "bi": sympy.airybi,
    "ellipk": sympy.elliptic_k,
    "ellipe": sympy.elliptic_e,
    "ellipf": sympy.elliptic_f,
    "chebyt": sympy.chebyshevt,
    "chebyu": sympy.chebyshevu,
    "gammainc": sympy.uppergamma,
}
