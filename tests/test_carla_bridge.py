"""The bridge's conversions, and its lanes on CARLA's own maps. No CARLA server is run."""

import importlib
import itertools
import math
import runpy
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Monitor
from tests.support.tools import ROOT, real_data

bridge = SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "carla_bridge.py")))
Body = bridge.Body
EGO = Body(1, (0, 0, 0), 0, (20, 0), 4)


def objects(ego, *others):
    return bridge.to_sample(0, ego, (0, 0), 0, [ego, *others])["objects"]


def test_carla_s_right_is_our_negative_left():
    right_ahead = Body(2, (30, 3.5, 0), 0, (15, 0), 6)
    sample = bridge.to_sample(7, EGO, (-1, 2), 5.73, [right_ahead])  # braking in a right bend
    assert (sample["speed"], sample["accel_long"], sample["accel_lat"]) == (20, -1, -2)
    assert sample["yaw_rate"] == pytest.approx(-0.1, abs=1e-4)
    assert sample["objects"] == [{"id": 2, "gap": 25, "rel_speed": -5, "lateral": -3.5}]
    assert Monitor().update(sample).problems == ()


@given(st.floats(-180, 180), st.floats(-5000, 5000))
def test_the_sample_does_not_depend_on_where_the_road_lies(yaw, shift):
    def turned(x, y):
        point = complex(x, y) * complex(math.cos(math.radians(yaw)), math.sin(math.radians(yaw)))
        return point.real, point.imag

    def body(name, x, y, speed):
        x, y = turned(x, y)
        return Body(name, (x + shift, y - shift, 0), yaw, turned(speed, 0), 4)

    sample = bridge.to_sample(0, body(1, 0, 0, 20), turned(-1, 2), 0, [body(2, -14, -3, 25)])
    assert (sample["speed"], sample["accel_long"], sample["accel_lat"]) == pytest.approx(
        (20, -1, -2)
    )
    assert sample["objects"] == [pytest.approx({"id": 2, "gap": -10, "rel_speed": 5, "lateral": 3})]


def test_a_car_alongside_has_no_gap():
    assert objects(EGO, Body(2, (3, -3.5, 0), 0, (20, 0), 4))[0]["gap"] == 0


@pytest.mark.parametrize("side", [1, -1])
def test_lane_ids_place_a_car_in_a_bend(side):
    ego, far_round = EGO._replace(lane=(7, 2 * side)), Body(2, (90, 12, 0), 15, (19, 5), 4)
    lanes = [far_round._replace(lane=(7, lane * side)) for lane in (1, 2, 3, -1)]
    assert [it["lane_offset"] for it in objects(ego, *lanes)] == [1, 0, -1]


def test_oncoming_distant_and_overhead_cars_are_left_out():
    oncoming = Body(2, (40, -3.5, 0), 180, (-20, 0), 4)
    distant, overhead = Body(3, (400, 0, 0), 0, (0, 0), 4), Body(4, (9, 0, 7), 90, (0, 9), 4)
    assert objects(EGO, oncoming, distant, overhead) == []


def test_the_jolt_of_spawning_is_not_sent():
    assert "accel_long" not in bridge.to_sample(0, EGO, (3e6, 0), 0, [])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, ("good", "dry")),
        ({"sun_altitude_angle": 15}, ("fair", "dry")),
        ({"sun_altitude_angle": -40}, ("poor", "dry")),
        ({"fog_density": 60}, ("poor", "dry")),
        ({"precipitation": 60}, ("poor", "wet")),
        ({"precipitation_deposits": 50}, ("good", "wet")),
        ({"dust_storm": 60}, ("poor", "dry")),
    ],
)
def test_weather(changes, expected):
    clear = dict.fromkeys(("precipitation", "precipitation_deposits", "fog_density", "wetness"), 0)
    weather = SimpleNamespace(**clear | {"sun_altitude_angle": 45} | changes)
    assert tuple(bridge.weather_fields(weather).values()) == expected


