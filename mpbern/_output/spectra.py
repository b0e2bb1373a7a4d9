"""Plots of eigenvalues, and of their modes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mpmath import mp, mpf

from mpbern._numerics.printing import number_text
from mpbern._numerics.units import LEAST_DEFAULT_DIGITS
from mpbern._output import axes
from mpbern._output.plots import trace, variable_of
from mpbern._polynomials.open_ends import settled_span
from mpbern._results.solution import Solution

_MODE_HEIGHT = 0.45  # of the distance between two modes


def plot_values(
    values: Sequence[Any], errors: Sequence[mpf], name: str, first: int, ax: Any
) -> Any:
    """Levels over their indices, or points in the plane."""
    ax, exponent = axes.get_axes(ax), axes.decade([abs(value) for value in values] or [mp.one])
    real, imag = (
        axes.scaled([getattr(v, part) for v in values], exponent) for part in ("real", "imag")
    )
    label = axes.with_unit(axes.literal(name), exponent)
    if any(abs(value.imag) > error for value, error in zip(values, errors)):
        ax.plot(real, imag, "o", ms=4)
        ax.set(xlabel=f"re {label}", ylabel=f"im {label}")
    else:
        ax.plot(
            range(first, first + len(values)), real, "_", ms=min(24, 240 / (len(values) + 1)), mew=2
        )
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="index", ylabel=label)
    ax.grid(alpha=0.3)
    return ax


def plot_modes(modes: Sequence[Solution], functions: Sequence[str], name: str, ax: Any) -> Any:
    """One function of each, scaled alike and labelled with its value; imaginary parts dashed."""
    ax, curves = axes.get_axes(ax), [mode[function] for mode, function in zip(modes, functions)]
    spans = list(map(settled_span, curves))
    with mp.workdps(LEAST_DEFAULT_DIGITS):
        for k, curve in enumerate(curves):
            x, y = zip(*trace(curve, (min(a for a, _ in spans), max(b for _, b in spans))))
            scale, places = _MODE_HEIGHT / max(map(abs, y)), axes.scaled(x, 0)
            [line] = ax.plot(places, [k + float(scale * value.real) for value in y])
            if isinstance(y[0], mp.mpc):
                ax.plot(
                    places,
                    [k + float(scale * value.imag) for value in y],
                    "--",
                    color=line.get_color(),
                )
    ax.set_yticks(
        range(len(modes)),
        [number_text(mp.chop(mode[name], mode.errors[name]), 6) for mode in modes],
    )
    ax.grid(axis="y", alpha=0.3)
    ax.set(xlabel=variable_of(modes[0]) if modes else "", ylabel=axes.literal(name))
    return ax
