"""Locates a kink or a jump that the formulas do not show: one in a Python function, or in abs(y)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from mpmath import mp, mpf

from mpbern._methods.newton.iterate import Iterate, Piece
from mpbern._methods.newton.system import System, UndefinedError
from mpbern._numerics.precision import log2, to_fraction, to_mpf

END_BITS = 12  # checks come this much less near to the end of a piece than the tolerance

# Each zoom keeps the stencil of the largest sixth difference, a quarter of the window. That
# shrinks the difference of a smooth function by 12 bits, and that of |x|^p by only 2p.
_ORDER = 6
_FIRST_STEPS, _STEPS = 64, 24
_SMOOTH_BITS = 10


def find_edge(system: System, u: Iterate, piece: Piece, accuracy: int) -> Fraction | None:
    """A point strictly inside the piece where the equations, along the iterate, are not smooth."""
    if not system.equations.may_kink:
        return None
    # The top derivatives ring with the edge, so they are held constant.
    tops = piece.layout.tops
    calm = [s.section(0, 1) if j in tops else s for j, s in enumerate(piece.levels)]
    piece, grid = replace(piece, levels=calm), piece.grid
    with mp.workprec(4 * grid.bits):
        margin = mp.ldexp(grid.radius, END_BITS - accuracy)
        first, last = to_mpf(grid.a) + margin, to_mpf(grid.b) - margin
        for equation in range(len(tops)):

            def values(x: list[mpf], equation: int = equation) -> list[mpf]:
                inputs = system.equations.at_points(piece, u.scalars, x)
                return system.run(system.equations.residuals, inputs)[equation]

            try:
                edge = _zoom(values, first, last, mp.ldexp(margin, -2 * END_BITS))
            except UndefinedError:
                return None
            if edge is not None and first + margin / 8 < edge < last - margin / 8:
                with mp.workprec(grid.bits):
                    return to_fraction(+edge)
    return None


def _zoom(f: Callable[[list[mpf]], list[mpf]], a: mpf, b: mpf, width: mpf) -> mpf | None:
    sizes: list[float] = []
    while b - a > width:
        steps = _STEPS if sizes else _FIRST_STEPS
        x = mp.linspace(a, b, steps + 1)
        differences = f(x)
        for _ in range(_ORDER):
            differences = [right - left for left, right in pairwise(differences)]
        size, start = max((log2(d), i) for i, d in enumerate(differences))
        sizes.append(size)
        if size == -math.inf or (len(sizes) > 2 and size < sizes[-3] - 2 * _SMOOTH_BITS):
            return None
        a, b = x[start], x[start + _ORDER]
    return (a + b) / 2
