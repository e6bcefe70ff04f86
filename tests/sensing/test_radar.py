import math
import random

import pytest

from monitor.sensing.radar import off_path
from tests.support.approaches import Car, approach, hazards, updates


def radar(*scene, **fields):
    return approach(*scene, sensor="radar", **fields)


def scores(samples, **settings):
    return [update.state.hprs for update in updates(samples, **settings)]


def in_a_bend(samples, radius):
    """The same scene on a road that bends to the left."""
    for sample in samples:
        sample["yaw_rate"] = sample["speed"] / radius
        for other in sample["objects"]:
            angle, its_radius = other["gap"] / radius, radius - other["lateral"]
            other["gap"] = its_radius * math.sin(angle)
            other["lateral"] = radius - its_radius * math.cos(angle)
    return samples


@pytest.mark.parametrize("speed", [10, 20.1, 25])
def test_a_stopped_car_tracked_steadily_from_100_m_is_a_hazard(speed):
    noise, samples = random.Random(2), radar(speed, Car(gap=100))
    for sample in samples:
        sample["objects"][0].update(lateral=noise.gauss(0, 0.3), rel_speed=noise.gauss(-speed, 0.2))
    alerts = hazards(samples)
    assert alerts[0].ttc >= 1.5
    assert all(alert.active for alert in alerts)


def test_a_still_echo_that_turns_up_close_ahead_is_not():
    assert hazards(radar(20, Car(gap=45))) == []
    assert hazards(approach(20, Car(gap=45)))


def test_a_car_that_was_seen_to_stop_stays_a_car():
    stopping = Car(gap=90, speed=8, decel=8, brakes_at=0.5, lateral=1)
    alert = hazards(radar(15, stopping))[0]
    assert (alert.t > 1.5, alert.ttc > 2) == (True, True)
    assert hazards(radar(15, Car(gap=98, lateral=1))) == []


def test_it_stays_one_through_a_dropout_and_a_new_id():
    def with_dropout(count):
        lead = Car(90, 8, decel=8, brakes_at=0.5, lateral=1, id=lambda t: int(t > 2))
        samples = radar(15, lead)
        for sample in samples[18 : 18 + count]:
            sample["objects"] = []
        return hazards(samples)

    assert with_dropout(4)[0].t == with_dropout(0)[0].t
    assert with_dropout(10) == []


def test_another_echo_of_the_lead_does_not_look_like_braking():
    before = radar(16, Car(gap=14, speed=16, id=1))
    after = radar(16, Car(gap=18, speed=13.8, id=2))
    assert hazards(before[:20] + radar(16)[20:22] + after[22:30]) == []


def test_a_single_ghost_is_not_confirmed():
    samples = radar(20, seconds=3)
    samples[15]["objects"] = [{"id": 1, "gap": 8, "rel_speed": -10, "lateral": 0}]
    assert hazards(samples) == []


def test_oncoming_traffic_is_no_hazard_even_dead_ahead():
    assert hazards(radar(20, Car(gap=200, speed=-20))) == []


@pytest.mark.parametrize("radius", [200, -200])
def test_the_path_bends_with_the_yaw_rate(radius):
    ours, outer = Car(gap=80, speed=8), Car(gap=80, speed=8, lateral=-3.5 * radius / 200)
    assert hazards(in_a_bend(radar(20, ours), radius))[0].ttc > 2
    assert hazards(in_a_bend(radar(20, outer, seconds=7), radius)) == []
    unaware = [it | {"yaw_rate": 0} for it in in_a_bend(radar(20, outer, seconds=7), radius)]
    assert min(scores(unaware)[5:]) < max(scores(unaware)[5:])
    assert any(abs(sample["objects"][0]["lateral"]) < 0.5 for sample in unaware)


def test_the_distance_from_a_circular_path_is_exact():
    assert (off_path(50, 2, 0), off_path(0, 2, 0.01)) == (2, pytest.approx(2))
    assert off_path(60, 20, 0.01) == pytest.approx(0)
    assert off_path(103, -100, -0.01) == pytest.approx(3)


def test_a_lead_that_is_turning_off_is_no_hazard():
    def drifting(rate):
        samples = radar(20, Car(gap=46, speed=10), seconds=3.5)
        for sample in samples:
            sample["objects"][0]["lateral"] = max(0, sample["t"] - 1.6) * rate
        return hazards(samples)

    assert drifting(1.5) == [] != drifting(0)


def test_an_accelerometer_on_a_slope_does_not_make_the_lead_brake():
    samples = radar(25, Car(gap=50, speed=23.8), accel_long=-1.2, surface="wet", seconds=32)
    assert hazards(samples) == []
    assert hazards(samples, radar={"bias_smoothing": 86_400}, grip={"normal": 0.3})


@pytest.mark.parametrize("enabled", [True, False])
def test_clutter_does_not_lower_the_score(enabled):
    posts = [Car(gap=12 * i, lateral=side, id=i) for i in range(1, 20) for side in (-2.2, 4)]
    road = {"lanes": 3, "lane": 2, "seconds": 6}
    cluttered = radar(20, *posts, Car(gap=150, speed=-20, lateral=3.5), **road)
    for step, sample in enumerate(cluttered[20:35]):  # a bridge
        sample["objects"].append({"gap": 40 - 2 * step, "rel_speed": -20, "lateral": 0.2})
    assert scores(cluttered, hazard={"enabled": enabled}) == scores(radar(20, **road))
    assert min(scores([it | {"sensor": "fused"} for it in cluttered])) < min(scores(cluttered))


def test_vehicles_count_as_with_fused_objects_once_confirmed():
    cars = Car(60, 12, id=1), Car(20, 14, lateral=3.5, id=2), Car(-40, 30, lateral=-3.5, id=3)
    road = {"lanes": 3, "lane": 2}
    fused = scores(approach(20, *cars, **road))
    assert scores(radar(20, *cars, **road))[3:] == fused[3:]
    assert len(set(fused[3:])) > 2


def test_a_radar_sample_without_objects_leaves_the_traffic_unknown():
    [update] = updates([{"t": 0, "speed": 20, "sensor": "radar"}])
    assert update.state.conditions["ttc"] is None


def test_a_flood_of_clutter_does_not_hide_the_lead():
    posts = [Car(gap=i, lateral=4 + i % 5, id=i) for i in range(1, 250)]
    lead = Car(gap=50, speed=8.9)
    assert hazards(radar(20, *posts, lead, seconds=3))[0].t == hazards(radar(20, lead))[0].t


def test_a_change_of_sensor_starts_the_tracks_afresh():
    samples = radar(20, Car(gap=150))
    assert hazards(samples)
    for sample in samples[35:37]:
        sample.update(sensor="fused")
    assert hazards(samples)[0].t > 6
