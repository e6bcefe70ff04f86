"""A second sender, through the engine."""

import asyncio
import json
import time

import pytest

from monitor import InputError, Settings
from monitor.marks import MAX_MARKERS
from monitor.service.engine import Engine
from tests.support.tools import ROOT

TRACKER = """
missing = ["invalid"]
[[signals]]
topic = "eyes/{vehicle}/aoi"
fields.gaze = { from = "hit.area", values = { Windscreen = "road", 7 = "away" } }
[[signals]]
topic = "wheel"
fields = { vehicle = "rig", hands_on = "touch" }
"""


class Bench:
    def __init__(self):
        self.now, self.scored, self.errors = 1000.0, [], []

    def start(self, **settings):
        self.engine = Engine(Settings(**settings))
        self.fleet, self.stats = self.engine.fleet, self.engine.stats
        self.fleet.sample_taps.append(lambda name, sample: self.scored.append(sample))
        self.engine.outbox.put = self._put

    def _put(self, message):
        if message.topic.endswith("/errors"):
            self.errors.append(json.loads(message.payload)["reason"])

    def publish(self, topic, data):
        payload = data if isinstance(data, bytes) else json.dumps(data).encode()
        self.engine.receive(topic, payload, False)

    def say(self, vehicle="car", **fields):
        self.publish(f"hprs/v1/{vehicle}/signals", fields)

    def drive(self, *times, **fields):
        for t in times:
            self.publish("hprs/v1/car/telemetry", {"t": t, "speed": 20} | fields)

    async def seen(self, field):
        while self.engine.inbox.messages:  # noqa: ASYNC110
            await asyncio.sleep(0)
        return [getattr(sample, field) for sample in self.scored]


@pytest.fixture
async def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(time, "perf_counter", lambda: bench.now)
    bench.start()
    return bench


async def test_a_value_lasts_half_a_second_and_yields_to_the_samples_own(bench):
    bench.drive(0)
    bench.say(gaze=" Away", t="whenever")
    bench.drive(0.1)
    bench.drive(0.2, gaze="road")
    bench.drive(0.59, 0.6)
    assert await bench.seen("gaze") == [None, "away", "road", "away", None]
    assert not bench.errors


@pytest.mark.parametrize("unknown", [None, "", "elsewhere"])
async def test_null_or_a_bad_value_withdraws_the_last(bench, unknown):
    bench.say(gaze="road", hands_on=True)
    bench.drive(0)
    bench.say(gaze=unknown)
    bench.drive(0.1)
    assert await bench.seen("gaze") == ["road", None]
    assert await bench.seen("hands_on") == [True, True]


async def test_a_fast_tracker_keeps_its_order_and_costs_no_sample(bench):
    bench.start(limits={"inbox_bytes": 1 << 20})
    story = ["road", "away", "closed"] * 100
    for step, gaze in enumerate(story):
        for _ in range(24):
            bench.say(gaze="mirror")
        bench.say(gaze=gaze)
        bench.drive(step / 10)
    assert await bench.seen("gaze") == story
    assert (bench.stats.received, bench.stats.taken) == (300, 300)


async def test_only_held_fields_wait_for_a_drive(bench):
    bench.say(gaze="away", automation="automated")
    bench.say(automation=None)
    bench.now += 10
    bench.drive(0)
    assert (await bench.seen("gaze"), await bench.seen("automation")) == ([None], ["automated"])


async def test_held_fields_are_forgotten_as_a_vehicles_are(bench):
    bench.say(automation="automated")
    bench.now += Settings().limits.evict_after
    bench.drive(0)
    assert await bench.seen("automation") == [None]


async def test_nothing_of_one_drive_reaches_the_next(bench):
    bench.say(gaze="away")
    bench.drive(0)
    await bench.seen("gaze")
    bench.now += 10
    bench.fleet.check_timeouts("car", bench.now)
    bench.drive(0.1)
    assert await bench.seen("gaze") == ["away", None]


async def test_held_fields_outlast_shed_and_late_samples(bench):
    bench.drive(0)
    await bench.seen("t")
    bench.say(gaze="road", surface="wet")
    bench.drive(0.1)
    bench.now += Settings().limits.max_wait + 0.1
    bench.drive(0, 2)
    assert (await bench.seen("surface"), await bench.seen("gaze")) == ([None, "wet"], [None, None])
    assert (bench.stats.shed, bench.stats.late) == (1, 1)


async def test_a_joined_sample_has_no_lane_beyond_its_lanes(bench):
    bench.say(lane=3)
    bench.drive(0, lanes=2)
    assert await bench.seen("lane") == [None]


