"""A first invariant pair for a group, from shooting.

On a circle around the group, the moments M_p of the responses T(z)^(-1) r, weighted with
((z - centre)/unit)^p, are X S^p C for some C, where S is scaled likewise. Complete pivoting picks
the values that fix the basis. Beyn, Linear Algebra Appl. 436 (2012), 3839-3863.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise, product
from operator import mul
from typing import Any, NamedTuple

from mpmath import mp

from mpbern._collocation.errors import LimitError
from mpbern._numerics.banded import BandedLU, Row
from mpbern._numerics.conversion import to_fraction
from mpbern._problem.expressions.symbols import Jet
from mpbern._problem.transforms.base import Guess
from mpbern._problem.transforms.invariant_pair import Pivot, column_name, entry_names
from mpbern._solvers.spectra.groups import Group
from mpbern._solvers.spectra.setting import Setting
from mpbern._solvers.spectra.shooting import Shooting

_CIRCLE_POINTS = 12
_PIECE_TURN = 24  # the sum of the norms of the cells in one piece of the collocation
_LEAST_TURN = 0.75  # a cell with a smaller norm is short for the sake of the coefficients


class Start(NamedTuple):
    """With the basis in which it is given."""

    guess: Guess
    pivots: list[Pivot]


def short_fraction(low: Fraction, high: Fraction) -> Fraction:
    """A decimal with few digits between these two."""
    step = Fraction(10) ** math.ceil(
        float(mp.log10(mp.mpf((high - low).numerator) / (high - low).denominator)) + 1
    )
    while not low <= (point := round((low + high) / 2 / step) * step) <= high:
        step /= 10
    return point


def start_for(setting: Setting, group: Group, is_complex: bool) -> Start:
    """The functions are broken lines through the nodes."""
    pencil, size = setting.pencil, group.size
    shooting, names = setting.shooting([group.centre]), list(pencil.model.orders)
    x = [pencil.x(s) for s in shooting.nodes]
    shifts = min(size, max(1, pencil.degree))
    moments = _moments(shooting, group, 2 * size, is_complex)

    def row(power: int, node: int, f: int) -> list[complex]:
        return [own[node][f] for p in range(size) for own in moments[power + p]]

    fixed = set(pencil.points)
    candidates = {
        key: [math.sqrt(x[key[1] + 1] - x[key[1] - 1]) * value for value in row(*key)]
        for key in product(range(shifts), range(1, len(x) - 1), range(len(names)))
        if shooting.nodes[key[1]] not in fixed and pencil.core.orders[names[key[2]]]
    }
    keys, columns = _pivots(candidates, size)
    lu = BandedLU([Row(0, [row(*key)[c] for key in keys]) for c in columns], pivoting=True)

    def in_basis(*key: int) -> list[complex]:
        values = row(*key)
        return lu.solve([values[c] for c in columns])

    number = mp.mpc if is_complex else mp.mpf
    entries = (number(1 + value) for power, *place in keys for value in in_basis(power + 1, *place))
    functions = {
        column_name(name, i, size): _broken_line(x, values, number)
        for f, name in enumerate(names)
        for i, values in enumerate(zip(*(in_basis(0, node, f) for node in range(len(x)))))
    }
    for _, node, _ in keys:
        slack = min(x[node + 1] - x[node], x[node] - x[node - 1]) / 64
        x[node] = (
            short_fraction(x[node] - slack, x[node] + slack)
            if x[node].denominator > 10**6
            else x[node]
        )
    pivots = [Pivot(names[f], x[node], power) for power, node, f in keys]
    turns = {end.side: end.last_turn(group.centre) for end in setting.ends if end.is_settled}
    reaches = {
        end.side: pencil.x(
            end.s(turns[end.side] + 3 if end.is_settled else end.cut(group.centre, 8))
        )
        for end in setting.ends
    }
    span = [end.s(turns[end.side]) if end.is_settled else None for end in setting.ends]
    bounds = {
        end.side: s for end, s in zip(setting.ends, span) if s is not None and not end.is_infinite
    }
    cuts = _cuts(shooting, x, {node for _, node, _ in keys}, bounds)
    return Start(
        Guess(functions, dict(zip(entry_names(size), entries)), cuts, True, reaches), pivots
    )


def _moments(shooting: Shooting, group: Group, count: int, is_complex: bool) -> list[Any]:
    """By the power, the right side, the node and the function."""
    pencil, layout = shooting.pencil, shooting.pencil.layout
    places = [pencil.index[Jet.of(name)] for name in pencil.model.orders]
    points, radius = (
        (_CIRCLE_POINTS, 1.2 * group.radius) if group.size > 1 else (2, group.radius / 8)
    )
    offsets = [cmath.rect(radius, math.pi * (2 * k + 1) / points) for k in range(points)]

    def functions(node: int, y: Sequence[complex], z: complex) -> list[complex]:
        return [
            y[layout.lower.index(j)]
            if j in layout.lower
            else sum(map(mul, shooting.sample_at(node).highest(z)[layout.highest.index(j)], y))
            for j in places
        ]

    values = [
        [
            [functions(i, y, z) for i, y in enumerate(own)]
            for own in shooting.responses(z, group.size)
        ]
        for z in (group.centre + offset for offset in offsets)
    ]

    def moment(p: int) -> list[Any]:
        weights = [offset / radius * (offset / group.unit) ** p for offset in offsets]
        sums = (
            ([sum(map(mul, weights, own)) for own in zip(*at_node)] for at_node in zip(*response))
            for response in zip(*values)
        )
        return [[row if is_complex else [v.real for v in row] for row in own] for own in sums]

    return list(map(moment, range(count)))


def _pivots(rows: dict[Any, list[complex]], count: int) -> tuple[list[Any], list[int]]:
    """The first rows and columns of elimination with complete pivoting."""
    keys, columns = [], []
    for _ in range(count):
        size, key, column = max(
            (abs(v), key, c) for key, own in rows.items() for c, v in enumerate(own)
        )
        if not 0 < size < math.inf:
            raise LimitError("the modes vary too much in size for double precision to start them")
        top = rows.pop(key)
        rows = {
            k: [a - own[column] / top[column] * b for a, b in zip(own, top)]
            for k, own in rows.items()
        }
        keys.append(key)
        columns.append(column)
    return keys, columns


def _broken_line(
    x: Sequence[Fraction], values: Sequence[complex], number: Any
) -> Callable[[list[Any]], list[Any]]:
    """Constant beyond its ends."""
    origin = x[len(x) // 2]
    places = [float(own - origin) for own in x]

    def value(point: float) -> complex:
        k = bisect_left(places, point)
        if not 0 < k < len(places):
            return values[-(k > 0)]
        return values[k] + (values[k - 1] - values[k]) * (places[k] - point) / (
            places[k] - places[k - 1]
        )

    return lambda points: [number(value(float(to_fraction(point) - origin))) for point in points]


def _cuts(
    shooting: Shooting, x: Sequence[Fraction], pivots: set[int], bounds: dict[int, Fraction]
) -> set[Fraction]:
    """Pieces that resolve the modes. They are not graded at a singular end: it may be smooth."""
    fixed = {
        0,
        len(x) - 1,
        *pivots,
        *(i for i, s in enumerate(shooting.nodes) if s in shooting.pencil.points),
    }
    turns = [0.0]
    for s, step in zip(shooting.nodes, shooting.steps):
        is_quiet = step is None or any(side * (s - bound) > 0 for side, bound in bounds.items())
        turn = 0 if is_quiet or step is None else max(shooting.mesh[step].norm, _LEAST_TURN)
        turns.append(turns[-1] + turn)
    cuts = set()
    for first, last in pairwise(sorted(fixed)):
        count = math.ceil((turn := turns[last] - turns[first]) / _PIECE_TURN)
        for i in (bisect_left(turns, turns[first] + turn * k / count) for k in range(1, count)):
            cuts |= (
                {short_fraction((x[i - 1] + x[i]) / 2, x[i])}
                if first < i < last and x[i - 1] < x[i]
                else set()
            )
    return cuts
