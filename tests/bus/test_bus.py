"""The service as outside clients see it, on the embedded broker and on Mosquitto."""

import signal
import socket
import subprocess
import sys
import time

import pytest

from tests.support.drives import CALM, OVERWHELMED, calm, overwhelmed, samples
from tests.support.processes import HPRS, hprs
from tests.support.tools import ROOT, free_port, wait_until


def test_a_drive_gives_states_and_alerts_on_their_topics(bus):
    before = time.time()
    bus.send("car-1", *samples(calm(2), overwhelmed(3), calm(5)))
    cleared = bus.heard.expect("car-1/takeover", event="cleared")
    raised = bus.heard.expect("car-1/takeover", event="raised")
    assert (raised["t"], raised["mode"], raised["to"]) == (2.8, "scrambled", "automation")
    assert (raised["id"], raised["_qos"], raised["ttl"]) == (cleared["id"], 1, 3)
    assert before <= raised["sent_at"] <= time.time()
    bus.heard.expect("car-1/warning", event="cleared")
    assert bus.heard.expect("car-1/state", t=2.8)["alerts"] == ["warning", "takeover"]
    assert [state["t"] for state in bus.heard.on("car-1/state")[:5]] == [0, 0.5, 1, 1.5, 2]
    wait_until(lambda: bus.service.metric("hprs_samples_taken_total") == 100)


def test_vehicles_are_scored_apart_and_the_topic_names_them(bus):
    bus.send("a", samples(overwhelmed(2, vehicle="b")))
    bus.send("b", samples(calm(2)))
    assert bus.heard.expect("a/takeover")["vehicle"] == "a"
    assert bus.heard.expect("b/state", t=1.5)["alerts"] == []


def test_silence_loses_the_alerts_and_makes_the_state_stale(bus):
    bus.send("car", samples(overwhelmed(2)))
    lost = bus.heard.expect("takeover", event="lost")
    assert lost["t"] == 1.9
    assert lost["sent_at"] - bus.heard.expect("takeover", event="raised")["sent_at"] > 2.5
    assert bus.heard.expect("state", status="stale")["alerts"] == []
    assert bus.heard.on("takeover", event="cleared") == []


def test_bad_input_is_reported_and_costs_nothing_else(bus):
    bus.send("car", b"{oops", {"t": 0, "speed": 20, "visiblity": "fog"})
    assert "unreadable JSON" in bus.heard.expect("car/errors", reason="bad_json")["message"]
    assert "'visibility'" in bus.heard.expect("car/errors", field="visiblity")["message"]
    assert bus.heard.expect("car/state")["hprs"] == 1
    assert bus.service.metric("hprs_samples_refused_total", reason="bad_json") == 1


def test_only_the_status_is_retained(bus, lab):
    bus.send("car", samples(overwhelmed(2)))
    bus.heard.expect("state", t=1.5)
    latecomer = lab.subscribe(bus.port)
    retained = [m["_topic"] for m in latecomer.messages if m["_retained"]]
    assert retained == ["hprs/v1/_service/one/status"]
    assert lab.subscribe(bus.port, "hprs/v1/+/takeover").on("status") == []


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_clean_exit_loses_active_alerts_and_says_offline(bus, lab, how):
    lab.keep_sending(bus.port, "car", OVERWHELMED)
    bus.heard.expect("takeover")
    assert bus.service.stop(how) == 0
    bus.heard.expect("takeover", event="lost")
    bus.heard.expect("_service/one/status", status="offline")
    assert "Traceback" not in bus.service.output


def test_retained_telemetry_is_ignored(lab):
    broker = lab.mosquitto()
    lab.publish(broker.port, "hprs/v1/old/telemetry", {"t": 0, **CALM}, flags=["-r", "-q", "1"])
    heard = lab.subscribe(broker.port)
    service = lab.service("--broker", broker.url)
    lab.publish(broker.port, "hprs/v1/new/telemetry", {"t": 0, **CALM})
    heard.expect("new/state")
    assert (heard.on("old/state"), service.metric("hprs_samples_received_total")) == ([], 1)


