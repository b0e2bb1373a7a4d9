"""Iterates as vectors: sums on one mesh, and an inner product that hardly depends on the mesh.

    <u, v> = the mean over the measured j and over the pieces of sum_k u_jk v_jk / w_j^2
             + the sum over the scalars of u_s v_s / w_s^2,

where u_jk are Chebyshev coefficients. A piece counts half by its width and half by its number, so
that a thin layer has a say.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import mul
from typing import NamedTuple

from mpmath import mp, mpf

from mpbern._collocation.iterate import Iterate
from mpbern._collocation.linear_operator import LinearForm
from mpbern._numerics.blocks import Block
from mpbern._numerics.mpfs import power_of_two
from mpbern._numerics.units import Log2


def on_mesh_of(target: Iterate, u: Iterate) -> Iterate:
    """The iterate u on the grids of the target."""
    own = {(piece.grid.a, piece.grid.b): piece for piece in u.pieces}
    grids = (piece.grid for piece in target.pieces)
    return replace(
        u,
        pieces=[
            own[g.a, g.b].resized(g.n, g.bits) if (g.a, g.b) in own else u.resampled(g)
            for g in grids
        ],
    )


def combination(*terms: tuple[float, Iterate]) -> Iterate:
    """The sum of multiples of iterates, on the mesh of the first."""
    first = terms[0][1]
    total = replace(first.zero(), scalars=[mp.zero] * len(first.scalars))
    for factor, u in terms:
        total = total.plus(on_mesh_of(first, u), factor)
    return total


class Metric(NamedTuple):
    """By the w_j of all unknowns."""

    log2_scales: Sequence[Log2]

    def _parts(self, u: Iterate) -> Iterator[tuple[int, int, mpf]]:
        """Each piece and measured j, with the factor of its coordinates."""
        measured, length = u.layout.measured, u.cuts[-1] - u.cuts[0]
        for p, piece in enumerate(u.pieces):
            share = ((piece.grid.b - piece.grid.a) / length + 1 / len(u.pieces)) / 2
            for j in measured:
                yield p, j, power_of_two(math.log2(share / len(measured)) / 2 - self.log2_scales[j])

    def _scalar_factors(self, u: Iterate) -> list[mpf]:
        return [power_of_two(-scale) for scale in self.log2_scales[u.layout.derivative_count :]]

    def coordinates(self, u: Iterate) -> list[float]:
        """Orthonormal ones, for all iterates on one mesh. The scalars come last."""
        series = (u.pieces[p].derivatives[j].times(factor) for p, j, factor in self._parts(u))
        scalars = map(float, map(mul, u.scalars, self._scalar_factors(u)))
        return [*(value for own in series for value in own.floats()), *scalars]

    def dot(self, u: Iterate, v: Iterate) -> float:
        """On the mesh of u."""
        return sum(map(mul, self.coordinates(u), self.coordinates(on_mesh_of(u, v))))

    def norm(self, u: Iterate) -> float:
        """The length."""
        return math.hypot(*self.coordinates(u))

    def distance(self, u: Iterate, v: Iterate) -> float:
        """On the mesh of u."""
        return self.norm(u.plus(on_mesh_of(u, v), -1))

    def unit(self, u: Iterate) -> Iterate:
        """The multiple of length 1."""
        return combination((1 / self.norm(u), u))

    def form(self, u: Iterate) -> LinearForm:
        """The product with u, for iterates on its mesh."""
        terms: dict[tuple[int, int], Block] = {
            (p, j): u.pieces[p].derivatives[j].with_bits(64).times(factor * factor)
            for p, j, factor in self._parts(u)
        }
        scalars = (value * factor**2 for value, factor in zip(u.scalars, self._scalar_factors(u)))
        return LinearForm(
            on_scalars={s: weight for s, weight in enumerate(scalars) if weight},
            on_terms={key: weights for key, weights in terms.items() if any(weights.mantissas)},
        )


class Hyperplane:
    """The condition <normal, u - point> = 0, on whatever mesh u has."""

    def __init__(self, metric: Metric, point: Iterate, normal: Iterate) -> None:
        self._metric, self._point, self._normal = metric, point, normal
        self._known: dict[object, tuple[LinearForm, mpf]] = {}

    def __call__(self, u: Iterate) -> tuple[LinearForm, mpf]:
        """The form, and the value that it must have."""
        if (key := tuple((p.grid.a, p.grid.n, p.grid.bits) for p in u.pieces)) not in self._known:
            form = self._metric.form(on_mesh_of(u, self._normal))
            self._known[key] = form, form(on_mesh_of(u, self._point))
        return self._known[key]