async def test_vehicles_that_never_drive_are_bounded_and_keep_none_out(bench):
    bench.start(limits={"vehicles": 2})
    for vehicle in ("car", "a", "b", "no id"):
        bench.say(vehicle, surface="wet")
    bench.drive(0)
    assert await bench.seen("surface") == [None]
    assert (list(bench.fleet.members), bench.stats.remarks) == (["car"], {"bad_signals": 1})


@pytest.mark.parametrize("driving", [False, True])
async def test_the_sender_is_told_once_a_second_and_of_an_unknown_field_once(bench, driving):
    bench.drive(*[0] * driving)
    for bad in (b"{", b"[]", b" " * 70_000 + b"{}", {"gaze": 3}, {"pupil": 3}, {"pupil": 3}):
        bench.now += 1
        bench.publish("hprs/v1/car/signals", bad)
    assert bench.errors == ["bad_signals"] * 3 + ["dropped_value", "unknown_field"]
    for _ in range(9):
        bench.say(gaze=3)
    assert len(bench.errors) == 6
    assert not bench.stats.refused


async def test_each_marker_is_kept_once_and_in_order(bench):
    bench.say(marker="before")
    bench.now += 2
    bench.drive(0)
    for text in ("a", "a", None, "b"):
        bench.say(marker=text)
    bench.drive(0.1, marker="own")
    bench.drive(0.1, 0.1, marker="own")  # the simulator pauses
    bench.drive(0.1, 0.1, marker="paused")
    bench.publish("hprs/v1/car/telemetry", [{"t": t, "speed": 1} for t in range(1, 6)])
    assert await bench.seen("marker") == ["before", "own", "a", "a", "b", "paused", None]


@pytest.mark.parametrize("fate", ["late", "shed", "refused", "evicted"])
@pytest.mark.parametrize("key", ["marker", "event"])
async def test_markers_and_labels_outlast_their_sample(bench, tmp_path, fate, key):
    if key != "marker":
        bench.start(profile=profile(tmp_path, f'[fields]\nmarker = "{key}"'))
    bench.drive(1)
    await bench.seen("t")
    bench.say(marker="said")
    lost = {"t": 1.1 if fate == "shed" else 1, "speed": "?" if fate == "refused" else 1}
    bench.publish("hprs/v1/car/telemetry", [lost | {key: "own", "labels": {"run": 2}}] * 2)
    bench.now += (Settings().limits.max_wait + 0.1) * (fate == "shed")
    await bench.seen("t")
    if fate == "evicted":
        bench.now += 1000
        bench.fleet.check_timeouts("car", bench.now)
        assert not bench.fleet.members
    bench.drive(2, 3, 4)
    waited_long = fate in ("shed", "evicted")  # which only a marker with new labels may
    markers = ["own", None] if waited_long else ["said", "own"]
    assert await bench.seen("marker") == [None, *markers, None]
    assert bench.stats.remarks["dropped_value"] == waited_long
    assert await bench.seen("labels") == [None, {"run": "2"}, None, None]


async def test_a_marker_is_news_again_after_a_restart(bench):
    bench.drive(5, marker="go")
    bench.drive(100, 5)
    bench.drive(5, marker="go")
    bench.drive(6)
    assert await bench.seen("marker") == ["go", None, None, "go"]


@pytest.mark.parametrize("paused", [False, True])
async def test_markers_past_the_limit_are_told(bench, paused):
    bench.drive(0)
    for number in range(MAX_MARKERS + 1):
        bench.say(marker=number)
        bench.drive(*[0] * paused)
    bench.drive(*range(1, 100))
    assert [it for it in await bench.seen("marker") if it] == [*map(str, range(MAX_MARKERS))]
    for _ in range(2):  # the standing clock is told of first
        bench.now += 1
        bench.fleet.check_timeouts("car", bench.now)
    assert "dropped_value" in bench.errors


async def test_a_late_sample_does_not_bring_back_old_labels(bench):
    bench.drive(1, labels={"run": "1"})
    bench.drive(1.1, labels={"run": "2"})
    bench.say(labels={"run": "3"})
    bench.drive(1, labels={"run": "1"})
    bench.drive(1.1, labels={"run": "2"})
    bench.drive(1.2)
    assert [it["run"] for it in await bench.seen("labels")] == ["1", "2", "3"]


@pytest.mark.parametrize("meanwhile", [None, {}, {"run": "2"}])
async def test_labels_outlast_any_break_until_they_are_replaced(bench, meanwhile):
    first = {"participant": "Ann"}
    bench.say(labels=first)
    bench.now += 1000
    bench.say(gaze="road")
    bench.drive(50, 0)
    await bench.seen("t")
    bench.say(labels=meanwhile)
    bench.now += 1000
    bench.fleet.check_timeouts("car", bench.now)
    bench.now += 1000
    bench.drive(0)
    assert await bench.seen("labels") == [first, None, first if meanwhile is None else meanwhile]


