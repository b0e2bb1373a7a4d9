"""What both searches ask of an eigenproblem: its scale, its meshes, and where no count can go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import median
from typing import Any

from mpbern._collocation.errors import LimitError
from mpbern._numerics.progress import Progress
from mpbern._numerics.units import Bits
from mpbern._problem.problem import Problem
from mpbern._solvers.open_ends.modes import count_idle_conditions
from mpbern._solvers.spectra.cells import Meshes, halved
from mpbern._solvers.spectra.ends import End
from mpbern._solvers.spectra.groups import Measure
from mpbern._solvers.spectra.pencil import Pencil
from mpbern._solvers.spectra.shooting import SEARCH, Fineness, Shooting

_AGREEMENT = 0.01
_FINEST = 2.0**-40  # tolerance; rounding would not let a cell meet a lesser one
_LOGARITHM_HINT = (
    ". If they must tell a power from its product with a logarithm at a singular end, state the "
    "problem as a system of second-order equations"
)
_GENERIC = (0.37 + 0.93j, -0.81 + 0.58j, 1.53 - 1.19j)


class Setting:
    """A pencil with its open ends. Its meshes may be finer than usual, by some extra bits."""

    def __init__(
        self, problem: Problem, extra_bits: Bits = 0, progress: Progress | None = None
    ) -> None:
        self._extra_bits = extra_bits
        self.pencil = pencil = Pencil(problem)
        self._progress, self._meshes = progress or Progress(), Meshes(pencil)
        changes = [
            min(map(abs, (z - old for old in sample.waves(1 / pencil.length))), default=0)
            for sample in pencil.central.values()
            for z in sample.waves(2 / pencil.length)
        ]
        # A change of lambda that shortens the longest waves; about the first gap in the spectrum.
        self.scale = median([change for change in changes if change] or [1.0])
        self.ends = [End(pencil, side, self.scale) for side in pencil.sides]

    def __reduce__(self) -> tuple[Any, ...]:
        return Setting, (self.pencil.problem, self._extra_bits)  # for a worker of an executor

    def shooting(self, probes: Sequence[complex], fineness: Fineness = SEARCH) -> Shooting:
        """For these lambdas, and those between them."""
        self._progress.advance(0, f"searching near {probes[0]:.4g}")
        tolerance = max(_FINEST, fineness.tolerance / 2**self._extra_bits)
        depth = fineness.depth + self._extra_bits * math.log(2)
        cuts = {end.side: end.s(max(end.cut(z, depth) for z in probes)) for end in self.ends}
        return Shooting(self.pencil, self._meshes.mesh(probes, cuts, tolerance), probes[0])

    def nearest_continuum(self, measure: Measure) -> tuple[float, float]:
        """The least measure of a point of the continuous spectrum, and how uncertain that is."""
        return min((end.nearest_continuum(measure) for end in self.ends), default=(math.inf, 0))

    def nearest_degenerate(self, measure: Measure) -> float:
        """The same for a lambda at which the equations lose a highest derivative."""
        values = (z for sample in self.pencil.central.values() for z in sample.degenerate_values)
        return min(map(measure, values), default=math.inf)

    def check_modes(self, z: complex) -> None:
        """Refuse a condition at an open end that all solutions meet, which a cut would hide."""
        for end in self.ends:
            if count_idle_conditions(self.pencil.core, end.side, end.is_infinite, end.exponents(z)):
                where = "" if end.is_settled else f" near {z:.6g}"
                raise LimitError(
                    f"every number{where} is an eigenvalue, as a condition at {end.name} excludes "
                    "no solution. State one that does, such as a bound on a derivative"
                )

    def check_determinant(self, centre: complex, reach: float) -> None:
        """Refuse a Delta that is nothing but its own error: two meshes then disagree on it."""
        probes = [centre + reach * z for z in _GENERIC]
        self.check_modes(probes[0])
        coarse = self.shooting(probes)
        fine = Shooting(self.pencil, halved(coarse.mesh), probes[0])
        if not all(abs(coarse.log_modulus(z) - fine.log_modulus(z)) < _AGREEMENT for z in probes):
            raise LimitError(
                "every number is an eigenvalue, as far as 8 digits can tell: the conditions are "
                "dependent, or leave a solution for each one. Check the conditions"
                + _LOGARITHM_HINT
                * (self.pencil.size > 2 and any(e.is_settled for e in self.ends))
            )
