"""Broken clocks and wrong units: told on the bus, for files and in the library alike."""

import gzip
import json
import math
import random
from itertools import islice

import pytest

from monitor import Monitor, Settings
from monitor.clock_and_units import ClockAndUnitCheck
from monitor.logs.checks.units import LogDoubts
from monitor.parsing import parse_sample
from monitor.telemetry import PlainSample
from tests.service.test_fleet import Bench
from tests.support.drives import CALM
from tests.support.tools import real_data


def driving(seconds, rate=10, start=0, **factors):
    """Pairs of the wall clock and a sample, whose fields are multiplied by the factors."""
    story = []
    for step in range(round(start * rate), round((start + seconds) * rate)):
        t = step / rate
        true = {
            "t": t,
            "speed": 20 + 2 * math.sin(t),
            "accel_long": 2 * math.cos(t),
            "yaw_rate": 0.05,
        }
        story.append((t, {name: it * factors.get(name, 1) for name, it in true.items()}))
    return story


def changed(story, change):
    return [(at, it | change(it)) for at, it in story]


def with_another(story, every=1, t=0, speed=0):
    other = changed(story[::every], lambda it: {"t": it["t"] + t, "speed": it["speed"] + speed})
    return sorted(story + other, key=lambda pair: pair[0])


def bare(story):
    return changed(story, lambda _: {"accel_long": None})


def errors(story):
    bench, told = Bench(), []
    for at, sample in story:
        bench.send("car", sample, at)
        bench.tend("car", at)
        told += [(at, it) for topic, it in bench.sent if topic == "car/errors"]
        bench.sent.clear()
    return told


def warnings(story):
    doubts = LogDoubts(Settings())
    for _, sample in story:
        doubts.add("car", [PlainSample(**sample)])
    return " ".join(text for _, text in doubts.messages())


BROKEN = {
    **{f"ms at {it} Hz": (driving(4, it, t=1e3), "t", "unit ms") for it in (10, 333, 500, 1000)},
    "ms at 1 kHz, speed alone": (bare(driving(4, 1000, t=1e3)), "t", "unit ms"),
    "µs": (driving(4, 100, t=1e6), "t", "unit µs"),
    "ns": (driving(4, 100, t=1e9), "t", "unit ns"),
    "frozen": (driving(4, t=0), "t", "stands still"),
    "whole seconds": (changed(driving(4), lambda it: {"t": it["t"] // 1}), "t", "stands still"),
    "backwards": (driving(4, t=-1), "t", "backwards"),
    "two clocks": (with_another(driving(4), t=500), "t", "two publishers"),
    "two close clocks": (with_another(driving(4), t=0.5), "t", "two publishers"),
    "two rates": (with_another(driving(4, 100), every=20, t=-50), "t", "two publishers"),
    "two cars, one clock": (with_another(driving(4), t=0.05, speed=9), "t", "two publishers"),
    "km/h": (bare(driving(4, speed=3.6)), "speed", "km/h"),
    "g": (driving(4, accel_long=1 / 9.81), "accel_long", "9.8 times"),
    "deg/s": (driving(4, yaw_rate=57.3), "yaw_rate", "deg/s"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_fault_is_named_within_2_s_and_withdrawn_once_mended(case):
    story, field, words = BROKEN[case]
    told = errors(story + driving(6, 100 if case == "two rates" else 10, start=4))
    told = [it for it in told if it[1]["field"] != "accel_lat"]  # beyond tyres, as derived
    assert [(it["reason"], it["field"]) for _, it in told] == [
        ("bad_clock" if field == "t" else "bad_unit", field),
        ("withdrawn", field),
    ]
    assert words in told[0][1]["message"]
    assert told[0][0] <= 2
    assert 4 <= told[1][0] <= 8


@pytest.mark.parametrize("case", BROKEN)
def test_a_file_and_the_library_get_the_same_doubt(case):
    story, field, words = BROKEN[case]
    assert words in warnings(story)
    car = Monitor()
    told = [it.field for _, sample in story for it in car.update(sample).problems]
    assert [it for it in told if it != "accel_lat"] == [field]


def test_a_whole_file_shows_a_unit_that_noise_hides_in_each_part():
    noise = random.Random(1)
    story = driving(600, accel_long=1 / 9.81)
    noisy = changed(story, lambda it: {"accel_long": it["accel_long"] + noise.gauss(0, 0.19)})
    assert "times as fast as accel_long" in warnings(noisy)


def test_a_clock_that_breaks_late_is_named_at_once_and_again_for_latecomers():
    told = errors(driving(300) + driving(8, start=300, t=1e3))
    assert [it["reason"] for _, it in told] == ["bad_clock"] * 2
    assert told[0][0] < 302


def paced(story, pace):
    return [(at / pace, it) for at, it in story]


SOUND = {
    "slow simulator": paced(driving(9), 1 / 18),
    "fast simulator": paced(driving(300), 100),
    "1 Hz, replayed 1,000 times as fast": paced(bare(driving(3000, 1)), 1000),
    "cruising at 1 Hz": [(t / 300, {"t": t, "speed": 25}) for t in range(3000)],
    "pause": driving(2) + [(2 + i / 10, driving(2)[-1][1]) for i in range(90)],
    "each sample twice": with_another(driving(9)),
    "restarts": [(2 * run + at, it) for run in range(9) for at, it in driving(2)],
    "a wild t": changed(driving(9), lambda it: {"t": 9e9} if it["t"] == 1 else {}),
    "a hill": changed(driving(60), lambda it: {"accel_long": it["accel_long"] + 1}),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_sender_is_left_in_peace(case):
    assert errors(SOUND[case]) == []
    assert warnings(SOUND[case]) == ""


def test_real_drives_raise_no_doubt():
    path = real_data("100car/drives.jsonl.gz")
    checks, settings = {}, Settings()
    with gzip.open(path) as lines:
        for fields in map(json.loads, islice(lines, 50_000)):
            name = fields["vehicle"]
            check = checks.get(name) or checks.setdefault(name, ClockAndUnitCheck(settings))
            check.add(parse_sample(fields | {"objects": None}, settings.limits).sample, fields["t"])
            assert not check.doubts, name
    assert len(checks) > 100


def hazards(times):
    car = Monitor()
    alerts = [it for t in times for it in car.update({"t": t, **CALM, "ttc": 0.5}).alerts]
    return [it.t for it in alerts if (it.kind, it.event) == ("hazard", "raised")]


@pytest.mark.parametrize("case", ["ms at 10 Hz", "µs", "backwards", "two clocks", "two rates"])
def test_a_broken_clock_raises_no_storm_and_a_mended_one_is_trusted_again(case):
    raised = hazards([it["t"] for _, it in BROKEN[case][0] + driving(2, start=1000)])
    assert len(raised) <= 5
    assert raised[-1] == 1001


def test_milliseconds_that_jump_only_now_and_then_raise_no_storm():
    assert len(hazards([step * 10 // 3 for step in range(300)])) == 4


def test_a_first_sample_a_wild_t_and_a_restart_each_let_a_hazard_through_at_once():
    run = [step / 10 for step in range(15)]
    assert hazards([*run, 9e9, *(t + 1.5 for t in run)] * 3) == [0, 9e9, 1.5] * 3