def test_only_driving_lanes_in_our_direction_count():
    road = {1: "driving", -1: "driving", -2: "driving", -3: "driving", -4: "shoulder"}

    def waypoint(lane):
        return SimpleNamespace(
            lane_id=lane,
            lane_type=road[lane],
            is_junction=False,
            get_left_lane=lambda: waypoint(lane + 1 or 1),
            get_right_lane=lambda: waypoint(lane - 1),
        )

    assert bridge.lane_fields(waypoint(-3)) == {"lane": 1, "lanes": 3}
    assert bridge.lane_fields(waypoint(-1)) == {"lane": 3, "lanes": 3}


@pytest.fixture(scope="module")
def carla():
    return pytest.importorskip("carla", reason="carla has no build for some Pythons and systems")


@pytest.fixture(scope="module")
def rig(carla):
    return importlib.import_module("benchmarks.carla_lanes")


def test_carla_s_own_weathers(carla):
    weather = carla.WeatherParameters
    assert bridge.weather_fields(weather.ClearNoon) == {"visibility": "good", "surface": "dry"}
    assert bridge.weather_fields(weather.DustStorm) == {"visibility": "poor", "surface": "dry"}
    assert bridge.weather_fields(weather.Default) == {}
    assert bridge.weather_fields(weather()) == {}


@pytest.mark.parametrize("town", ["Town03", "Town06"])
def test_only_a_car_in_our_lane_is_a_hazard_on_real_maps(rig, town):
    roads = rig.load(real_data(f"carla/{town}.xodr.gz"))
    scenes = [it for it in itertools.islice(rig.scenes(roads, 1), 12) if it.kind != "branch"]
    assert {it.kind for it in scenes} == {"ahead", "beside"}
    assert [n for n, it in enumerate(scenes) if rig.goes_wrong(bridge.observe, roads, it)] == []


def road(number, x, y, heading, length, *, curvature=0, lane=-1, before=None, after=None):
    """OpenDRIVE for one lane, centred on the reference line. Links are (type, id, end, lane)."""
    ends = [(tag, it) for tag, it in (("predecessor", before), ("successor", after)) if it]
    links = "".join(
        f'<{tag} elementType="{it[0]}" elementId="{it[1]}" contactPoint="{it[2]}"/>'
        for tag, it in ends
    )
    lane_links = "".join(f'<{tag} id="{it[3]}"/>' for tag, it in ends if it[3])
    shape = f'<arc curvature="{curvature}"/>' if curvature else "<line/>"
    side = "right" if lane < 0 else "left"
    return f"""<road id="{number}" length="{length}" junction="{9 if number in (2, 3) else -1}">
      <link>{links}</link><planView>
      <geometry s="0" x="{x}" y="{y}" hdg="{heading}" length="{length}">{shape}</geometry>
      </planView><lanes><laneOffset s="0" a="{-1.75 * lane}" b="0" c="0" d="0"/><laneSection s="0">
      <center><lane id="0" type="none"/></center><{side}><lane id="{lane}" type="driving">
      <link>{lane_links}</link><width sOffset="0" a="3.5" b="0" c="0" d="0"/></lane></{side}>
      </laneSection></lanes></road>"""


@pytest.fixture(scope="module")
def fork(carla):
    """East to x = 100. There, go straight on, or turn right into a road drawn backwards."""
    entry, back = ("road", 1, "end", -1), ("junction", 9, "start", None)
    ways = "".join(
        f'<connection id="{it}" incomingRoad="1" connectingRoad="{it}" contactPoint="start">'
        '<laneLink from="-1" to="-1"/></connection>'
        for it in (2, 3)
    )
    quarter = {"curvature": -0.1, "before": entry, "after": ("road", 5, "end", 1)}
    parts = (
        road(1, 0, 0, 0, 100, after=back),
        road(2, 100, 0, 0, 20, before=entry, after=("road", 4, "start", -1)),
        road(3, 100, 0, 0, 5 * math.pi, **quarter),
        road(4, 120, 0, 0, 100, before=back),
        road(5, 110, -110, math.pi / 2, 100, lane=1, after=back),
        f'<junction id="9">{ways}</junction>',
    )
    return carla.Map("fork", f"<OpenDRIVE><header/>{''.join(parts)}</OpenDRIVE>")


