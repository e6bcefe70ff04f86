import pytest

from tests.support.trials import during, stretch

GO = {2: "go"}.get
BEFORE_AND_AFTER = {
    "to_brake": ("brake", False, True),
    "to_throttle_release": ("throttle", 0.4, 0),
    "to_steer": ("steering", 0.2, 0.1),
    "to_eyes_on_road": ("gaze", "mirror", "road"),
    "to_hands_on": ("hands_on", False, True),
    "to_manual": ("automation", "assisted", "off"),
}


@pytest.fixture
def response(rows_of):
    def response(name, *parts):
        [row] = [it for it in rows_of(*parts, events=True) if it["marker"] == "go"]
        assert (row[name] is None) != (row[f"{name}_note"] is None)
        return row[f"{name}_note"] or row[name]

    return response


@pytest.mark.parametrize("name", BEFORE_AND_AFTER)
def test_a_response_or_why_there_is_none(response, name):
    field, before, after = BEFORE_AND_AFTER[name]

    def at(when):
        return {field: during((when, 99), then=after, otherwise=before), "marker": GO}

    assert response(name, stretch(0, 5, **at(3.2))) == 1.2
    assert response(name, stretch(0, 5, **at(1.9))) == "already"
    assert response(name, stretch(0, 40, hz=2, **at(35))) == "no response"
    assert response(name, stretch(0, 3, **at(8)), stretch(7, 9, **at(8))) == "cut short"
    next_trial = stretch(3, 5, **at(4), labels={"trial": "2"})
    assert response(name, stretch(0, 3, **at(4)), next_trial) == "cut short"
    assert response(name, stretch(0, 5, hz=1, **at(4))) == "unknown"
    assert response(name, stretch(0, 5, marker=GO)) == "unknown"


def test_the_horizons(response):
    late = during((15, 99))
    samples = stretch(0, 20, marker=GO, brake=late, hands_on=late)
    assert (response("to_brake", samples), response("to_hands_on", samples)) == ("no response", 13)


def test_a_hole_may_hide_the_response(response, rows_of):
    def brake(until):
        return lambda t: None if 2.5 < t < until else t >= 4

    assert response("to_brake", stretch(0, 5, marker=GO, brake=brake(2.8))) == 2
    assert response("to_brake", stretch(0, 5, marker=GO, brake=brake(4))) == "unknown"
    [row] = rows_of(stretch(0, 3, marker=GO, brake=False), stretch(4, 5, brake=True), events=True)
    assert (row["to_brake"], row["to_brake_note"]) == (2, "at most")


def test_a_blink_is_no_look_away(response):
    gaze = during((1.9, 2.1), then="closed", otherwise="road")
    assert response("to_eyes_on_road", stretch(0, 5, marker=GO, gaze=gaze)) == "already"


def test_an_episode_and_what_followed(rows_of):
    samples = stretch(
        100,
        130,
        gaze=during((101, 106), then="away", otherwise="road"),
        ttc=lambda t: {103: 4, 107: 5, 120: 4.5}.get(t, 9),
        accel_long=lambda t: -3 if 107 < t < 108 else -6 if t > 120 else 0,
    )
    [row] = rows_of(samples, events=True)
    assert (row["kind"], row["causes"], row["ending"]) == ("distraction", "long_glance", "cleared")
    assert (row["t"], row["trial_seconds"], row["seconds"]) == (104, 4, 4)
    assert (row["to_eyes_on_road"], row["min_ttc"], row["max_decel"]) == (2, 5, 3)
