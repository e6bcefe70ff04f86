"""Our own acceleration, and the vehicle that counts as the lead."""

import pytest

from monitor.sensing.motion import SpeedSlope
from monitor.sensing.places import nearest_ahead


@pytest.mark.parametrize("first_asked", range(1, 30))
def test_the_slope_is_ready_whenever_the_accelerometer_falls_silent(first_asked):
    slope = SpeedSlope(span=250_000)
    for step in range(first_asked + 1):
        slope.add(step * 100_000, step**2)
    then = max(step - 3, 0)
    expected = (step**2 - then**2) / ((step - then) / 10)
    assert slope.at(step * 100_000, step**2) == pytest.approx(expected)


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_leads_at_one_gap_the_faster_closing_one_counts(order):
    places = [(9.0, -1.0, 0, "a"), (9.0, -4.0, 0, "b"), (3.0, 0.0, 1, "c"), (-2.0, 0.0, 0, "d")]
    assert nearest_ahead(places[::order]) == (9, -4)
