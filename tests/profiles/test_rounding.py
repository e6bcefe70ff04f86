"""Converted numbers are rounded to nine places."""

from hypothesis import example, given
from hypothesis import strategies as st

from monitor.profiles.mapping import rounded

HALVES = st.integers(-(10**15), 10**15).map(lambda it: float(f"{it}5e-10"))


@given(st.floats() | st.floats(-1e8, 1e8) | HALVES)
@example(-1e-12)
@example(0.1234567895)
@example(1700000000.123)
def test_it_is_what_round_gives(number):
    assert repr(rounded(number)) == repr(round(number, 9))
