"""The fleet on a clock that the test sets."""

import json
import time
from itertools import pairwise

import pytest

from monitor import Settings
from monitor.parsing import Problem
from monitor.service.fleet import Fleet
from monitor.service.stats import Stats
from monitor.vehicle import Vehicle
from tests.support.drives import CALM, calm, overwhelmed, samples, struggling


class Bench:
    """A fleet, and the outbox that it writes to."""

    def __init__(self, **settings):
        self.stats, self.sent, self.start = Stats(), [], time.perf_counter()
        self.fleet = Fleet(Settings(**settings), self, self.stats)

    def put(self, message):
        self.sent.append((message.topic.removeprefix("hprs/v1/"), json.loads(message.payload)))

    put_alert = put

    def send(self, vehicle, data, at=0):
        self.fleet.telemetry(vehicle, json.dumps(data).encode(), self.start + at)

    def tend(self, vehicle, at):
        if vehicle in self.fleet.needing_checks(self.start + at):
            self.fleet.check_timeouts(vehicle, self.start + at)
            self.fleet.repeat_alerts(vehicle, self.start + at)

    def on(self, topic, field):
        return [message[field] for name, message in self.sent if name == topic]


@pytest.fixture
def bench():
    return Bench()


def test_a_fault_of_ours_in_one_vehicle_stops_neither_it_nor_another(bench, monkeypatch):
    update = Vehicle.update

    def buggy(self, sample):
        return 1 / 0 if (self.name, sample.t) == ("unlucky", 1.5) else update(self, sample)

    monkeypatch.setattr(Vehicle, "update", buggy)
    for sample in samples(overwhelmed(2.8)):
        bench.send("unlucky", sample)
        bench.send("other", sample)
    assert bench.on("other/takeover", "event") == ["raised", "repeated"]
    assert bench.on("unlucky/takeover", "event") == ["raised", "lost", "raised"]
    assert bench.on("unlucky/errors", "reason") == ["internal_error"]
    assert (bench.stats.taken, bench.stats.refused) == (55, {"internal_error": 1})


def test_errors_come_one_a_second_and_a_frequent_one_hides_no_other(bench):
    for step in range(25):
        bench.send("car", {"speed": 1}, at=step / 10)
        if step == 3:
            bench.send("car", {"t": 0, "speed": 1, "colour": "red"}, at=0.35)
    assert bench.on("car/errors", "reason") == ["missing_field", "missing_field", "unknown_field"]
    assert bench.stats.refused == {"missing_field": 25}


@pytest.mark.parametrize(
    ("pace", "silence"), [(0.7, 3), (1.4, 3), (1.8, 3), (2.3, 3), (2.95, 3), (8, 10)]
)
def test_at_no_pace_short_of_silence_does_a_takeover_lapse(pace, silence):
    bench, story, told = Bench(drives={"silence": silence}), samples(overwhelmed(4)), []
    steps = [(number * pace, sample) for number, sample in enumerate(story)]
    rounds = [(number / 4, None) for number in range(int(steps[-1][0] * 4))]
    for at, sample in sorted(steps + rounds, key=lambda it: it[0]):
        bench.send("car", sample, at) if sample else bench.tend("car", at)
        told += [at] * (len(bench.on("car/takeover", "event")) - len(told))
    assert set(bench.on("car/takeover", "event")[1:]) == {"repeated"}
    assert max(later - earlier for earlier, later in pairwise([*told, at])) <= 2.25


def test_silence_ends_the_repeats(bench):
    bench.send("car", samples(overwhelmed(1.3)))
    for number in range(40):
        bench.tend("car", at=number / 4)
    assert bench.on("car/takeover", "event") == ["raised", "repeated", "lost"]


def test_in_a_slow_simulator_the_repeats_of_one_alert_do_not_stand_in_for_anothers(bench):
    told = {"warning": [], "takeover": []}
    for step, sample in enumerate(samples(struggling(1.2), overwhelmed(5))):
        bench.sent.clear()
        bench.send("car", sample, at=step * 0.33)
        bench.tend("car", at=step * 0.33)
        for kind, times in told.items():
            times += [step * 0.33] * len(bench.on(f"car/{kind}", "event"))
    for times in told.values():
        assert max(later - earlier for earlier, later in pairwise(times)) < Settings().alerts.ttl


def test_after_true_silence_the_same_t_starts_a_new_drive(bench):
    bench.send("car", {"t": 0, **CALM})
    bench.tend("car", at=3.1)
    bench.send("car", {"t": 0, **CALM}, at=9)
    assert bench.on("car/state", "status") == ["warming_up", "stale", "warming_up"]


def test_an_ack_is_timed_once_and_a_bad_one_is_reported(bench):
    bench.send("car", samples(overwhelmed(1.5)))
    ack = json.dumps({"ID": bench.on("car/takeover", "id")[0]}).encode()
    for payload in (b'{"id": "some other"}', ack, ack, b"yes"):
        bench.fleet.ack("car", payload, time.perf_counter())
    assert sum(bench.stats.ack_delay.counts) == 1
    assert bench.on("car/errors", "reason") == ["bad_ack"]


def test_the_time_in_each_mode_adds_up_to_the_drives(bench):
    bench.send("car", samples(calm(2), overwhelmed(3)) + samples(calm(1.1), start=100))
    bench.fleet.end_drives()
    expected = {"strategic": 3.2, "tactical": 0.4, "opportunistic": 0.2, "scrambled": 2.1}
    assert bench.stats.mode_seconds == pytest.approx(expected)


def test_an_ack_for_an_unknown_vehicle_or_for_a_warning_is_not_timed(bench):
    bench.send("car", samples(overwhelmed(1.5)))
    ack = json.dumps({"id": bench.on("car/warning", "id")[0]}).encode()
    for vehicle in ("nobody", "car"):
        bench.fleet.ack(vehicle, ack, time.perf_counter())
    assert (sum(bench.stats.ack_delay.counts), list(bench.fleet.members)) == (0, ["car"])


def test_a_silent_vehicle_turns_stale_once(bench):
    bench.send("car", {"t": 0, **CALM})
    for at in (4, 5):
        bench.tend("car", at)
    assert bench.on("car/state", "status") == ["warming_up", "stale"]


def test_no_vehicle_is_evicted_before_its_alerts_are_lost():
    bench = Bench(limits={"evict_after": 1})
    bench.send("car", samples(overwhelmed(1.5)))
    for at in (1.5, 4):
        bench.tend("car", at)
    assert bench.on("car/takeover", "event") == ["raised", "lost"]
    assert not bench.fleet.members


def test_the_errors_that_wait_for_a_vehicle_are_bounded(bench):
    bench.send("car", {"t": 0, **CALM})
    member = bench.fleet.members["car"]
    for number in range(100):
        member.add_problem(Problem(reason="unknown_field", field=f"field_{number}", message="?"))
    assert len(member.problems) == 40
