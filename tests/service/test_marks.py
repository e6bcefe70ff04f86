"""Labels and markers land in the right trial, or the user is told."""

import time

import pytest

from monitor.telemetry import MAX_LABELS
from tests.service.test_signals import Bench

P01, P02 = {"participant": "P01"}, {"participant": "P02"}


@pytest.fixture
async def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(time, "perf_counter", lambda: bench.now)
    bench.start()
    return bench


async def play(bench, *steps):
    """Each step comes after a wait in seconds. One with a `t` is a sample, and others are signals.

    Returns each scored sample's t, labels in force and marker.
    """
    for wait, fields in steps:
        bench.now += wait
        for name in bench.fleet.needing_checks(bench.now):
            bench.fleet.check_timeouts(name, bench.now)
        if "t" in fields:
            bench.publish("hprs/v1/car/telemetry", {"speed": 20} | fields)
        elif fields:
            bench.say(**fields)
        await bench.seen("t")
    labels, rows = None, []
    for sample in bench.scored:
        labels = labels if sample.labels is None else sample.labels
        rows.append((sample.t, labels, sample.marker))
    return rows


@pytest.mark.parametrize("pause", [0.1, 1, 10, 1000])
@pytest.mark.parametrize("by", ["experimenter", "simulator"])
async def test_a_marker_after_the_last_sample_is_not_the_next_participants(
    bench, caplog, by, pause
):
    if by == "simulator":
        first, second = [(0, {"t": 60, "labels": P01})], [(pause, {"t": 0, "labels": P02})]
    else:
        first = [(0, {"labels": P01}), (0.1, {"t": 60})]
        second = [(pause, {"labels": P02}), (0.1, {"t": 0})]
    rows = await play(bench, *first, (0.1, {"marker": "end"}), *second)
    assert rows == [(60, P01, None), (0, P02, None)]
    assert bench.errors == ["dropped_value"]
    assert "the marker 'end' was dropped" in caplog.text


async def test_while_samples_flow_new_labels_wait_behind_a_marker(bench):
    said = [{"marker": "end"}, {"labels": P02, "marker": "start"}]
    samples = [(0.05, {"t": t}) for t in (1.1, 1.2, 1.3)]
    rows = await play(
        bench, (0, {"labels": P01}), (0.1, {"t": 1}), *((0.01, it) for it in said), *samples
    )
    assert rows == [(1, P01, None), (1.1, P01, "end"), (1.2, P02, "start"), (1.3, P02, None)]
    assert not bench.errors


@pytest.mark.parametrize("wait", [0.01, 2, 1000])
@pytest.mark.parametrize("together", [True, False])
async def test_a_marker_with_or_just_after_new_labels_opens_their_trial(bench, together, wait):
    said = [{"labels": P02, "marker": "go"}] if together else [{"labels": P02}, {"marker": "go"}]
    rows = await play(
        bench, (0, {"labels": P01}), (0.1, {"t": 60}), *((1, it) for it in said), (wait, {"t": 0})
    )
    assert (rows[-1], bench.errors) == ((0, P02, "go"), [])


@pytest.mark.parametrize("wait", [0.01, 1, 2.9, 3.1, 60])
@pytest.mark.parametrize("has_driven", [True, False])
async def test_only_a_marker_just_before_the_first_sample_gets_through(bench, has_driven, wait):
    before = [(0, {"t": 60, "labels": P01})] * has_driven
    rows = await play(bench, *before, (20, {"marker": "go"}), (wait, {"t": 0, "labels": P02}))
    assert rows[-1] == (0, P02, "go" if wait < 3 else None)
    assert bench.errors == ["dropped_value"] * (wait > 3)


@pytest.mark.parametrize("has_driven", [True, False])
async def test_the_user_is_told_though_no_sample_ever_comes(bench, has_driven):
    await play(bench, *[(0, {"t": 60})] * has_driven, (1, {"marker": "end"}), (4, {}))
    bench.fleet.marking.expire_absent(bench.now)
    assert (bench.errors, bench.fleet.marking.waiting("car")) == (["dropped_value"], (None, []))


async def test_each_source_replaces_only_its_own_labels(bench):
    fog, rain = {"scene": "fog"}, {"scene": "rain"}
    steps = [
        {"t": 0, "labels": fog},
        {"labels": P01},
        {"t": 1, "labels": fog},
        {"t": 2, "labels": rain},
        {"labels": P02},
        {"t": 3},
        {"labels": {}},
        {"t": 4},
    ]
    rows = await play(bench, *((0.1, it) for it in steps))
    assert [it[1] for it in rows] == [fog, fog | P01, rain | P01, rain | P02, rain]
    assert not bench.errors


async def test_both_sources_outlast_eviction(bench):
    steps = (0, {"labels": P01}), (1, {"t": 9, "labels": {"scene": "fog"}}), (1000, {"t": 0})
    await play(bench, *steps)
    assert await bench.seen("labels") == [{"scene": "fog"} | P01] * 2


async def test_the_experimenter_wins_a_name_and_room_and_is_told_once(bench, caplog):
    own = P01 | {f"own{number}": "x" for number in range(MAX_LABELS - 1)}
    given = P02 | {"group": "old"}
    samples = [(2, {"t": t, "labels": own}) for t in range(3)]
    labels = (await play(bench, (0, {"labels": given}), *samples))[-1][1]
    assert (len(labels), labels | given, bench.errors) == (MAX_LABELS, labels, ["dropped_value"])
    assert "'participant' is overruled" in caplog.text
    assert "'own14' is left out" in caplog.text
    assert "P0" not in caplog.text
