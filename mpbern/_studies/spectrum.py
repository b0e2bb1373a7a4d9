"""The result of `eigenvalues`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from mpmath import mp, mpf

from mpbern._numerics.pickling import LosslessPickle
from mpbern._numerics.printing import number_text, scientific, supported_text
from mpbern._output.spectra import plot_modes, plot_values
from mpbern._problem.problem import Problem
from mpbern._results.solution import Solution
from mpbern._studies.study import Cell, Study
from mpbern._studies.tabulated import Tabulated


@dataclass(frozen=True, repr=False)
class Spectrum(Tabulated, LosslessPickle, tag="Spectrum"):
    """A run of eigenvalues with their modes. `eigenvalues` and `load` make these.

    It is a sequence of its values, and shows as a table in a terminal and in Jupyter.

    Attributes
    ----------
    problem : Problem or None
        None after `load`, if it held a Python function.
    name : str
        That of the eigenvalue.
    digits : int
        The number of digits promised.
    modes : tuple of Solution
        One for each value, which is its parameter. The integral of the sum of the squared moduli
        of its functions is 1, and the modes of a multiple value are orthogonal.
    anchors : tuple
        For each mode, the name of a function and a point at which that is real and positive. The
        point lies in the first lobe that reaches a quarter of the largest.
    first : int or None
        The index of the first value, if they ascend.
    near : mpf, mpc or None
        The point to which they are nearest, otherwise.
    counted : str
        How many values the check for completeness counted, how, and where.
    notes : tuple of str
        Such as why there are fewer values than were asked for.
    """

    problem: Problem | None
    name: str
    digits: int
    modes: tuple[Solution, ...]
    anchors: tuple[tuple[str, Fraction], ...]
    first: int | None
    near: Any
    counted: str
    notes: tuple[str, ...]

    @property
    def values(self) -> list[Any]:
        """The eigenvalues, with multiplicity. A real one of a real problem is an mpf."""
        return [mode[self.name] for mode in self.modes]

    @property
    def errors(self) -> list[mpf]:
        """The estimated absolute error of each value."""
        return [mode.errors[self.name] for mode in self.modes]

    def __len__(self) -> int:
        return len(self.modes)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def table(self) -> Study:
        """Return the values as a `Study`, each with just the digits that are promised."""
        is_complex = any(isinstance(value, mp.mpc) for value in self.values)
        names = (f"re {self.name}", f"im {self.name}") if is_complex else (self.name,)
        rows: list[tuple[Cell, ...]] = []
        for k, (value, error) in enumerate(zip(self.values, self.errors), self.first or 0):
            slack = max(error, abs(value) * mpf(10) ** -self.digits / 3) if value.imag else error
            parts = (value.real, value.imag)[: len(names)]
            texts = (
                supported_text(p, slack, self.digits) if p or not value else "0" for p in parts
            )
            rows.append((k, *map(Decimal, texts), Decimal(scientific(error, 3))))
        where = "" if self.near is None else f" nearest to {number_text(self.near, 10)}"
        counted = (f"Counted {self.counted}.",) if self.counted else ()
        index = "rank" if self.first is None else "index"
        return Study(
            f"Eigenvalues {self.name}{where}, to {self.digits} digits",
            (index, *names, "estimated error"),
            tuple(rows),
            ("estimated error",),
            (index, *names),
            notes=(*self.notes, *counted),
        )

    def plot(self, *, modes: bool = False, ax: Any = None) -> Any:
        """Plot the values: as levels if they are real, and else in the complex plane.

        Parameters
        ----------
        modes : bool, default False
            Plot the modes instead, one above the other.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if modes:
            return plot_modes(self.modes, [name for name, _ in self.anchors], self.name, ax)
        return plot_values(self.values, self.errors, self.name, self.first or 0, ax)

    def __str__(self) -> str:
        return str(self.table())

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