async def test_losses_are_logged_and_labels_never_are(bench, caplog):
    bench.start(limits={"vehicles": 1})
    for bad in ({"labels": {"who": ["Ann"]}}, [{"labels": {"who": "Ann"}}]):
        bench.now += 1
        bench.publish("hprs/v1/a/signals", bad)
    bench.say("a", labels={"who": "Ann"})
    bench.say("b", marker="end")
    bench.fleet.end_drives()
    assert bench.errors == ["dropped_value", "bad_signals"]
    assert "a: its labels and markers are forgotten" in caplog.text
    assert "b: no sample came to take 1 of its markers" in caplog.text
    assert "Ann" not in caplog.text


def profile(tmp_path, text):
    (tmp_path / "p.toml").write_text(text)
    return str(tmp_path / "p.toml")


async def test_a_profile_maps_each_senders_own_topic_keys_and_words(bench, tmp_path):
    bench.start(profile=profile(tmp_path, TRACKER))
    filters = [name for name, _ in bench.engine.optional_subscriptions]
    assert filters == ["eyes/+/aoi", "wheel", "hprs/v1/+/signals"]
    bench.publish("wheel", {"rig": "car", "touch": 0})
    hits = [{"hit": {"area": it}, "lanes": "ignored"} for it in ("windscreen", "invalid", 7)]
    for step, message in enumerate([*hits, {"beat": 1}, b"Windscreen"]):
        bench.publish("eyes/car/aoi", message)
        bench.drive(step / 10)
    assert await bench.seen("gaze") == ["road", None, "away", "away", "road"]
    assert await bench.seen("hands_on") == [False] * 5
    assert not bench.errors


ON_CHANGE = """[[signals]]
topic = "eyes/{vehicle}"
on_change = true
fields.gaze = { from = "area", where = { source = "camera" } }"""


async def test_on_change_holds_through_silence_and_a_restart_until_the_next(bench, tmp_path):
    bench.start(profile=profile(tmp_path, ON_CHANGE))
    bench.publish("eyes/car", {"source": "camera", "area": "away"})
    bench.now += Settings().drives.silence + 1
    bench.drive(100, 101)
    await bench.seen("t")
    bench.now += Settings().drives.silence + 1
    bench.fleet.check_timeouts("car", bench.now)
    bench.publish("eyes/car", {"source": "pointer", "area": "road"})
    bench.drive(0, 1)
    bench.publish("eyes/car", {"source": "camera", "area": None})
    bench.drive(2)
    assert await bench.seen("gaze") == ["away"] * 4 + [None]


async def test_without_a_topic_a_table_amends_the_usual_one(bench, tmp_path):
    bench.start(profile=profile(tmp_path, '[[signals]]\nfields = { t = "ms", gaze = "area" }'))
    bench.say(area="away", hands_on=True)
    bench.drive(0)
    assert (await bench.seen("gaze"), await bench.seen("hands_on")) == (["away"], [True])


async def test_a_profile_may_go_on_taking_samples_from_a_topic_called_signals(bench, tmp_path):
    bench.start(profile=profile(tmp_path, 'topic = "hprs/v1/{vehicle}/signals"'))
    bench.say(t=1, speed=2)
    assert (await bench.seen("t"), bench.engine.optional_subscriptions) == ([1], [])


async def test_the_vss_example_takes_one_value_a_topic(bench):
    bench.start(profile=str(ROOT / "examples/vss.toml"))
    bench.publish("vss/car/Vehicle/Driver/IsEyesOnRoad", {"value": False, "ts": 0})
    bench.publish("vss/car/Vehicle/Driver/IsHandsOnWheel", b"true")
    bench.publish(
        "vss/car/signals",
        {"ts": 0, "Vehicle.Speed": 72, "Vehicle.ADAS.ActiveAutonomyLevel": "SAE_2"},
    )
    fields = [await bench.seen(it) for it in ("gaze", "hands_on", "automation")]
    assert fields == [["away"], [True], ["assisted"]]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('[[signals]]\ntopic = "eyes"\nfields.gaze = "a"', "names no vehicle"),
        ('[[signals]]\ntopic = "{vehicle}/#"\nfields.gaze = "a"', "also takes in"),
        ('[[signals]]\nfields.speed = "a"', "speed makes a sample"),
        ('[[signals]]\ntopik = "a"\nfields.gaze = "a"', "did you mean topic"),
        ('topic = "eyes/{vehicle}/#"' + TRACKER, "overlap"),
    ],
)
async def test_a_table_that_cannot_work_is_refused(bench, tmp_path, text, told):
    with pytest.raises(InputError, match=told):
        bench.start(profile=profile(tmp_path, text))
