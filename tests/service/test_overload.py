"""Floods and oversized input, with real processes."""

import json
import socket
from pathlib import Path

import psutil
import pytest
from paho.mqtt.publish import multiple

from tests.support.drives import CALM, OVERWHELMED, calm, overwhelmed, samples
from tests.support.tools import free_port, wait_until


def totals(service):
    names = ("received", "taken", "refused", "late", "shed")
    return {name: service.metric(f"hprs_samples_{name}_total") for name in names}


def settled(service, sent):
    """The counts, once every sample that was sent has met its fate."""

    def counts():
        now = totals(service)
        return now["received"] == sent == sum(now.values()) - sent and now

    return wait_until(counts, timeout=60, explain=lambda: totals(service))


@pytest.mark.parametrize("batch", [50, 1000])
def test_a_flood_costs_a_quiet_vehicle_neither_samples_nor_its_takeover(lab, batch):
    broker = lab.mosquitto()
    small = {"HPRS_LIMITS__INBOX_BYTES": "1000000", "HPRS_STATE_INTERVAL": "0"}
    service = lab.service("--broker", broker.url, env=small)
    heard = lab.subscribe(broker.port, "hprs/v1/quiet/#")
    flood, quiet = samples(calm(15_000)), samples(overwhelmed(3))

    messages = [
        ("hprs/v1/loud/telemetry", json.dumps(flood[i : i + batch]))
        for i in range(0, len(flood), batch)
    ]
    for i, sample in enumerate(quiet):
        messages.insert(i * len(messages) // 31, ("hprs/v1/quiet/telemetry", json.dumps(sample)))
    multiple(messages, "127.0.0.1", broker.port)

    assert settled(service, len(flood) + len(quiet))["shed"] > 0
    heard.expect("state", t=2.9)
    assert [state["t"] for state in heard.on("state")][:30] == [sample["t"] for sample in quiet]
    assert heard.expect("takeover")["t"] == 1
    assert 1 <= service.output.count("shedding the oldest samples of 'loud'") <= 15
    assert "'quiet'" not in service.output


def test_input_past_the_limits_is_refused_and_the_service_goes_on(bus):
    hostile = {
        "too_large": b" " * (2**20 + 1),
        "too_many_samples": b"[" + b"0," * 500_000 + b"0]",
        "too_many_objects": b'{"t":0,"speed":0,"objects":[' + b"{}," * 300_000 + b"{}]}",
        "bad_json": b'{"t":' + b"[" * 1_000_000,
    }
    for reason, payload in hostile.items():
        bus.send(reason, payload)
        assert bus.heard.expect(f"{reason}/errors")["reason"] == reason
    bus.send("latin", b'{"t": 0, "speed": 1, "visibility": "d\xe9gag\xe9"}')
    assert bus.heard.expect("latin/errors")["reason"] == "bad_json"
    for vehicle in ("_service", "", "a b", '"}<script>%s', "ü", "x" * 65, "y" * 60_000):
        bus.send(vehicle, {"t": 0, **CALM})
    bus.send("fine", {"t": 0, **CALM})
    bus.heard.expect("fine/state")
    assert settled(bus.service, 13)["taken"] == len(bus.heard.on("state", status="warming_up")) == 1
    assert bus.service.metric("hprs_samples_refused_total", reason="bad_vehicle_id") == 7
    assert max(map(len, bus.service.lines)) < 300


def peak_memory(process):
    with Path(f"/proc/{process.child.pid}/status").open() as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024


@pytest.mark.skipif(not psutil.LINUX, reason="reads /proc")
def test_a_huge_message_is_never_held_in_memory(lab):
    broker = lab.mosquitto()
    service = lab.service("--broker", broker.url)
    heard, before = lab.subscribe(broker.port, "hprs/v1/+/errors"), peak_memory(service)
    lab.publish(broker.port, "hprs/v1/car/telemetry", b"x" * 100_000_000)
    assert heard.expect("errors")["reason"] == "too_large"
    assert peak_memory(service) - before < 20_000_000


def test_the_embedded_broker_hangs_up_on_a_huge_packet(lab):
    port = free_port()
    service = lab.service("--port", port)
    with socket.create_connection(("127.0.0.1", port), timeout=30) as client:
        client.sendall(b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01c")
        client.sendall(b"\x30\xff\xff\xff\x7f\x00\x01t")  # a PUBLISH that announces 256 MiB
        assert client.makefile("rb").read() == b"\x20\x02\x00\x00"
    service.wait_for("dropped a client for a packet")
    assert service.status("/readyz") == 200


def test_vehicles_past_the_limit_are_refused_until_idle_ones_are_evicted(lab):
    broker = lab.mosquitto()
    few = {
        "HPRS_LIMITS__VEHICLES": "1",
        "HPRS_LIMITS__EVICT_AFTER": "1",
        "HPRS_DRIVES__SILENCE": "1",
    }
    service, heard = lab.service("--broker", broker.url, env=few), lab.subscribe(broker.port)
    first = lab.keep_sending(broker.port, "first", OVERWHELMED)
    heard.expect("first/takeover")
    lab.keep_sending(broker.port, "second", CALM)
    service.wait_for("second is beyond the limit of 1 vehicles")
    assert heard.on("second/state") == []
    first.set()
    heard.expect("first/takeover", event="lost")
    heard.expect("second/state")
