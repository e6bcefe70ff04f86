import math
from xml.etree import ElementTree

import psutil
import pytest

from monitor import Settings
from monitor.scoring.geometry import Geometry
from monitor.sensing.places import places_of
from monitor.telemetry import Sample
from tests.support.processes import HPRS, hprs
from tests.support.recordings import recorded
from tests.support.tools import free_port

DRIVER = "hurried.0"


def ssm_ttcs(path):
    """By t, the least TTC that SUMO's device gives for the driver as a follower."""
    found = {}
    for conflict in ElementTree.parse(path).getroot().iter("conflict"):
        spans = (
            conflict.find(f"{name}Span").get("values").split() for name in ("time", "type", "TTC")
        )
        for t, kind, ttc in zip(*spans, strict=True):
            if kind == "2" and ttc != "NA":
                found[float(t)] = min(float(ttc), found.get(float(t), math.inf))
    return found


def test_a_takeover_goes_through_mosquitto_and_slows_the_car(lab, tmp_path):
    broker, folder, ssm = lab.mosquitto(), tmp_path / "drives", tmp_path / "ssm.xml"
    service = lab.service("--broker", broker.url, "--record", folder)
    heard = lab.subscribe(broker.port)
    result = hprs(
        *("sumo", "--broker", broker.url, "--speed", 0, "--vehicle", DRIVER, "--", "--end", 40),
        *("--device.ssm.explicit", DRIVER, "--device.ssm.file", ssm, "--precision", 6),
        *("--device.ssm.measures", "TTC", "--device.ssm.thresholds", 20),
        *("--device.ssm.trajectories", "--device.ssm.range", 250),
    )
    assert result.returncode == 0, result.stderr
    raised, cleared = (heard.expect("takeover", event=it) for it in ("raised", "cleared"))
    assert heard.expect("ack")["id"] == raised["id"]
    assert cleared["acknowledged"]
    assert f"{DRIVER}: the automation acks and takes over" in result.stdout
    assert f"{DRIVER}: the automation hands back" in result.stdout
    service.stop()
    sent = [Sample(**sample) for _, sample in recorded(folder, "telemetry")]
    assert len(sent) == 400

    # The same traffic with nobody listening: only the takeover differs.
    alone = tmp_path / "alone.xml"
    deaf = {"HPRS_PREFIX": "elsewhere"}
    arguments = ("sumo", "--broker", broker.url, "--speed", 0, "--vehicle", DRIVER)
    result = hprs(*arguments, "--", "--end", 40, "--fcd-output", alone, env=deaf)
    assert "no service answers" in result.stderr
    free = [
        float(it.get("speed"))
        for it in ElementTree.parse(alone).iter("vehicle")
        if it.get("id") == DRIVER
    ]
    slower = {sample.t: speed - sample.speed for sample, speed in zip(sent, free, strict=True)}
    assert max(abs(by) for t, by in slower.items() if t <= raised["t"]) < 0.01
    assert max(by for t, by in slower.items() if t <= cleared["t"]) > 2
    assert max(it.accel_long for it in sent if it.t > cleared["t"]) > 1

    theirs = {t: ttc for t, ttc in ssm_ttcs(ssm).items() if ttc < 20}
    traffic = Settings().traffic
    ours = {
        it.t: Geometry(traffic).conditions(places_of(it.objects, traffic.lane_width))[0]
        for it in sent
    }
    assert len(theirs) > 50
    assert {t: ours[t] for t in theirs} == pytest.approx(theirs, rel=0.01)


def test_without_a_broker_it_brings_its_own_service(tmp_path):
    arguments = ("sumo", "--port", free_port(), "--http-port", 0, "--speed", 0, "--", "--end", 20)
    result = hprs(*arguments, env={"HPRS_RECORD": str(tmp_path)})
    assert f"samples: {len(recorded(tmp_path, 'telemetry'))}," in result.stderr
    assert result.returncode == 0
    assert "starts its own" in result.stderr
    assert "acks and takes over" in result.stdout


def test_it_feeds_the_service_that_already_runs_with_all_vehicles(lab):
    port = free_port()
    service = lab.service("--port", port)
    result = hprs("sumo", "--port", port, "--vehicle", "*", "--", "--end", 0.5)
    assert result.returncode == 0
    assert "starts its own" not in result.stderr
    assert service.metric("hprs_vehicles") > 60


def test_a_pattern_that_matches_nothing_is_an_error(lab):
    result = hprs("sumo", "--broker", lab.mosquitto().url, "--vehicle", "bus*", "--", "--end", 0.3)
    assert result.returncode == 2
    assert "matched bus*" in result.stderr


def test_a_sumo_that_dies_is_reported_in_one_line(lab):
    command = lab.start(*HPRS, "sumo", "--port", 0, "--http-port", 0)
    command.wait_for("connected to")
    [sumo] = psutil.Process(command.child.pid).children()
    sumo.kill()
    assert command.wait() == 2
    assert command.lines[-1] == "hprs: SUMO stopped: its exit code is -9"
