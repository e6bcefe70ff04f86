"""A `rel_speed` that disagrees with the gap is told, with its remedy. A sound one never is."""

import gzip
import json
import math
import random
from collections import defaultdict
from pathlib import Path

import pytest

from benchmarks.faults import FAULTS, Moment
from monitor.sensing.speed_check import SpeedCheck
from tests.support.approaches import updates
from tests.support.processes import hprs, json_lines
from tests.support.tools import real_data

CASES = Path(__file__).with_name("cases")


def lively(seconds, rate=10):
    """The gap swings between 20 and 40 m, at up to 5 m/s."""
    times = (step / rate for step in range(seconds * rate))
    return [Moment(t, 25, 30 + 10 * math.cos(t / 2), -5 * math.sin(t / 2)) for t in times]


def samples_of(drive, report=lambda it: it.rel_speed, **fields):
    return [
        {
            "t": it.t,
            "speed": it.speed,
            "objects": [{"gap": it.gap, "rel_speed": report(it), "lane_offset": 0}] * bool(it.gap),
            **fields,
        }
        for it in drive
    ]


def problems(samples):
    return [it for update in updates(samples) for it in update.problems if it.field == "rel_speed"]


@pytest.mark.parametrize(
    ("name", "due", "remedy"),
    [
        ("lead_crashes", 2.4, None),
        ("rel_speed_kmh", 3.2, "km/h"),
        ("rel_speed_sign", 3.2, "other sign"),
        ("spike_away", None, None),
        ("lead_changes", None, None),
    ],
)
def test_a_file_gets_its_hazard_and_its_warning(name, due, remedy):
    scored = hprs("score", CASES / f"{name}.jsonl", "--alerts")
    times = [it["t"] for it in json_lines(scored.stdout) if it["kind"] == "hazard"]
    assert 2 < times[0] <= due if due else not times
    assert scored.stderr.count("warning: rel_speed") == bool(remedy)
    assert (remedy or "") in scored.stderr


@pytest.mark.parametrize("name", ["rel_speed_kmh", "rel_speed_sign"])
def test_measures_come_with_the_warning(name):
    measured = hprs("measure", CASES / f"{name}.jsonl")
    assert "min_ttc" in measured.stdout
    assert measured.stderr.count("ttc and min_ttc may be wrong") == 1


@pytest.mark.parametrize(("rate", "sensor"), [(1, "fused"), (50, "fused"), (10, "radar")])
@pytest.mark.parametrize(
    ("scale", "offset", "remedy"),
    [
        (3.6, 0, "unit km/h?"),
        (2.237, 0, "unit mph?"),
        (-3.6, 0, "km/h, with the other sign"),
        (-1, 0, "Has it the other sign?"),
        (0, 0, "stuck at 0"),
        (1, 25, "own speed"),
    ],
)
def test_the_doubt_names_the_remedy(rate, sensor, scale, offset, remedy):
    drive = lively(8, rate)
    found = problems(samples_of(drive, lambda it: it.rel_speed * scale + offset, sensor=sensor))
    assert {it.reason for it in found} == {"bad_unit"}
    assert remedy in found[0].message


def test_the_doubt_comes_late_in_a_drive_too_is_repeated_and_is_withdrawn():
    calm = [Moment(step / 10 - 120, 25, 40, 0) for step in range(1200)]
    found = problems(
        samples_of(calm + lively(25), lambda it: it.rel_speed * (1 if it.t > 12 else -1))
    )
    assert [it.reason for it in found] == ["bad_unit"] * (len(found) - 1) + ["withdrawn"]
    assert len(found) > 2


@pytest.mark.parametrize("scale", [0, -1, 3.6])
@pytest.mark.parametrize("sensor", ["fused", "radar"])
def test_while_the_doubt_stands_the_ttc_follows_the_gap(scale, sensor):
    drive = [Moment(step / 10, 25, 80.5 - step, -10) for step in range(75)]

    def ratings(scale):
        told = updates(samples_of(drive, lambda it: it.rel_speed * scale, sensor=sensor))
        return [it.state.conditions["ttc"] for it in told[25 if sensor == "fused" else 32 :]]

    assert ratings(scale) == ratings(1)
    assert len(set(ratings(1))) > 1


@pytest.mark.parametrize("fault", FAULTS)
def test_noise_and_glitches_get_no_doubt(fault):
    assert problems(samples_of(FAULTS[fault](lively(100), 10, random.Random(1)))) == []


@pytest.mark.parametrize("name", ["ngsim", "quadris"])
def test_real_following_gets_no_doubt(name):
    checks = defaultdict(SpeedCheck)
    with gzip.open(real_data(f"following/{name}.jsonl.gz")) as lines:
        for sample in map(json.loads, lines):
            check, [lead] = checks[sample["vehicle"]], sample["objects"]
            if sample["t"] >= check.due:
                place = lead["gap"], lead["rel_speed"], 0, None
                assert check.see(sample["t"], sample["speed"], [place]) is None


def test_an_echo_that_comes_and_goes_gets_no_doubt():
    drive = [Moment(step / 2, 25, 30 + step / 100 if step % 2 else None, -5) for step in range(40)]
    assert problems(samples_of(drive)) == []
