import io
import pickle
import sys
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mpf

from mpbern._numerics import progress
from mpbern._numerics.printing import directed, printable, supported_text


@given(st.fractions(), st.integers(-500, 500), st.integers(1, 12))
def test_directed_rounding_goes_outward(value, power, digits):
    value *= Fraction(10) ** power
    low, high = (Fraction(directed(value, digits, way)) for way in (ROUND_FLOOR, ROUND_CEILING))
    assert low <= value <= high
    assert high - low <= abs(value) * Fraction(10) ** (1 - digits)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        ("1.23456789", "1e-30", "1.23457"),
        ("1.23456789", "4e-4", "1.235"),
        ("1.23456789", "6e-4", "1.23"),
        ("9.9999999", "1e-30", "10.0000"),
        ("-1.26e-50", "2e-52", "-1.3e-50"),
        ("3e-40", "2e-34", "0e-33"),
    ],
)
def test_only_supported_digits_are_printed(value, error, text):
    assert supported_text(mpf(value), mpf(error), 6) == text


def test_a_long_fraction_prints_and_pickles_and_leaves_the_limit_alone():
    limit = sys.get_int_max_str_digits()
    value = printable(Fraction(10**9000 + 1, 3))
    assert str(value) == f"{value}" == "1" + "0" * 8999 + "1/3"
    assert repr(value).startswith("Fraction(100")
    assert pickle.loads(pickle.dumps(value)) == value
    assert sys.get_int_max_str_digits() == limit


@pytest.mark.parametrize(("terminal", "wanted"), [(True, True), (True, False), (False, True)])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal, wanted):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    with progress.progress_bar("working", 3, wanted) as bar:
        bar.advance()
    assert ("working" in stream.getvalue()) == (terminal and wanted)
