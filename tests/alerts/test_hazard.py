import json
import random

import pytest

from monitor import Alert, Monitor, Settings
from monitor.physics.injury import injury_probability
from tests.support.approaches import Car, alerts_of, approach, hazards, updates
from tests.support.drives import calm, drive, events, struggling, times

STOPPED = Car(gap=150)
SLOW = Car(gap=100, speed=8.9)
BRAKING = Car(gap=30, speed=20.1, decel=0.3 * 9.81, brakes_at=3)
both_sensors = pytest.mark.parametrize("sensor", ["fused", "radar"])


@both_sensors
@pytest.mark.parametrize("rate", [2, 10, 100])
@pytest.mark.parametrize(("lead", "ttc"), [(STOPPED, 2.1), (SLOW, 2.0), (BRAKING, 2.4)])
def test_the_alert_comes_once_and_in_time(lead, ttc, rate, sensor):
    alerts = hazards(approach(20.1, lead, rate=rate, sensor=sensor))
    assert events(alerts, "hazard", ignoring="repeated") == ["raised"]
    assert alerts[0].ttc >= ttc - (rate == 2) * 0.5


@both_sensors
@pytest.mark.parametrize("name", [None, 7, lambda t: f"track-{t}"])
def test_a_braking_lead_is_noticed_whatever_its_id_does(name, sensor):
    def raised_at(lead):
        beside = Car(gap=31, speed=20.1, lateral=3.5, id=lead.id)
        return hazards(approach(20.1, beside, lead, sensor=sensor))[0].t

    assert raised_at(Car(**vars(BRAKING) | {"id": name})) == raised_at(BRAKING)


@both_sensors
def test_without_an_accelerometer_the_alert_comes_at_the_same_time(sensor):
    with_it = hazards(approach(20.1, BRAKING, sensor=sensor))
    assert hazards(approach(20.1, BRAKING, sensor=sensor, accel_long=None))[0].t == with_it[0].t


@both_sensors
@pytest.mark.parametrize("surface", ["dry", "wet"])
@pytest.mark.parametrize(
    "scene",
    [
        pytest.param((30, Car(gap=30, speed=30)), id="following at 1 s"),
        pytest.param((5, Car(gap=5, speed=5)), id="following at 1 s in a queue"),
        pytest.param((30, Car(gap=99, speed=10, lateral=3.5)), id="passing a slow car"),
        pytest.param((20, Car(gap=150, lateral=-2.5)), id="passing a parked car"),
        pytest.param((25, Car(gap=300, speed=-25, lateral=3.5)), id="oncoming traffic"),
        pytest.param((0, Car(gap=1)), id="at a standstill"),
        pytest.param((0, Car(gap=30, speed=-5)), id="standing while a car backs up"),
        pytest.param((-3, Car(gap=9, speed=-6)), id="reversing"),
        pytest.param((20, Car(gap=-50, speed=22)), id="a car closing from behind"),
        pytest.param((Car(speed=20, decel=5), Car(gap=42)), id="braking enough"),
        pytest.param(
            (Car(speed=25, decel=6.5), Car(gap=20, speed=20, decel=6)),
            id="braking enough behind a braking lead",
        ),
    ],
)
def test_nothing_is_raised(scene, surface, sensor):
    assert hazards(approach(*scene, sensor=sensor, surface=surface)) == []


@both_sensors
def test_a_noisy_sensor_raises_nothing_in_steady_following(sensor):
    noise, samples = random.Random(1), approach(25, Car(gap=25, speed=25), seconds=200)
    for sample in samples:
        sample.update(sensor=sensor, accel_long=noise.gauss(0, 0.3))
        sample["objects"][0].update(gap=noise.gauss(25, 0.3), rel_speed=noise.gauss(0, 0.25))
    assert hazards(samples) == []


def test_a_driver_who_brakes_too_little_is_warned():
    assert hazards(approach(Car(speed=20, decel=3), Car(gap=60)))


def test_a_fused_vehicle_that_comes_at_us_in_our_lane_is_a_hazard():
    alert = hazards(approach(15, Car(gap=300, speed=-15)))[0]
    assert (alert.ttc > 4, alert.delta_v) == (True, pytest.approx(15))


def test_a_lane_offset_decides_over_a_lateral_distance():
    def raises(**place):
        car = {"gap": 20, "rel_speed": -20, **place}
        return bool(hazards([{"t": 0, "speed": 20, "objects": [car]}]))

    assert (raises(lane_offset=0, lateral=3), raises(lane_offset=1, lateral=0)) == (True, False)


