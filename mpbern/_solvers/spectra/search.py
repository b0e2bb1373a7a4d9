"""Chooses between the two searches."""

from __future__ import annotations

from contextlib import suppress

from mpbern._solvers.spectra.groups import Located
from mpbern._solvers.spectra.plane import PlaneSearch, no_lowest_value
from mpbern._solvers.spectra.setting import Setting
from mpbern._solvers.spectra.sturm import OtherFormError, SturmSearch


def locate(setting: Setting, count: int, near: complex | None, first: int) -> Located:
    """Groups that hold the values asked for: the nearest to a point, or those from an index on."""
    with suppress(OtherFormError):
        sturm = SturmSearch(setting)
        if near is not None:
            return sturm.nearest(near, count)
        if sturm.direction < 0:
            raise no_lowest_value()
        return sturm.ascending(first, count)
    plane = PlaneSearch(setting)
    return plane.ascending(first, count) if near is None else plane.nearest(near, count)