def car(name, x, y, yaw, speed):
    velocity = speed * bridge.direction(yaw)
    return Body(name, (x, y, 0), yaw, (velocity.real, velocity.imag), 4)


def lead_gap(roads, ego, other):
    seen = bridge.to_sample(0, ego, (0, 0), 0, [other], roads)["objects"]
    return next((round(it["gap"]) for it in seen if it["lane_offset"] == 0), None)


ROUND_THE_CORNER, STRAIGHT_ON = car(2, 110, 12, 90, 0), car(2, 125, 0, 0, 0)


@pytest.mark.parametrize(
    ("ego", "other", "gap"),
    [
        pytest.param(car(1, 70, 0, 0, 8), ROUND_THE_CORNER, None, id="we may not turn"),
        pytest.param(car(1, 99, 0, 0, 9), ROUND_THE_CORNER, 15, id="last call, along the bend"),
        pytest.param(car(1, 90, 0, 0, 28), ROUND_THE_CORNER, None, id="too fast to turn"),
        pytest.param(car(1, 60, 0, 0, 28), STRAIGHT_ON, 61, id="so we go straight on"),
        pytest.param(car(1, 104.5, 1, 26, 10), STRAIGHT_ON, None, id="we have turned off"),
        pytest.param(car(1, 108, 0, 0, 9), ROUND_THE_CORNER, None, id="we have gone straight on"),
        pytest.param(car(1, 130, 0, 0, 9), car(2, 90, 0, 0, 9), -36, id="behind"),
        pytest.param(car(1, 110, 30, -90, 9), car(2, 90, 0, 180, 0), 42, id="against the lane"),
        pytest.param(car(1, 20, 0, 0, 15), car(2, 60, 0, 90, 8), None, id="crossing"),
        pytest.param(car(1, 20, 0, 0, 15), car(2, 60, 2.5, 90, 0), 36, id="standing across"),
        pytest.param(car(1, 20, 0, 0, 15), car(2, 60, 0, 180, 0), 36, id="standing, facing us"),
    ],
)
def test_which_car_is_in_our_lane_at_a_fork(fork, ego, other, gap):
    assert lead_gap(fork, ego, other) == gap


def test_off_the_road_cars_are_placed_by_a_straight_line(fork):
    ego, other = car(1, 0, 50, 0, 9), car(2, 30, 51, 0, 0)
    assert bridge.to_sample(0, ego, (0, 0), 0, [other], fork)["objects"][0]["lateral"] == -1


def test_it_outlasts_a_pause_and_follows_a_new_map(carla, rig, fork, capsys):
    def world(episode, roads, weather):
        hero, other = (carla.Transform(carla.Location(x=x)) for x in (20, 60))
        it = rig.World(0, (hero, 9), (other, 0))
        it.id, it.get_map, it.get_weather, it.wait_for_tick = episode, lambda: roads, weather, tick
        return it

    def tick():
        nonlocal present
        if isinstance(event := next(events), RuntimeError):
            raise event
        present = event
        return present

    def no_weather():
        raise RuntimeError("internal error: unable to find weather")

    elsewhere = carla.Map("far", f"<OpenDRIVE><header/>{road(1, 0, 500, 0, 100)}</OpenDRIVE>")
    present = world(1, fork, lambda: carla.WeatherParameters.DustStorm)
    paused = RuntimeError("time-out of 10000ms while waiting for the simulator")
    events = iter([present, paused, paused, present, world(2, elsewhere, no_weather)])
    simulator = SimpleNamespace(get_world=lambda: present)
    before, resumed, moved = itertools.islice(bridge.samples(simulator, "hero"), 3)
    assert before == resumed
    assert (before["objects"][0]["lane_offset"], before["visibility"]) == (0, "poor")
    assert "lateral" in moved["objects"][0]
    assert "visibility" not in moved
    assert capsys.readouterr().err == f"Waiting for CARLA: {paused}\n"
