import math
import subprocess
from xml.etree import ElementTree

import pytest

from monitor import Settings
from monitor.errors import InputError
from monitor.parsing import parse_sample
from monitor.settings.sumo import Sumo
from monitor.simulation.sumo import MOTORWAY
from monitor.simulation.sumo.process import running_sumo
from monitor.simulation.sumo.simulation import Simulation, vehicle_id
from monitor.telemetry import VEHICLE_ID
from tests.support.tools import tool

SETTINGS = Settings()
NET = MOTORWAY.with_name("motorway.net.xml")


def simulate(config, *options, vehicles="*", automated=lambda t: ()):
    """Each step's samples."""
    steps = []
    with running_sumo(config, [str(it) for it in options]) as sumo:
        simulation = Simulation(sumo, [vehicles], None, SETTINGS.traffic, Sumo())
        while (samples := simulation.step(automated(simulation.t))) is not None:
            steps.append(samples)
    for samples in steps:
        for sample in samples.values():
            assert parse_sample(sample, SETTINGS.limits).problems == ()
    return steps


def scenario(folder, vehicles, net=NET):
    (folder / "my.rou.xml").write_text(
        f'<routes><vType id="DEFAULT_VEHTYPE" sigma="0" speedDev="0" lcKeepRight="0" '
        f'lcSpeedGain="0"/>{vehicles}</routes>',
        encoding="utf-8",
    )
    (folder / "my.sumocfg").write_text(
        f'<configuration><net-file value="{net}"/><route-files value="my.rou.xml"/>'
        '<step-length value="0.1"/></configuration>'
    )
    return folder / "my.sumocfg"


def car(name, lane, position, speed, route="straight left", more=""):
    return (
        f'<vehicle id="{name}" depart="0" departLane="{lane}" departPos="{position}" '
        f'departSpeed="{speed}" insertionChecks="none"><route edges="{route}"/>{more}</vehicle>'
    )


def test_gaps_run_from_bumper_to_bumper_and_across_junctions(tmp_path):
    vehicles = [
        car("ego", 1, 280, 30),
        car("ahead", 1, 60, 25, "left"),
        car("behind", 1, 200, 31),
        car("beside", 2, 282, 28),
        car("left-behind", 2, 250, 29),
        *(car(f"queue-{n}", 0, 5 + 10 * n, 2, "left") for n in range(5)),
    ]
    [first] = simulate(scenario(tmp_path, "".join(vehicles)), "--end", 0.1)
    ego = first["ego"]
    seen = {
        it["id"]: (it["lane_offset"], round(it["gap"]), it["rel_speed"]) for it in ego["objects"]
    }
    assert seen == {  # cars are 5 m long, and the straight ends at 300 m
        "ahead": (0, 75, -5),
        "behind": (0, -75, 1),
        "beside": (1, 0, -2),
        "left-behind": (1, -25, -1),
        **{f"queue-{n}": (-1, 20 + 10 * n, -28) for n in range(4)},  # to the first beyond 1.5 s
    }
    assert (ego["t"], ego["lane"], ego["lanes"]) == (0, 2, 3)
    assert ego["density"] == pytest.approx(10 / 0.5 / 3, abs=0.05)


def test_a_left_bend_gives_a_positive_yaw_rate(tmp_path):
    steps = simulate(scenario(tmp_path, car("ego", 2, 0, 33.33, "left right")))
    rates = [it["ego"].get("yaw_rate") for it in steps if it]
    assert rates[0] is None
    assert rates[50:250] == pytest.approx([33.33 / 650] * 200, rel=0.3)
    assert sum(rates[400:600]) / 200 == pytest.approx(-33.33 / 650, rel=0.03)


def test_a_pavement_is_no_lane_and_a_parked_car_sends_nothing(tmp_path):
    net = tmp_path / "town.net.xml"
    grid = ["--grid", "--grid.number=2", "--grid.length=200", "-L", "2", "--sidewalks.guess"]
    subprocess.run([tool("netgenerate"), *grid, "-o", net], check=True, capture_output=True)
    stop = '<stop edge="A0B0" endPos="80" duration="5" parking="true"/>'
    steps = simulate(scenario(tmp_path, car("ego", 1, 0, 10, "A0B0 B0B1", stop), net))
    sent = [it["ego"] for it in steps if it]
    assert {(it["lane"], it["lanes"]) for it in sent if "lane" in it} == {(1, 2)}
    assert len(steps) - len(sent) == pytest.approx(50, abs=3)


def test_the_automation_slows_the_car_opens_its_gap_and_hands_back(tmp_path):
    slow = '<vType id="slow" maxSpeed="10" sigma="0" lcKeepRight="0" lcSpeedGain="0"/>'
    lead = car("lead", 1, 27.5, 10).replace("<vehicle", '<vehicle type="slow"')
    config = scenario(tmp_path, slow + lead + car("ego", 1, 10, 10))
    steps = simulate(config, "--end", 60, automated=lambda t: ["ego"] * (5 <= t < 15))
    speed, gap = zip(
        *((it["ego"]["speed"], it["ego"]["objects"][0]["gap"]) for it in steps), strict=True
    )
    assert (speed[50], gap[50]) == pytest.approx((10, 12.5), rel=0.01)
    assert speed[149] == pytest.approx(8, rel=0.01)
    assert gap[149] > 2 * speed[149]
    assert (speed[-1], gap[-1]) == pytest.approx((10, 12.5), rel=0.01)


def test_samples_agree_with_sumo_s_own_trace(tmp_path):
    trace = tmp_path / "fcd.xml"
    steps = simulate(
        MOTORWAY, "--end", 12, "--fcd-output", trace, "--precision", 4, vehicles="hurried.0"
    )
    compared = 0
    for samples, moment in zip(steps, ElementTree.parse(trace).getroot(), strict=True):
        sample, cars = samples["hurried.0"], {it.get("id"): it.attrib for it in moment}
        ego = cars["hurried.0"]
        assert sample["t"] == float(moment.get("time"))
        for seen in sample["objects"]:
            other = cars[seen["id"]]
            if other["lane"][:-1] == ego["lane"][:-1] and other["type"] != "lorry":
                apart = float(other["pos"]) - float(ego["pos"])
                gap = math.copysign(max(abs(apart) - 5, 0), apart)
                assert seen["gap"] == pytest.approx(gap, abs=0.01)
                assert seen["lane_offset"] == int(other["lane"][-1]) - int(ego["lane"][-1])
                compared += 1
    assert compared > 200


def test_any_id_becomes_a_vehicle_id_of_its_own():
    names = ["car.0", "a/b", "a#b", "a_b", "+", "Müller", "Möller", "x" * 80, "x" * 81]
    ids = [vehicle_id(name) for name in names]
    assert all(map(VEHICLE_ID.fullmatch, ids))
    assert len(set(ids)) == len(names)
    assert ids[0] == "car.0"


def test_sumo_s_complaints_become_ours(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.sumocfg: no such file"):
        simulate(tmp_path / "nowhere.sumocfg")
    with pytest.raises(InputError, match="No option with the name 'bogus'"):
        simulate(MOTORWAY, "--bogus", 1)
    with pytest.raises(InputError, match="mesoscopic"):
        simulate(MOTORWAY, "--mesosim")
    with pytest.raises(InputError, match="The edge 'nowhere'"):
        simulate(scenario(tmp_path, car("ego", 0, 0, 0, "nowhere")))
