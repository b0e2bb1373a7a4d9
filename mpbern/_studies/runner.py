"""Runs the cases of a study, here or on an executor, and keeps whatever finishes."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, as_completed
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mpbern._errors import ProblemError
from mpbern._numerics.mpfs import MPMATH_LOCK
from mpbern._numerics.progress import Progress, progress_bar


@dataclass
class Outcomes:
    """The result or the failure of each case that ended, by its key."""

    results: dict[Any, Any] = field(default_factory=dict)
    failures: dict[Any, str] = field(default_factory=dict)
    interrupted: bool = False

    def settle(self, key: Any, result: Callable[[], Any]) -> None:
        """Keep one case's result. Whatever it raises, the other cases are worth keeping."""
        try:
            self.results[key] = result()
        except Exception as error:
            self.failures[key] = describe(error)

    def ended(self, keys: Iterable[Any]) -> list[Any]:
        """Those of the keys whose cases ended."""
        return [key for key in keys if key in self.results or key in self.failures]


def describe(error: Exception) -> str:
    """A failure in one line."""
    hint = ""
    if isinstance(error, pickle.PicklingError) or "pickle" in str(error):
        hint = " (a process pool needs a problem in text, or a function defined at module level)"
    return f"{type(error).__name__}: {' '.join(str(error).split())}{hint}"


def run_cases(
    function: Callable[..., Any],
    cases: Iterable[tuple[Any, tuple[Any, ...]]],
    total: int,
    executor: Executor | None,
    progress: bool,
    label: str = "study",
) -> Outcomes:
    """`function(*arguments)` for each (key, arguments). Results must pickle without loss."""
    if executor is not None and not hasattr(executor, "submit"):
        raise ProblemError("executor must be a concurrent.futures executor")
    if hasattr(executor, "get_executor"):  # a Dask client; its own futures are of another kind
        executor = executor.get_executor()  # type: ignore[union-attr]
    outcomes = Outcomes()
    with progress_bar(label, total, progress) as bar:
        try:
            if executor is None:
                for key, arguments in cases:
                    outcomes.settle(key, partial(function, *arguments))
                    bar.advance()
            else:
                _run_on(executor, function, iter(cases), outcomes, bar)
        except KeyboardInterrupt:
            outcomes.interrupted = True
    return outcomes


def _run_on(
    executor: Executor,
    function: Callable[..., Any],
    cases: Iterator[tuple[Any, tuple[Any, ...]]],
    outcomes: Outcomes,
    bar: Progress,
) -> None:
    futures: dict[Future[Any], Any] = {}
    try:
        # Making the next case may use mpmath too, while earlier ones run on threads.
        for key, arguments in iter(lambda: _alone(next, cases, None), None):
            futures[executor.submit(_alone, function, *arguments)] = key
        for _ in as_completed(futures):
            bar.advance()
    finally:
        for future, key in futures.items():
            if (
                future.done()
                and not future.cancelled()
                and not isinstance(future.exception(), KeyboardInterrupt)
            ):
                outcomes.settle(key, future.result)
            future.cancel()
        with MPMATH_LOCK:  # wait for a case that is still running on a thread of this process
            pass


def _alone(function: Callable[..., Any], *arguments: Any) -> Any:
    with MPMATH_LOCK:
        return function(*arguments)
