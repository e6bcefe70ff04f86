"""The engine on a clock that the test moves, which the event loop's timers follow too."""

import asyncio
import json
import time

import pytest

from monitor import Settings
from monitor.service.engine import CHECK_INTERVAL, Engine
from tests.support.drives import calm, overwhelmed, samples

STORY = samples(overwhelmed(3))
"""A takeover stands from its eleventh sample on."""


class Bench:
    def __init__(self):
        self.now, self.takeovers, self.scored = 1000.0, [], []

    def start(self, **settings):
        self.engine = Engine(Settings(**settings))
        self.stats, self.fleet = self.engine.stats, self.engine.fleet
        self.fleet.publisher.alert_taps.append(self._hear)
        self.fleet.sample_taps.append(lambda name, sample: self.scored.append((name, sample.t)))
        self.tending = asyncio.create_task(self.engine.watch_timeouts())

    def _hear(self, alert):
        if alert.kind == "takeover" and alert.event != "repeated":
            self.takeovers.append(alert.event)

    def send(self, vehicle, data):
        self.engine.receive(f"hprs/v1/{vehicle}/telemetry", json.dumps(data).encode(), False)

    def stall(self, seconds):
        self.now += seconds

    async def settle(self):
        for _ in range(10):
            await asyncio.sleep(0)
        while self.engine.inbox.messages:  # noqa: ASYNC110
            await asyncio.sleep(0)

    async def run(self, seconds):
        await self.settle()
        for _ in range(round(seconds / CHECK_INTERVAL)):
            self.now += CHECK_INTERVAL
            await self.settle()


@pytest.fixture
async def bench(monkeypatch):
    bench = Bench()
    with monkeypatch.context() as patch:
        for clock in ("perf_counter", "monotonic"):  # ours, and the event loop's
            patch.setattr(time, clock, lambda: bench.now)
        yield bench
        assert bench.tending.cancel(), bench.tending.exception()


@pytest.mark.parametrize(("waited", "shed"), [(2.9, 0), (3.1, 20)])
async def test_telemetry_that_waited_too_long_is_shed_and_counted(bench, waited, shed):
    bench.start()
    bench.send("car", STORY[:20])
    bench.stall(waited)
    bench.send("car", STORY[20])
    await bench.settle()
    assert (bench.stats.received, bench.stats.shed, bench.stats.taken) == (21, shed, 21 - shed)


async def test_a_vehicle_that_waits_for_its_turn_is_not_silent(bench):
    bench.start(limits={"max_wait": 60})
    bench.send("car", STORY[:20])
    await bench.settle()
    bench.fleet.sample_taps.append(lambda *_: bench.stall(0.01))
    for number in range(500):
        bench.send(f"other-{number}", samples(calm(0.1)))
    bench.send("car", STORY[20])
    while ("car", 2) not in bench.scored:  # noqa: ASYNC110
        await asyncio.sleep(0)
    assert bench.takeovers == ["raised"]


async def test_silence_ends_a_drive_on_time(bench):
    bench.start()
    await bench.run(5)
    bench.send("car", STORY)
    await bench.run(2.75)
    assert bench.takeovers == ["raised"]
    await bench.run(0.25)
    assert bench.takeovers == ["raised", "lost"]


@pytest.mark.parametrize("stalls", [[3.5], [2, 2], [3600]])
async def test_a_stall_of_the_service_is_not_the_silence_of_a_vehicle(bench, stalls):
    bench.start()
    await bench.run(5)
    bench.send("car", STORY[:20])
    await bench.settle()
    for seconds in stalls:
        bench.stall(seconds)
        await bench.settle()
    await bench.run(1)  # what it sent meanwhile is still in the socket, behind that of others
    bench.send("car", STORY[20:])
    await bench.run(2.75)
    assert bench.takeovers == ["raised"]
    await bench.run(0.25)
    assert bench.takeovers == ["raised", "lost"]


async def test_a_stall_while_tending_one_vehicle_does_not_silence_the_next(bench):
    bench.start()
    bench.send("gone", samples(calm(1)))
    await bench.run(2)
    bench.send("car", STORY)
    await bench.settle()
    bench.fleet.publisher.state_taps.append(lambda _: bench.stall(10))
    await bench.run(1)
    assert bench.fleet.members["gone"].vehicle.state().status == "stale"
    assert bench.takeovers == ["raised"]


async def test_a_service_that_keeps_stalling_still_notices_silence(bench):
    bench.start()
    bench.send("car", STORY)
    for _ in range(13):
        await bench.settle()
        bench.stall(5)
    assert bench.takeovers == ["raised", "lost"]


async def test_what_is_refused_at_a_glance_takes_no_room_from_good_telemetry(bench):
    bench.start(limits={"message_bytes": 500, "inbox_bytes": 1024})
    bench.send("car", STORY[0])
    bench.send("car", "x" * 2000)
    for _ in range(5):
        bench.send("no car", STORY[0])
    await bench.settle()
    assert (bench.stats.taken, bench.stats.shed) == (1, 0)
    assert bench.stats.refused == {"too_large": 1, "bad_vehicle_id": 5}


async def test_a_long_array_lets_others_take_turns_and_keeps_its_order(bench):
    bench.start()
    story = samples(calm(100))
    bench.send("long", story)
    bench.send("short", story[0])
    await bench.settle()
    assert bench.scored.index(("short", 0)) < 100
    assert [t for name, t in bench.scored if name == "long"] == [it["t"] for it in story]


async def test_nothing_is_scored_or_taken_in_after_the_drives_were_ended(bench):
    bench.start()
    bench.send("waiting", STORY)
    await bench.engine.close()
    bench.send("late", STORY)
    await asyncio.sleep(0)
    assert (bench.scored, list(bench.fleet.members)) == ([], ["waiting"])


async def test_a_silent_second_sender_is_forgotten_unless_labels_wait(bench):
    def say(vehicle, **fields):
        bench.engine.receive(f"hprs/v1/{vehicle}/signals", json.dumps(fields).encode(), False)

    def remembered():
        return [name for name in said if bench.fleet.senders.get(name)]

    said = {
        "back": {"gaze": "road"},
        "labelled": {"labels": {"run": "1"}},
        "unlabelled": {"labels": {}},
        "marked": {"marker": "start"},
        "drove": {"gaze": "road"},
        "never-drove": {"surface": "wet"},
    }
    bench.start(limits={"evict_after": 10})
    for vehicle, fields in said.items():
        say(vehicle, **fields)
    bench.send("drove", STORY[0])
    await bench.run(9.75)
    assert remembered() == list(said)
    say("back", gaze="road")
    await bench.run(0.25)
    assert remembered() == ["back", "labelled", "unlabelled"]
    await bench.run(10)
    assert remembered() == ["labelled", "unlabelled"]
