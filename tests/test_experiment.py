"""A small experiment, from a live simulator to its table and its report."""

import csv
import io
import json

import pytest
from paho.mqtt import client as mqtt
from typer.testing import CliRunner

from monitor.cli import app
from tests.support.drives import calm, samples, struggling
from tests.support.processes import http_get
from tests.support.tools import wait_until

TRIALS = [(who, condition) for who in ("Ann", "Bo <b>") for condition in ("clear", "phone")]
QUICK_TO_FORGET = {"HPRS_LIMITS__EVICT_AFTER": "1"}


def run(*args):
    result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


class Rig:
    """A simulator and an eye tracker at 10 Hz, in lockstep, and the experimenter's terminal."""

    def __init__(self, broker, service):
        self.url, self.service, self.sent = broker.url, service, 0
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.connect("127.0.0.1", broker.port)
        self.client.loop_start()

    def mark(self, *args):
        run("mark", "rig", *args, "--broker", self.url)

    def publish(self, leaf, data):
        self.client.publish(f"hprs/v1/rig/{leaf}", json.dumps(data), qos=1).wait_for_publish(10)

    def drive(self, stretch, start, gaze="road"):
        for sample in samples(stretch, start=start):
            self.publish("signals", {"gaze": gaze})
            self.publish("telemetry", sample)
        self.sent += len(stretch)
        wait_until(lambda: self.service.metric("hprs_samples_received_total") == self.sent)


def test_from_a_live_experiment_to_its_table_and_report(lab, tmp_path):
    broker, drives = lab.mosquitto(), tmp_path / "drives"
    service = lab.service("--broker", broker.url, "--record", drives, env=QUICK_TO_FORGET)
    rig, heard = Rig(broker, service), lab.subscribe(broker.port)
    for number, (who, condition) in enumerate(TRIALS):  # the simulator restarts for each
        rig.mark("--label", f"participant={who}", "--label", f"condition={condition}")
        rig.drive(calm(2, brake=False), 0)
        if number == 1:  # a break, in which the service forgets the vehicle
            wait_until(lambda: service.metric("hprs_vehicles") == 0)
        rig.mark("lead brakes")
        delay = 0.5 if condition == "clear" else 1.5
        rig.drive(calm(delay, brake=False), 2, "road" if condition == "clear" else "away")
        rig.drive(calm(2, brake=True), 2 + delay)
    rig.drive(struggling(2, brake=True), 5.5)
    rig.publish("ack", {"id": heard.expect("warning")["id"]})
    rig.drive(struggling(0.5, brake=True), 7.5)
    rig.client.disconnect()
    rig.client.loop_stop()
    metrics = http_get(service.url + "/metrics")[1]
    assert service.stop() == 0
    published = [it for it in heard.messages if not it["_topic"].endswith("/signals")]
    assert "Ann" not in metrics + service.output + json.dumps(published)

    trials = list(csv.DictReader(io.StringIO(run("measure", drives))))
    assert [(it["participant"], it["condition"]) for it in trials] == TRIALS
    assert [float(it["longest_glance"]) for it in trials] == pytest.approx([0, 1.5] * 2, abs=0.11)

    *markers, warning = csv.DictReader(io.StringIO(run("measure", drives, "--events")))
    assert [(it["marker"], float(it["t"]), float(it["to_brake"])) for it in markers] == [
        ("lead brakes", 2, delay) for delay in (0.5, 1.5) * 2
    ]
    assert float(warning["t"]) + float(warning["to_ack"]) == pytest.approx(7.4)

    run("report", drives, "--by", "condition", "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("clear", "phone", "lead brakes", "Bo &lt;b&gt;"))
    assert "Bo <b>" not in page
