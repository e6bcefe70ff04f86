"""`hprs udp` as a simulator meets it: real sockets, a real service and a real broker."""

import json
import signal
import socket
import struct
import time

import pytest

from monitor.bridges.udp.counts import Counts
from monitor.bridges.udp.port import QUEUE_BYTES, Port
from tests.support.processes import hprs, json_lines
from tests.support.tools import free_port, wait_until

BINARY = """
[packet]
order = "big"
size = 16
values.clock = { type = "f64", at = 0 }
values.v = { type = "f32", at = 8 }
values.gap = { type = "f32", at = 12 }
[fields]
t = "clock"
speed = "v"
ttc = { expr = "gap / v" }
[reply]
values = ["hprs", "warning", "hazard", "drowsiness"]
type = "f32"
"""
UNKNOWN = (-99, -1, -1, -1)


class Simulator:
    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(0.02)
        self.port, self.bridge_port, self.t = self.socket.getsockname()[1], None, 0

    def start(self, lab, profile, *flags):
        if profile:
            (lab.folder / "udp.toml").write_text(profile)
            flags += ("--profile", lab.folder / "udp.toml")
        bridge = lab.service("--listen", 0, *flags, command="udp", ready=False)
        bridge.wait_for("listening for UDP on 127.0.0.1:")
        self.bridge_port = int(bridge.output.split("UDP on 127.0.0.1:")[1].split()[0])
        return bridge

    def send(self, data):
        self.socket.sendto(data, ("127.0.0.1", self.bridge_port))

    def replies(self):
        try:
            while True:
                yield self.socket.recv(1000)
        except TimeoutError:
            return

    def drive_until(self, wanted, *, gap):
        """Returns each reply up to the one that ends with `wanted`. No gap is no datagram."""
        seen = []

        def step():
            if gap is not None:
                self.t += 0.1
                self.send(struct.pack(">dff", self.t, 25, gap))
            seen.extend(struct.unpack(">4f", it) for it in self.replies())
            return seen and seen[-1][-len(wanted) :] == wanted

        wait_until(step, explain=lambda: seen[-5:])
        return seen


@pytest.fixture
def simulator():
    simulator = Simulator()
    yield simulator
    simulator.socket.close()


def test_one_command_closes_the_loop_and_records(lab, simulator):
    flags = ("--port", free_port(), "--reply-to", simulator.port, "--record", lab.folder / "rec")
    bridge = simulator.start(lab, BINARY, *flags)
    simulator.drive_until(UNKNOWN, gap=None)
    simulator.drive_until((0, 0, -1), gap=500)
    assert simulator.t > 1
    for garbage in (b"", b"x" * 15, b"x" * 60_000, struct.pack(">dff", 0, float("nan"), 1)[:12]):
        simulator.send(garbage)
    simulator.drive_until((1, -1), gap=10)
    assert {it[2] for it in simulator.drive_until((0, -1), gap=500)} == {0, 1}
    assert bridge.stop() == 0
    assert struct.unpack(">4f", list(simulator.replies())[-1]) == UNKNOWN
    assert "short: 3, oversized: 1" in bridge.output
    assert "drowsiness is -1 in the reply while the input has no gaze" in bridge.output
    (recording,) = (lab.folder / "rec").rglob("*.mcap")
    assert "hazard" in hprs("score", recording).stdout


def test_without_a_broker_or_a_service_nothing_is_known(lab, simulator):
    broker = lab.mosquitto(start=False)
    bridge = simulator.start(lab, BINARY, "--broker", broker.url)
    assert set(simulator.drive_until(UNKNOWN, gap=500)) == {UNKNOWN}
    broker.start()
    service = lab.service("--broker", broker.url)
    simulator.drive_until((0, 1, -1), gap=10)
    broker.process.kill()
    assert 0 not in {it[2] for it in simulator.drive_until(UNKNOWN, gap=10)}
    broker.start()
    simulator.drive_until((0, 0, -1), gap=500)
    service.stop(signal.SIGKILL)
    simulator.drive_until(UNKNOWN, gap=500)
    assert bridge.child.poll() is None


def test_plain_json_needs_no_profile_and_gets_no_reply(lab, simulator):
    port = free_port()
    bridge = simulator.start(lab, None, "--port", port, "--show")
    heard = lab.subscribe(port)
    simulator.send(b'{"speed": 20, "tcc": 1}')
    simulator.send(json.dumps([{"vehicle": 7, "t": 4.5, "speed": 3}]).encode())
    simulator.send(b"1.5;20;road")
    assert heard.expect("ego/telemetry")["t"] == pytest.approx(time.time(), abs=30)
    assert heard.expect("7/state")["t"] == 4.5
    bridge.stop()
    for words in ("unknown field 'tcc': 1", '-> 7 {"t":4.5,"speed":3.0}', "text with 3 cells"):
        assert words in bridge.output
    assert list(simulator.replies()) == []


def test_a_shared_address_hears_of_the_chosen_vehicle_alone(lab, simulator):
    bridge = simulator.start(
        lab, '[reply]\ntype = "json"', "--port", free_port(), "--vehicle", "me"
    )
    seen = []

    def step():
        simulator.t += 0.1
        cars = [{"vehicle": "other", "ttc": 0.2}, {"vehicle": "me", "ttc": None}]
        simulator.send(json.dumps([it | {"t": simulator.t, "speed": 20} for it in cars]).encode())
        seen.extend(json_lines(it)[0]["hazard"] for it in simulator.replies())
        return seen.count(0) >= 3

    wait_until(step)
    assert 1 not in seen
    bridge.wait_for("takeover is 0 in the reply, and cannot be raised")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--listen", "5300:"), "PORT or HOST:PORT"),
        (("--listen", 0, "--reply-to", 5301), "needs a profile with [reply]"),
        (("--listen", 0, "--broker", "mqtt://127.0.0.1:{port}", "--record", "x"), "`hprs serve`"),
    ],
)
def test_a_mistake_in_the_flags_is_named(flags, words):
    result = hprs("udp", *(str(it).format(port=free_port()) for it in flags))
    assert (result.returncode, words in result.stderr) == (2, True)


class ScriptedSocket:
    def __init__(self, events):
        self.events = list(events)

    def recvfrom(self, size):
        event = self.events.pop() if self.events else BlockingIOError()
        if isinstance(event, Exception):
            raise event
        return event, ("127.0.0.1", 1)

    def sendto(self, data, address):
        raise ConnectionRefusedError


def read_all(events):
    counts = Counts()
    port = Port("0", counts)
    port.close()
    port.socket = ScriptedSocket(reversed(events))
    while port.socket.events:
        port.read()
    port.send(b"reply", ("127.0.0.1", 1))
    return [it.data for it in iter(port.take, None)], counts


def test_a_closed_reply_port_as_windows_reports_it_loses_nothing():
    kept, counts = read_all([b"a", ConnectionResetError(10054, "forcibly closed"), b"b"])
    assert kept == [b"a", b"b"]
    assert counts.faults == {"unheard replies": 1, "failed replies": 1}


@pytest.mark.parametrize(("size", "count"), [(0, 6000), (60_000, 200)])
def test_a_flood_sheds_the_oldest(size, count):
    kept, counts = read_all([bytes(size)] * count + [b"newest"])
    assert kept[-1] == b"newest"
    assert sum(map(len, kept)) <= QUEUE_BYTES
    assert counts.faults["shed"] == count + 1 - len(kept) > 0
