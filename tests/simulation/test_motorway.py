import itertools
from collections import defaultdict

import pytest

from monitor import Monitor
from monitor.simulation.motorway import MONITORED, SCENE_LENGTH, STEP, Motorway
from tests.support.drives import events


def run(seconds, *, obeying):
    road, alerts, samples = Motorway(), defaultdict(list), defaultdict(list)
    monitors = {name: Monitor(name) for name in MONITORED}
    for _ in range(round(seconds / STEP)):
        for name in road.running:
            samples[name].append(road.sample(name))
            update = monitors[name].update(samples[name][-1])
            assert update.problems == ()
            alerts[name] += update.alerts
            road.cars[name].automated = obeying and "takeover" in update.state.alerts
        for one, other in itertools.combinations(road.cars.values(), 2):
            assert one.lane != other.lane or abs(one.gap_to(other)) > 1, "a collision"
        road.step()
    return alerts, samples


@pytest.mark.parametrize("scenes", [1, 3])
def test_one_cruises_one_is_warned_and_one_is_relieved_within_30_s_of_each_scene(scenes):
    alerts, _ = run((scenes - 1) * SCENE_LENGTH + 30, obeying=True)
    assert alerts["cruiser"] == []
    assert (
        events(alerts["hurried"], "warning", ignoring="repeated") == ["raised", "cleared"] * scenes
    )
    assert events(alerts["hurried"], "takeover") == []
    assert (
        events(alerts["reckless"], "takeover", ignoring="repeated")
        == ["raised", "cleared"] * scenes
    )


def test_obeying_the_takeover_slows_the_car():
    (_, obeyed), (_, ignored) = run(16, obeying=True), run(16, obeying=False)
    assert obeyed["reckless"][-1]["speed"] < ignored["reckless"][-1]["speed"] - 2


def test_one_texts_and_one_falls_asleep_in_each_scene():
    alerts, samples = run(2 * SCENE_LENGTH, obeying=True)

    def raised(name):
        return [(it.kind, it.causes) for it in alerts[name] if it.event == "raised"]

    assert raised("texting") == [("distraction", ("long_glance",))] * 2
    assert (
        raised("sleepy") == [("drowsiness", ("eyes_closed",)), ("takeover", ("unresponsive",))] * 2
    )
    assert events(alerts["sleepy"], "takeover", ignoring="repeated") == ["raised", "cleared"] * 2
    at_rest = [it for it in samples["sleepy"] if it["speed"] == 0]
    assert (at_rest[0]["gaze"], at_rest[0]["automation"]) == ("closed", "automated")
    assert (at_rest[-1]["gaze"], at_rest[-1]["automation"]) == ("road", "off")
    assert at_rest[-1] is samples["sleepy"][-1]


def test_only_the_takeover_stops_the_sleeper():
    _, samples = run(30, obeying=False)
    assert samples["sleepy"][-1]["speed"] == 25
