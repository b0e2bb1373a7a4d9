"""The result of `follow`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from mpmath import mpf

from mpbern._errors import ProblemError
from mpbern._numerics.pickling import LosslessPickle
from mpbern._output.branches import plot_diagram
from mpbern._problem.problem import Problem
from mpbern._results.solution import Solution
from mpbern._solvers.branches.between import solutions_at
from mpbern._solvers.branches.follower import BRANCH_POINT, FOLD, Node
from mpbern._studies.study import Study
from mpbern._studies.tabulated import Tabulated
from mpbern._studies.tracing import Request, traced


@dataclass(frozen=True, repr=False)
class Branch(Tabulated, LosslessPickle, tag="Branch"):
    """A curve of solutions, as one constant varies. `follow` and `load` make these.

    It shows as a table of its special points, in a terminal and in Jupyter.

    Attributes
    ----------
    problem : Problem or None
        None after `load`, if it held a Python function.
    name : str
        That of the constant.
    digits : int
        The number of digits promised for the special points.
    between : tuple of mpf
        The window.
    ends : tuple of str
        Why the branch stops, at its first point and at its last: "window", "max_folds", "loop",
        "limit" or "interrupted".
    notes : tuple of str
        The same in words; and any singular point that could not be refined.
    """

    problem: Problem | None
    name: str
    digits: int
    between: tuple[mpf, mpf]
    ends: tuple[str, str]
    notes: tuple[str, ...]
    _report: tuple[str, ...] | None
    _max_folds: int
    _nodes: tuple[tuple[str, Solution], ...]
    _table: Study

    @property
    def folds(self) -> list[Solution]:
        """Where the constant turns back, in order along the branch. It is a parameter of each."""
        return [solution for kind, solution in self._nodes if kind == FOLD]

    @property
    def branch_points(self) -> list[Solution]:
        """Where another branch crosses, likewise."""
        return [solution for kind, solution in self._nodes if kind == BRANCH_POINT]

    def at(self, value: Any, **limits: Any) -> list[Solution]:
        """Solve at one value of the constant, wherever the branch has it.

        Parameters
        ----------
        value : number or str
        **limits
            Those of `solve`.

        Returns
        -------
        list of Solution
            In order along the branch, each to `digits` digits. It may be empty.
        """
        problem = self._problem().with_constants({self.name: value})
        nodes = [Node(*node) for node in self._nodes]
        return solutions_at(problem, self.name, nodes, self.ends[0] == "loop", self.digits, limits)

    def switch(self, point: Solution | int, *, progress: bool = True, **limits: Any) -> Branch:
        """Follow the branch that crosses this one, both ways and in the same window.

        Parameters
        ----------
        point : Solution or int
            One of `branch_points`, or its index there.
        progress : bool, default True
        **limits
            Those of `follow`.

        Returns
        -------
        Branch
        """
        places = [k for k, (kind, _) in enumerate(self._nodes) if kind == BRANCH_POINT]
        chosen = [
            k for i, k in enumerate(places) if point in (self._nodes[k][1], i, i - len(places))
        ]
        if not chosen:
            raise ProblemError(f"switch takes one of the {len(places)} branch_points, or its index")
        before, here, after = (
            self._nodes[(chosen[0] + k) % len(self._nodes)][1] for k in (-1, 0, 1)
        )
        request = Request(
            self._problem(), self.name, self.between, self.digits, self._report, self._max_folds
        )
        return Branch(
            *request[:2],
            self.digits,
            self.between,
            *traced(request, here, limits, progress, (before, after)),
        )

    def _problem(self) -> Problem:
        if self.problem is None:
            raise ProblemError(
                "this branch was saved without its problem, which held a Python function"
            )
        return self.problem

    def table(self) -> Study:
        """Return every point of the path as a `Study`. Only the special ones have all digits."""
        return self._table

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the first reported quantity against the constant, with the special points marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure. Several branches may share one.

        Returns
        -------
        matplotlib.axes.Axes
        """
        table = self._table
        kinds, values, heights = (table[name] for name in table.columns[:3])
        return plot_diagram(values, heights, kinds, table.columns[1:3], self.ends[0] == "loop", ax)

    def _summary(self) -> Study:
        return replace(self._table, rows=tuple(row for row in self._table.rows if row[0]))

    def __repr__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()
