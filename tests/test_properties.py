"""What holds for any input at all."""

import json

from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from monitor import Sample, Settings
from monitor.api import alert_ids
from monitor.parsing import count_samples, parse_payload, parse_sample, split_array
from monitor.vehicle import LateSampleError, Rules, Vehicle
from tests.support.drives import CALM, OVERWHELMED, STRUGGLING
from tests.support.processes import json_lines

LIMITS = Settings().limits
WORDS = [
    "fog",
    "GOOD",
    "wet",
    "radar",
    "fused",
    "closed",
    "automated",
    "true",
    "1e999",
    "nan",
    "2",
    "0001-01-01T00:00+23:00",
]
scalars = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from(WORDS)
)
junk = st.recursive(
    scalars, lambda it: st.lists(it) | st.dictionaries(st.text(max_size=3), it), max_leaves=4
)
tiny = st.sampled_from([0.0, 5e-324, -5e-324, 1e-300, -1e-300])
objects = st.lists(
    st.fixed_dictionaries(
        {
            "gap": st.floats(-20, 60) | tiny,
            "rel_speed": st.floats(-40, 10) | tiny | st.floats(-300, 300),
            "lateral": st.floats(-4, 4),
        },
        optional={"id": st.sampled_from(["a", "b", "ego", "#/+", 1, 1.5]) | junk},
    )
    | junk,
    max_size=4,
)
values = st.integers(0, 4) | st.floats(-60, 160) | tiny | junk
extras = st.dictionaries(st.sampled_from([*Sample.model_fields, "Speed", "x"]), values, max_size=4)
records = st.builds(
    lambda more, seen: {"t": 1, "speed": 9, "objects": seen} | more, extras, objects
)


def check(payload):
    batch = parse_payload(payload, LIMITS)
    assert len(batch) == count_samples(payload, LIMITS)
    for sample, problems in batch:
        assert sample or problems
        json_lines("\n".join(json.dumps(json.loads(p.model_dump_json())) for p in problems))
        if sample:
            assert parse_payload(sample.to_json().encode(), LIMITS)[0].problems == ()
    return batch


@given(st.binary(max_size=40) | junk.map(lambda data: json.dumps(data).encode()))
def test_no_bytes_make_the_reader_throw(payload):
    check(payload)


@given(records, st.integers(0), st.binary(max_size=2))
def test_no_damage_makes_the_reader_throw(record, place, damage):
    payload = json.dumps(record).encode()
    place %= len(payload)
    check(payload[:place] + damage + payload[place + 1 :])


@given(st.lists(records | junk, min_size=2, max_size=4))
def test_a_sample_reads_the_same_alone_in_an_array_split_from_it_or_as_a_dict(items):
    payload = json.dumps(items).encode()
    expected = [parse_sample(item, LIMITS) for item in items]
    assert check(payload) == expected
    assert [it for piece in split_array(payload, LIMITS) for it in check(piece)] == expected


SEEN = set()


class AVehiclesLife(RuleBasedStateMachine):
    """Whatever a sender does, each episode is raised once and ended once, in strict JSON."""

    def __init__(self):
        super().__init__()
        everything = Settings(alerts={"takeover_after_warning": 2}, brake_ahead={"enabled": True})
        self.vehicle = Vehicle("ego", Rules(everything, alert_ids()))
        self.t, self.open, self.ended = 0.0, {}, set()

    def hear(self, alerts):
        for alert in alerts:
            json_lines(alert.model_dump_json())
            json.dumps(alert.model_dump(), allow_nan=False)
            assert alert.id not in self.ended
            assert (alert.id in self.open) == (alert.event != "raised")
            topic = (alert.vehicle, alert.kind)
            assert self.open.setdefault(alert.id, topic) == topic
            if not alert.active:
                del self.open[alert.id]
                self.ended.add(alert.id)
                SEEN.add(alert.kind)

    def send(self, fields):
        [(sample, _)] = parse_payload(json.dumps({"t": self.t} | fields).encode(), LIMITS)
        if sample:
            try:
                alerts = self.vehicle.update(sample)
            except LateSampleError:
                return
            self.hear(alerts)
            for alert in alerts:
                assert getattr(alert, "causes", True)
                if (alert.kind, alert.event) == ("takeover", "cleared"):
                    assert sample.gaze in ("road", None)
                if alert.kind in ("distraction", "drowsiness") and alert.event == "raised":
                    assert abs(sample.speed) >= 5.55
            json.dumps(self.vehicle.state().model_dump(), allow_nan=False)

    @rule(
        style=st.sampled_from([CALM, STRUGGLING, OVERWHELMED, {"speed": 30, "accel_long": -8}]),
        sensor=st.sampled_from(["fused", "radar"]),
        seen=objects,
        more=st.just({}) | extras,
        step=st.sampled_from([1e-6, 0.1, 0.1, 0.7, 3]),
        count=st.integers(1, 15),
    )
    def drive(self, style, sensor, seen, more, step, count):
        for _ in range(count):
            self.t += step
            self.send(style | {"sensor": sensor, "objects": seen} | more)

    @rule(
        gaze=st.sampled_from(["road", "mirror", "away", "closed", None]),
        hands_on=st.sampled_from([True, False, None]),
        automation=st.sampled_from([None, "off", "assisted", "automated"]),
        speed=st.sampled_from([0, 25, 25]),
        ttc=st.sampled_from([None, None, 2.8]),
        step=st.sampled_from([0.004, 0.1, 0.5, 1]),
        count=st.integers(1, 20),
    )
    def look(self, step, count, **fields):
        for _ in range(count):
            self.t += step
            self.send(CALM | fields)

    @rule(jump=st.sampled_from([-0.5, -1.1, -1e9, 3.1, 1e9]))
    def the_clock_jumps(self, jump):
        self.t += jump

    @rule(paused=st.booleans())
    def silence(self, paused):
        self.hear(self.vehicle.end_drive(paused=paused))
        assert not self.open

    @precondition(lambda self: self.open)
    @rule()
    def an_actuator_acks(self):
        self.vehicle.acknowledge(next(iter(self.open)))

    @invariant()
    def the_active_alerts_are_the_open_episodes(self):
        active = self.vehicle.active_alerts()
        self.hear(active)
        assert {alert.id for alert in active} == set(self.open)
        assert len(set(self.open.values())) == len(self.open)

    def teardown(self):
        self.silence(paused=False)


def test_a_vehicles_life():
    run_state_machine_as_test(
        AVehiclesLife, settings=settings(max_examples=120, stateful_step_count=15)
    )
    assert {"warning", "takeover", "distraction", "drowsiness"} <= SEEN
