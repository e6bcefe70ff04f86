import math

import pytest
from pydantic import ValidationError

from monitor import Settings
from monitor.scoring.modes import Modes
from tests.support.drives import OVERWHELMED, state_of


def above(limit):
    return math.nextafter(limit, math.inf)


def below(limit):
    return math.nextafter(limit, -math.inf)


@pytest.mark.parametrize(
    ("name", "effects"),
    [
        ("surrounding", {0: 1, 1: 0, 3: 0, 4: -1}),
        (
            "ttc",
            {above(5.5): 1, 5.5: 0, 2.5: 0, below(2.5): -1, 0: -1, None: 1, math.inf: 1, -1: 1},
        ),
        ("speed", {0: 1, 22: 1, above(22): 0, 30: 0, above(30): -1, -22: 1, -23: 0}),
        ("density", {7: 1, above(7): 0, below(15): 0, 15: -1}),
        ("available_lanes", {4: 1, 3: 1, 2: 0, 1: -1}),
        ("lane", {1: 1, 2: 0, 32: 0}),
        ("visibility", {"good": 1, "fair": 0, "poor": -1}),
    ],
)
def test_both_sides_of_each_boundary(name, effects):
    assert {value: state_of(**{name: value}).conditions[name] for value in effects} == effects


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("name", "speeds", "effects"),
    [
        ("accel_long", (0, 22), {1.60: 1, above(1.60): 0, 2.32: 0, above(2.32): -1}),
        ("accel_long", (above(22), 30), {1.13: 1, above(1.13): 0, 1.60: 0, above(1.60): -1}),
        ("accel_long", (above(30), 150), {0: 0, 1.13: 0, above(1.13): -1}),
        ("accel_lat", (0, 22), {1.48: 1, above(1.48): 0, 2.15: 0, above(2.15): -1}),
        ("accel_lat", (above(22), 30), {1.05: 1, above(1.05): 0, 1.48: 0, above(1.48): -1}),
        ("accel_lat", (above(30), 150), {0: 0, 1.05: 0, above(1.05): -1}),
    ],
)
def test_acceleration_boundaries_at_both_ends_of_each_speed_band(name, speeds, effects, sign):
    for speed in speeds:
        rated = {a: state_of(speed=speed, **{name: sign * a}).conditions[name] for a in effects}
        assert rated == effects


def test_both_sides_of_each_mode_boundary():
    expected = {
        above(3.5): "strategic",
        3.5: "tactical",
        above(-1.5): "tactical",
        -1.5: "opportunistic",
        above(-5.5): "opportunistic",
        -5.5: "scrambled",
    }
    assert {score: Modes(Settings().scoring).of(score) for score in expected} == expected


def test_unknown_conditions_count_nothing_and_widen_the_range():
    state = state_of(speed=20)
    assert (state.hprs, state.hep) == (1, (0.001, 0.1))
    assert list(state.conditions.values()).count(None) == 8
    assert state.hprs_range == (-6, 9)  # the lane is never reduced


def test_above_30_the_range_knows_that_acceleration_is_never_improved():
    assert state_of(speed=35).hprs_range == (-8, 5)


def test_settings_move_a_threshold_and_leave_its_twin():
    settings = {"conditions": {"speed": {"improved_up_to": 10}}}
    assert [state_of(settings, speed=v).conditions["speed"] for v in (10, 20, 31)] == [1, 0, -1]


def test_weights_scale_the_score_exactly():
    settings = {"scoring": {"weight_improved": 0.1, "weight_reduced": -1.5}}
    assert state_of(settings, ttc=None, lane=1).hprs == 0.3
    assert state_of(settings, **OVERWHELMED).hprs == -10.5


def test_a_condition_that_is_switched_off_neither_counts_nor_widens_the_range():
    off = {"conditions": {"visibility": {"enabled": False}}}
    for state in (state_of(off, visibility="poor"), state_of(off)):
        assert (state.hprs, state.conditions["visibility"], state.hprs_range) == (1, None, (-5, 8))


@pytest.mark.parametrize(
    "conditions",
    [
        {"speed": {"improved_up_to": 31}},
        {"ttc": {"reduced_below": 6}},
        {"surrounding": {"improved_up_to": 4}},
        {"available_lanes": {"reduced_up_to": 3}},
        {"accel_lat": {"improved_up_to": [3, 1, 1]}},
        {"visibility": {"improved_up_to": "poor"}},
    ],
)
def test_overlapping_ranges_are_refused(conditions):
    with pytest.raises(ValidationError, match="overlap"):
        Settings(conditions=conditions)
