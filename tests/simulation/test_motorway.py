import itertools

import pytest

from monitor import Monitor
from monitor.simulation.motorway import MONITORED, SCENE_LENGTH, STEP, Motorway
from tests.support.drives import events


def run(seconds, *, obeying):
    road, alerts, speeds = Motorway(), {name: [] for name in MONITORED}, []
    monitors = {name: Monitor(name) for name in MONITORED}
    for _ in range(round(seconds / STEP)):
        for name, monitor in monitors.items():
            update = monitor.update(road.sample(name))
            assert update.problems == ()
            alerts[name] += update.alerts
            road.cars[name].automated = obeying and "takeover" in update.state.alerts
        for one, other in itertools.combinations(road.cars.values(), 2):
            assert one.lane != other.lane or abs(one.gap_to(other)) > 1, "a collision"
        speeds.append(road.cars["reckless"].speed)
        road.step()
    return alerts, speeds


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
    assert obeyed[-1] < ignored[-1] - 2
