"""A progress bar that appears only for long work, on a terminal or in a notebook."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_DELAY_SECONDS = 1.0


class Progress:
    """Reports to a tqdm bar, or to nobody."""

    def __init__(self, bar: Any = None) -> None:
        self._bar = bar

    def advance(self, steps: int = 1, note: str | None = None) -> None:
        """Count finished steps, and say what is being done now."""
        if self._bar is not None:
            if note is not None:
                self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(steps)


@contextmanager
def progress_bar(label: str, total: int | None, wanted: bool) -> Iterator[Progress]:
    """Show progress on stderr while the block runs."""
    stream = sys.stderr
    in_notebook = type(stream).__module__.startswith("ipykernel")
    if not (wanted and stream is not None and (in_notebook or stream.isatty())):
        yield Progress()
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {n}/{total} [{elapsed}{postfix}]"
    with tqdm(
        desc=label,
        total=total,
        delay=_DELAY_SECONDS,
        leave=False,
        miniters=0,
        bar_format=layout if total else "{desc} [{elapsed}{postfix}]",
    ) as bar:
        yield Progress(bar)