def test_the_worst_of_several_vehicles_is_reported():
    near, stopped = Car(gap=15, speed=15, id="near"), Car(gap=30, id="stopped")
    assert [hazards(approach(20, *cars))[0].gap for cars in ((near, stopped), (stopped, near))] == [
        30,
        30,
    ]


def test_a_new_lead_under_the_old_id_does_not_look_like_braking():
    before, after = (approach(25, Car(gap=gap, speed=v)) for gap, v in ((25, 25), (50, 22.5)))
    assert hazards(before[:20] + after[20:40]) == []


def test_the_alert_comes_earlier_in_the_wet_and_with_each_sensitivity():
    def ttc(surface="dry", **hazard):
        return hazards(approach(20.1, STOPPED, surface=surface), **hazard)[0].ttc

    assert ttc("wet") > ttc(sensitivity="early") > ttc() > ttc(sensitivity="late") > 2.1


def test_a_hazard_needs_no_window_and_says_what_is_at_stake():
    [update] = updates(approach(20, Car(gap=48), seconds=0.1))
    [alert] = update.alerts
    assert (update.state.status, update.state.alerts) == ("warming_up", ("hazard",))
    assert (alert.ttc, alert.gap, alert.delta_v) == (2.4, 48, 10)
    assert alert.required_decel == pytest.approx(20**2 / (2 * (48 - 0.8 * 20)))
    assert alert.injury_probability == injury_probability(10)
    assert Alert.model_validate_json(alert.model_dump_json()).kind == "hazard"


def test_braking_that_has_begun_lowers_the_delta_v():
    alert = hazards(approach(Car(speed=20, decel=3), Car(gap=50)))[0]
    assert alert.delta_v == pytest.approx((20**2 - 2 * 3 * 50) ** 0.5 / 2)


def test_with_only_a_ttc_the_rule_is_a_limit_on_it():
    story = calm(2, ttc=2.5), calm(1.5, ttc=2.4), calm(0.5), calm(0.5, ttc=0), calm(2)
    alerts = drive(*story)
    assert events(alerts, "hazard", ignoring="repeated") == ["raised", "cleared"]
    assert (alerts[0].t, alerts[-1].t) == (2, 5.5)
    said = json.loads(alerts[0].model_dump_json())
    figures = "ttc", "gap", "required_decel", "delta_v", "injury_probability"
    assert [said[name] for name in figures] == [2.4, None, None, None, None]
    assert times(drive(*story, hazard={"sensitivity": "early"}), "hazard", "raised") == [0]
    assert times(drive(*story, hazard={"sensitivity": "late"}), "hazard", "raised") == [4]
    assert drive(calm(2, ttc=1, speed=0.5)) == []


def test_a_short_ttc_counts_unless_an_object_explains_it():
    enough = Car(speed=20, decel=5)
    assert hazards(approach(enough, Car(gap=42), ttc=2.1, seconds=0.5)) == []
    assert hazards(approach(enough, Car(gap=90, speed=18), ttc=2.1, seconds=0.5))
    assert hazards(approach(enough, ttc=2.1, seconds=0.5))


def test_a_hazard_is_cleared_when_the_driver_brakes_and_lost_when_the_drive_ends():
    samples = approach(Car(speed=20, decel=7, brakes_at=2.5), Car(gap=100))
    assert events(hazards(samples), "hazard", ignoring="repeated") == ["raised", "cleared"]
    car = Monitor()
    [raised] = [alert for sample in samples[:22] for alert in car.update(sample).alerts]
    assert car.acknowledge(raised.id)
    [lost] = car.end_drive()
    assert (lost.kind, lost.event, lost.id, lost.acknowledged) == (
        "hazard",
        "lost",
        raised.id,
        True,
    )


def test_a_new_drive_knows_nothing_of_the_old_one_s_lead():
    car = Monitor()
    for sample in approach(20, Car(gap=30, speed=20, decel=8), seconds=0.8):
        state = car.update(sample).state
    assert state.alerts == ("hazard",)
    car.end_drive()
    assert car.update(sample).alerts == ()


def test_the_guard_changes_neither_the_score_nor_the_policy():
    def story(enabled):
        alerts = drive(struggling(3, ttc=1), calm(4), hazard={"enabled": enabled})
        return [(it.kind, it.event, it.t, it.hprs_window) for it in alerts]

    assert [it for it in story(True) if it[0] != "hazard"] == story(False) != story(True)
    assert alerts_of("hazard", approach(20, STOPPED), hazard={"enabled": False}) == []


def test_an_unknown_sensitivity_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="'early', 'normal' or 'late'"):
        Settings(hazard={"sensitivity": "high"})
