"""One point, or many: the convention for every callable result."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from mpbern._numerics.precision import as_number


def at_each(function: Callable[[Any], Any], x: Any) -> Any:
    """`function` at a point; a list for a sequence; an object array for a numpy array."""
    if hasattr(x, "ndim") and hasattr(x, "flat"):
        if not x.ndim:
            return function(as_number(x[()]))
        values = x.astype(object)
        values.flat = [function(as_number(point)) for point in x.flat]
        return values
    if isinstance(x, Iterable) and not isinstance(x, (str, bytes)):
        return [at_each(function, point) for point in x]
    return function(as_number(x))
