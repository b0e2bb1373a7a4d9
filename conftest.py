"""Settings shared by the tests and the examples in docstrings."""

import os

import pytest
from hypothesis import settings
from mpmath import mp

os.environ["MPLBACKEND"] = "agg"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def precision_is_left_alone():
    """Every test runs at mpmath's default precision, and no call may change it."""
    mp.prec = 53
    yield
    assert mp.prec == 53
