"""Meshes for shooting: cells are halved until their propagators are right for some lambdas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import compress, pairwise
from typing import NamedTuple

from mpbern._solvers.spectra.magnus import GAUSS_POINTS, Batches, Stencil
from mpbern._solvers.spectra.pencil import Pencil

_LARGEST_NORM = 2.5  # below pi, so that a solution has at most one zero in a cell
_LEAST_CELLS = 8
_MOST_HALVINGS = 90
_MOST_UNDEFINED = 64  # cells without values, before the equations count as having none


class Span:
    """A part of the interval, which keeps its samples and its halves for all meshes."""

    stencil: Stencil | None = None  # None also if the equations have no values
    is_sampled = False

    def __init__(self, a: Fraction, b: Fraction) -> None:
        self.a, self.b, self.width = a, b, float(b - a)

    @cached_property
    def halves(self) -> tuple[Span, Span]:
        """The left one and the right one."""
        middle = (self.a + self.b) / 2
        return Span(self.a, middle), Span(middle, self.b)


class Cell(NamedTuple):
    """A span that is short enough."""

    span: Span
    stencil: Stencil
    norm: float  # of h |B|: about the angle by which a solution may turn
    units: tuple[float, ...]  # of Y


class Meshes:
    """All meshes of one pencil."""

    def __init__(self, pencil: Pencil) -> None:
        self._pencil = pencil
        self._roots: dict[tuple[Fraction, Fraction], Span] = {}

    def _sample(self, spans: Sequence[Span]) -> None:
        new = [span for span in spans if not span.is_sampled]
        points = [s.a + width * t for s in new for width in [s.b - s.a] for t in GAUSS_POINTS]
        samples = iter(self._pencil.sampled(points))
        for span, *own in zip(new, samples, samples, samples):
            span.is_sampled = True
            span.stencil = Stencil(span.width, list(filter(None, own))) if all(own) else None

    def _batches(self, spans: Sequence[Span]) -> Batches:
        return Batches(self._pencil.size, [span.stencil for span in spans if span.stencil])

    def mesh(
        self, probes: Sequence[complex], cuts: Mapping[int, Fraction], tolerance: float
    ) -> list[Cell]:
        """From left to right. At an open end, the last cell reaches the cut or goes past it."""
        points = list(self._pencil.points)
        for side, cut in cuts.items():
            start, step = points[-(side > 0)], 1
            while side * (cut - points[-(side > 0)]) > 0:
                points.insert(len(points) * (side > 0), start + side * step)
                step *= 2
        low, high = (cuts.get(side, points[-(side > 0)]) for side in (-1, 1))
        parts: list[Span | Cell] = [
            self._roots.setdefault(ends, Span(*ends)) for ends in pairwise(points)
        ]
        for _ in range(_MOST_HALVINGS):
            while isinstance(parts[0], Span) and parts[0].b <= low:
                del parts[0]
            while isinstance(parts[-1], Span) and parts[-1].a >= high:
                del parts[-1]
            if not (pending := [part for part in parts if isinstance(part, Span)]):
                return [part for part in parts if isinstance(part, Cell)]
            self._sample(pending)
            undefined = [span for span in pending if not span.stencil]
            if len(undefined) > _MOST_UNDEFINED:
                raise self._pencil.singular_at(undefined[0].a)
            done = (
                self._short_enough(pending, probes, tolerance) if len(parts) >= _LEAST_CELLS else {}
            )
            parts = [
                own
                for part in parts
                for own in (
                    [part]
                    if isinstance(part, Cell)
                    else [done[part]]
                    if part in done
                    else part.halves
                )
            ]
        raise self._pencil.singular_at(pending[0].a)

    def _short_enough(
        self, spans: Sequence[Span], probes: Sequence[complex], tolerance: float
    ) -> dict[Span, Cell]:
        """Those whose norm is small, and whose propagator is the product of those of its halves."""
        kept, n = (
            [Cell(span, span.stencil, 0.0, ()) for span in spans if span.stencil],
            self._pencil.size,
        )
        units: list[dict[Span, tuple[float, ...]]] = []
        for z in probes:
            found = (
                list(zip(kept, *self._batches([cell.span for cell in kept]).balanced(z)))
                if kept
                else []
            )
            units.append({cell.span: own for cell, _, own in found})
            kept = [
                cell._replace(norm=norm, units=own) if norm >= cell.norm else cell
                for cell, norm, own in found
                if norm <= _LARGEST_NORM
            ]
        self._sample([half for cell in kept for half in cell.span.halves])
        kept = [cell for cell in kept if all(half.stencil for half in cell.span.halves)]
        for z, unit_of in zip(probes, units):
            if not (spans := [cell.span for cell in kept]):
                break
            whole, first, second = map(
                self._batches, (spans, *zip(*(span.halves for span in spans)))
            )
            product = whole.times(second.propagators(z), first.propagators(z))
            gaps = whole.by_cell([abs(a - b) for a, b in zip(product, whole.propagators(z))])
            errors = (
                sum(e * own[k % n] / own[k // n] for k, e in enumerate(gap))
                for gap, own in zip(gaps, map(unit_of.__getitem__, spans))
            )
            kept = list(compress(kept, (error <= n * tolerance for error in errors)))
        return {cell.span: cell for cell in kept}


def halved(mesh: Sequence[Cell]) -> list[Cell]:
    """With each cell cut in two."""
    return [
        Cell(half, half.stencil, cell.norm / 2, cell.units)
        for cell in mesh
        for half in cell.span.halves
        if half.stencil
    ]
