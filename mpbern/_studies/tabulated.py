"""The exports that a result gets from its table."""

from __future__ import annotations

from typing import Any

from mpbern._output.files import PathLike
from mpbern._studies.study import Study


class Tabulated:
    """Mixin for a result that has a `table`."""

    def table(self) -> Study:
        """Return the result as a `Study`."""
        raise NotImplementedError

    def records(self) -> list[dict[str, Any]]:
        """Return one dict a row, as `Study.records` does."""
        return self.table().records()

    def to_csv(self, path: PathLike | None = None) -> str:
        """Return the table as CSV.

        Parameters
        ----------
        path : str or path, optional
            Also write it to this file.

        Returns
        -------
        str
        """
        return self.table().to_csv(path)

    def to_latex(self, path: PathLike | None = None) -> str:
        """Return the table as a LaTeX ``tabular``.

        Parameters
        ----------
        path : str or path, optional
            Also write it to this file.

        Returns
        -------
        str
        """
        return self.table().to_latex(path)