def test_the_prefix_and_the_state_interval_are_settings(lab):
    port = free_port()
    lab.service("--port", port, env={"HPRS_PREFIX": "lab/7", "HPRS_STATE_INTERVAL": "0"})
    heard = lab.subscribe(port, "lab/7/#")
    lab.publish(port, "lab/7/car/telemetry", samples(calm(50)))
    heard.expect("state", t=49.9)
    assert len(heard.on("car/state", status="live")) == 490


@pytest.mark.parametrize("flag", ["--port", "--http-port"])
def test_a_port_in_use_gets_one_line_of_advice(flag):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        ports = {"--port": 0, "--http-port": 0, flag: squatter.getsockname()[1]}
        result = hprs("serve", *(part for pair in ports.items() for part in pair))
    assert result.returncode == 2
    [line] = result.stderr.splitlines()
    assert f"in use: choose another with {flag}" in line


def test_watch_prints_changes_when_it_is_piped(bus, lab):
    watcher = lab.start(*HPRS, "watch", "--broker", bus.url)
    lab.keep_sending(bus.port, "car", OVERWHELMED)
    watcher.wait_for("car: scrambled")
    watcher.wait_for("car: takeover")
    assert watcher.stop(signal.SIGINT) == 0


def test_the_example_actuator_stops_the_car_when_a_takeovers_ttl_runs_out(lab):
    broker = lab.mosquitto()
    actuator = lab.start(sys.executable, ROOT / "examples/actuator.py", "127.0.0.1", broker.port)
    actuator.wait_for("listening")
    heard = lab.subscribe(broker.port)
    alert = {"event": "raised", "ttl": 2, "acknowledged": False}
    expired, fresh = (
        alert | {"id": "old", "sent_at": 0},
        alert | {"id": "new", "sent_at": time.time()},
    )
    lab.publish(broker.port, "hprs/v1/my-car/takeover", expired, fresh)
    actuator.wait_for("automation drives\nautomation stops the car")
    assert time.time() >= fresh["sent_at"] + 2
    assert [ack["id"] for ack in heard.on("ack")] == ["new"]


def test_the_example_actuator_outlives_garbage_and_takes_lost_for_no_recovery(lab):
    broker, topic = lab.mosquitto(), "hprs/v1/my-car/takeover"
    actuator = lab.start(sys.executable, ROOT / "examples/actuator.py", "127.0.0.1", broker.port)
    actuator.wait_for("listening")
    alert = {"id": "a", "ttl": 600, "sent_at": time.time(), "acknowledged": True}
    lab.start("mosquitto_pub", "-p", broker.port, "-t", topic, "-n").wait()
    lab.publish(broker.port, topic, [], {}, alert | {"event": "raised", "ttl": "long"})
    for event, state in (("raised", "automation drives"), ("lost", "automation stops the car")):
        lab.publish(broker.port, topic, alert | {"event": event})
        actuator.wait_for(state)
    assert actuator.output.count("ignored") == 4
    assert "driver drives" not in actuator.output


@pytest.mark.parametrize("name", ["publisher.py", "gaze_sender.py", "actuator.py"])
def test_the_examples_stay_short(name):
    assert len((ROOT / "examples" / name).read_text().splitlines()) < 50


def error_of_example(name, port):
    command = [sys.executable, ROOT / "examples" / name, "127.0.0.1", str(port)]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=30, check=False)
    [line] = ended.stderr.splitlines()
    assert ended.returncode == 1
    return line


@pytest.mark.parametrize("name", ["publisher.py", "gaze_sender.py", "actuator.py"])
def test_an_example_says_in_one_line_that_there_is_no_broker(name):
    port = free_port()
    assert error_of_example(name, port).startswith(f"no broker at 127.0.0.1:{port} (")


def test_the_example_publisher_says_in_one_line_that_the_broker_refuses_it(lab):
    broker = lab.mosquitto("allow_anonymous false")
    assert "needs no login" in error_of_example("publisher.py", broker.port)


def test_the_demo_earns_a_takeover_over_mqtt_and_acks_it(lab):
    port = free_port()
    demo = lab.service("--port", port, "--speed", 4, command="demo")
    assert lab.subscribe(port).expect("reckless/takeover", event="cleared", timeout=60)[
        "acknowledged"
    ]
    demo.wait_for("hurried: warning cleared")
    demo.wait_for("cruiser: strategic")
    demo.wait_for("sleepy: the automation hands back to the driver at 0 km/h")
    assert demo.stop(signal.SIGINT) == 0
