import asyncio
import contextlib
import errno
import json
import re
import resource
import shutil
import threading
import time

import jsonschema
import pytest
from mcap.reader import make_reader

from monitor import Settings
from monitor.alerts.kinds import KINDS
from monitor.bridges.replay import schedule
from monitor.bridges.separation import samples_of, separated
from monitor.errors import InputError
from monitor.offline.steps import read_log
from monitor.readings import Acknowledged
from monitor.recording import sink, writer
from monitor.recording.writer import RecordingFiles
from monitor.service.engine import Engine
from monitor.service.recorder import recording
from tests.recording.test_reader import VERSION_1
from tests.support.drives import STRUGGLING, calm, overwhelmed, samples, struggling
from tests.support.logs import batch, samples_in, scored
from tests.support.processes import hprs, json_lines
from tests.support.recordings import comparable, files_in, recorded, scored_alerts
from tests.support.tools import wait_until


def without_held(stretch):
    """Struggling then scores −3 while fog and density are held, and −1 once they are not."""
    return [it | dict.fromkeys(("density", "visibility", "ttc")) for it in stretch]


class Rig:
    """A fleet with a recorder, and a wall clock that the test sets."""

    def __init__(self, engine):
        self.engine, self.fleet, self.now, self.alerts = engine, engine.fleet, 0, []
        self.fleet.publisher.alert_taps.append(
            lambda it: self.alerts.append(it.model_dump(mode="json"))
        )

    def send(self, vehicle, *stretches, start=0):
        for sample in samples(*stretches, start=start):
            self.fleet.telemetry(vehicle, json.dumps(sample).encode(), self.now)

    def wait(self, seconds):
        self.now += seconds
        for name in list(self.fleet.members):
            self.fleet.check_timeouts(name, self.now)

    @property
    def gauge(self):
        [metric, _] = [it for collector in self.engine.collectors for it in collector.collect()]
        return metric.samples[0].value

    async def until(self, condition):
        await asyncio.to_thread(wait_until, condition)


@contextlib.asynccontextmanager
async def rig(folder, settings=None, lacks=None, **limits):
    """`lacks` is what the recorder must say at its end."""
    limits = {"flush_interval": 0.01, "retry_interval": 0.3} | limits
    engine = Engine(Settings(recording=limits, **settings or {}))
    with pytest.raises(InputError, match=lacks) if lacks else contextlib.nullcontext():
        async with recording(engine, folder):
            yield Rig(engine)
            engine.fleet.end_drives()


async def test_silence_and_eviction_score_as_they_did_live(tmp_path):
    async with rig(tmp_path) as live:
        live.send("a", struggling(3))
        live.send("b", calm(1), overwhelmed(3))
        live.wait(4)  # t will go on as if nothing had happened
        live.send("a", without_held(struggling(3)), start=3)
        live.wait(70)  # forgotten, with the fog and the density that made it struggle
        live.send("a", without_held(struggling(3)), start=6)
        live.send("b", overwhelmed(2), start=3.9)  # the last t once more
    story = [(it["event"], it["t"]) for it in live.alerts if it["vehicle"] == "a"]
    assert [it for it in story if it[0] != "repeated"] == [
        *(("raised", 1), ("lost", 2.9), ("raised", 4), ("lost", 5.9))
    ]
    assert comparable(scored_alerts(*files_in(tmp_path))) == comparable(live.alerts)


async def test_acks_are_read_back_with_their_time_and_confirm_their_episode(tmp_path):
    async with rig(tmp_path) as live:
        for vehicle in "ab":
            live.send(vehicle, struggling(2))
            for _ in range(2):
                live.fleet.ack(vehicle, json.dumps({"id": live.alerts[-1]["id"]}).encode(), 0)
            if vehicle == "a":  # b's ack comes after the last sample of all
                live.send(vehicle, struggling(2), start=2)
    items = [it for log in batch(tmp_path).logs for it in read_log(log)]
    acks = [(it.vehicle, it.ack.kind, it.ack.t) for it in items if isinstance(it, Acknowledged)]
    assert len(samples_in(batch(tmp_path))) == 60
    assert acks == [("a", "warning", 1.9), ("b", "warning", 1.9)]
    confirmed = [it["acknowledged"] for it in scored_alerts(tmp_path)]
    assert confirmed == [it["acknowledged"] for it in live.alerts]
    assert set(confirmed) == {False, True}


async def test_each_file_has_the_labels_through_restarts_and_eviction(tmp_path):
    async with rig(tmp_path, file_bytes=1024) as live:
        live.send("a", calm(1, labels={"run": "1"}), start=50)
        for part, start in enumerate([51, 0], 1):
            await live.until(lambda part=part: len(written(tmp_path)) == 10 * part)
            live.send("a", calm(1), start=start)
        await live.until(lambda: len(written(tmp_path)) == 30)
        live.wait(70)
        live.engine.receive("hprs/v1/a/telemetry", json.dumps(samples(calm(1))).encode(), False)
        await live.until(lambda: len(written(tmp_path)) == 40)
    paths = [path for path in files_in(tmp_path) if times_in(path)]
    assert len(paths) >= 4
    for given in (*paths, tmp_path):
        assert {vehicle.held.labels["run"] for vehicle, _ in scored(batch(given))} == {"1"}


async def test_a_restart_into_one_directory_starts_every_vehicle_afresh(tmp_path):
    async with rig(tmp_path) as first:
        first.send("a", struggling(3))
    async with rig(tmp_path) as second:
        second.send("a", without_held(struggling(2)), struggling(2), start=3)
    assert second.alerts[0]["t"] > 5
    assert comparable(scored_alerts(*files_in(tmp_path))) == comparable(
        first.alerts + second.alerts
    )


@pytest.mark.parametrize("limit", [{"file_bytes": 1024}, {"file_seconds": 0.001}])
async def test_a_drive_runs_on_across_files_and_each_file_stands_alone(tmp_path, limit):
    async with rig(tmp_path, **limit) as live:
        for part, stretch in enumerate([struggling(2), *[without_held(struggling(2))] * 2]):
            live.send("a", stretch, start=2 * part)
            await live.until(lambda part=part: len(written(tmp_path)) == 20 * (part + 1))
    assert len(files_in(tmp_path)) >= 3
    assert comparable(scored_alerts(*files_in(tmp_path))) == comparable(live.alerts)
    later = [path for path in files_in(tmp_path) if times_in(path) and min(times_in(path)) >= 4]
    assert scored_alerts(*later)[0]["hprs"] == -3  # with the fields that an earlier file holds


def times_in(path):
    with path.open("rb") as file:
        messages = make_reader(file).iter_messages(["hprs/v1/a/telemetry"])
        return [json.loads(message.data)["t"] for _, _, message in messages]


def written(folder, content="telemetry"):
    with contextlib.suppress(Exception):  # caught in the middle of a write
        return recorded(folder, content)
    return []


async def test_more_vehicles_than_fit_in_a_file_or_in_the_fleet_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_CHANNELS", 10)
    limits = {"limits": {"vehicles": 2}}
    async with rig(tmp_path, limits) as live:
        for number in range(8):
            live.send(f"car-{number}", struggling(2))
            live.wait(70)
    assert len(files_in(tmp_path)) > 2
    alerts = scored_alerts(*files_in(tmp_path), settings=Settings(**limits))
    assert comparable(alerts) == comparable(live.alerts)


def widened(schema):
    """Holds a schema to what Lichtblick's parseJsonSchema takes, and lets `x-also` in."""
    assert not {"anyOf", "oneOf", "allOf", "$ref", "$defs"} & set(schema)
    assert schema["type"] in ("boolean", "string", "number", "integer", "object", "array")
    if schema["type"] == "object":
        schema["properties"] = {name: widened(it) for name, it in schema["properties"].items()}
        schema["additionalProperties"] = False
    elif schema["type"] == "array":
        assert schema["items"]["type"] != "array"
        schema["items"] = widened(schema["items"])
    return {"anyOf": [schema, {"type": schema["x-also"]}]} if "x-also" in schema else schema


async def test_every_message_fits_its_schema_and_no_secret_is_kept(tmp_path):
    settings = {
        "brake_ahead": {"enabled": True},
        "broker": "mqtt://me:hunter2@127.0.0.1",
        "mqtt": {"password": "hunter2"},
    }
    objects = [
        {"id": "lead", "gap": 12, "rel_speed": -20, "lane_offset": 0},
        {"id": "tail", "gap": -10, "rel_speed": 2, "lane_offset": 0},
    ]
    async with rig(tmp_path, settings) as live:
        live.send("a", calm(1), overwhelmed(2, objects=objects, accel_long=-6, ttc=1))
        live.send("b", calm(3.2, gaze="away"), calm(1.2, gaze="closed"))
    [path] = files_in(tmp_path)
    with path.open("rb") as file:
        reader, contents = make_reader(file), set()
        for schema, channel, message in reader.iter_messages():
            validator = jsonschema.Draft202012Validator(widened(json.loads(schema.data)))
            validator.validate(json.loads(message.data))
            contents.add(channel.topic.rpartition("/")[2])
        [about] = [it.metadata for it in reader.iter_metadata()]
        assert reader.get_summary().chunk_indexes
    assert contents == {"telemetry", "state", "drive", *KINDS}
    assert about["version"] == "3"
    assert json.loads(about["settings"])["brake_ahead.enabled"] is True
    assert "hunter2" not in json.dumps(about)
    assert comparable(scored_alerts(path, settings=Settings(**settings))) == comparable(live.alerts)


@pytest.fixture
def disk(monkeypatch):
    """While it is cleared, writes hang."""
    working, write_at = threading.Event(), sink.write_at
    working.set()
    monkeypatch.setattr(sink, "write_at", lambda *it: working.wait() and write_at(*it))
    yield working
    working.set()


def drives_in(folder):
    """How the reader sees each vehicle: the first t of each drive, and what it says is missing."""
    logs, starts = batch(folder), {}
    for vehicle, _ in scored(logs):
        if vehicle.drive.now == vehicle.drive.start:
            starts.setdefault(vehicle.name, []).append(vehicle.drive.sample.t)
    return starts, [hole.partition(": ")[2] for hole in logs.summary.warnings("hole")]


async def test_a_hung_disk_stops_the_recording_for_a_while_and_loses_nothing(
    tmp_path, disk, caplog
):
    async with rig(tmp_path, max_write_time=1) as live:
        disk.clear()
        live.send("a", calm(2), struggling(6))
        await live.until(lambda: live.gauge == 0)
        live.send("b", overwhelmed(2))
        assert {it["vehicle"] for it in live.alerts if it["event"] == "raised"} == {"a", "b"}
        disk.set()
        await live.until(lambda: live.gauge == 1)
    assert re.search("RECORDING STOPPED.*too slow", caplog.text)
    assert comparable(scored_alerts(tmp_path)) == comparable(live.alerts)


async def test_a_disk_that_hangs_at_the_start_does_not_stop_the_service(tmp_path, disk, caplog):
    disk.clear()
    async with rig(tmp_path, lacks="its end is missing", max_write_time=0.05) as live:
        assert live.gauge == 0
    assert "the disk does not answer" in caplog.text


async def test_a_flood_leaves_a_hole_in_its_own_recording_alone(tmp_path, disk):
    async with rig(tmp_path, lacks="samples are missing", max_waiting=400) as live:
        disk.clear()
        live.send("flood", struggling(100))
        live.send("quiet", struggling(3))
        disk.set()
        await live.until(lambda: written(tmp_path, "hole"))
        live.send("flood", without_held(struggling(2)), start=100)
    [(_, hole)] = recorded(tmp_path, "hole")
    kept = [it["t"] for name, it in recorded(tmp_path, "telemetry") if name == "flood"]
    assert (hole["samples"] + len(kept), hole["last_t"]) == (1020, 99.9)
    assert hole["first_t"] == pytest.approx(kept[-21] + 0.1)
    starts, [said] = drives_in(tmp_path)
    assert starts == {"flood": [0, 100], "quiet": [0]}
    assert said.startswith(f"flood lacks {hole['samples']} samples from t={hole['first_t']} to")
    alerts = comparable(scored_alerts(tmp_path))
    assert [it for it in alerts if it["vehicle"] == "quiet"] == comparable(
        it for it in live.alerts if it["vehicle"] == "quiet"
    )
    assert {it["hprs"] for it in alerts if it["t"] > 100} == {-3}  # the held fields came along


def replace(path):
    path.unlink()
    path.with_suffix(".new").write_bytes(VERSION_1.read_bytes())
    path.with_suffix(".new").rename(path)


@pytest.mark.parametrize(
    "mishap",
    [
        lambda path: shutil.rmtree(path.parent),
        lambda path: path.parent.rename(path.parent.with_name("moved")),
        lambda path: path.unlink(),
        lambda path: path.rename(path.with_suffix(".old")),
        lambda path: path.write_bytes(VERSION_1.read_bytes()),
        replace,
    ],
)
async def test_a_file_that_is_taken_away_becomes_a_hole_in_the_next(tmp_path, mishap):
    folder = tmp_path / "drives"
    async with rig(folder, lacks="20 samples are missing") as live:
        live.send("a", struggling(2))
        await live.until(lambda: len(written(folder)) == 20)
        mishap(files_in(folder)[0])
        await live.until(lambda: live.gauge == 0)
        live.send("a", struggling(2), start=2)
        await live.until(lambda: live.gauge == 1)
    starts, [said] = drives_in(folder)
    assert starts["a"] == [2]
    assert said.startswith("a lacks 20 samples from t=0.0 to t=1.9")


async def test_the_hole_of_a_removed_directory_covers_its_finished_files(tmp_path):
    folder = tmp_path / "drives"
    async with rig(folder, lacks="20 samples are missing", file_bytes=1024) as live:
        live.send("a", struggling(2))
        await live.until(lambda: len(written(folder)) == 20 and len(files_in(folder)) > 1)
        folder.rename(tmp_path / "moved")
    assert drives_in(folder)[1][0].startswith("a lacks 20 samples from t=0.0 to t=1.9")


async def test_a_directory_that_goes_between_two_files_leaves_a_hole(tmp_path, monkeypatch):
    folder, begin = tmp_path / "drives", RecordingFiles._begin

    def removing(files, at):
        monkeypatch.undo()
        folder.rename(tmp_path / "moved")
        return begin(files, at)

    async with rig(folder, lacks="samples are missing", file_bytes=1024) as live:
        monkeypatch.setattr(RecordingFiles, "_begin", removing)
        live.send("a", struggling(2))
        await live.until((tmp_path / "moved").exists)
    assert drives_in(folder)[1][0].startswith("a lacks")


async def test_no_drive_is_scored_across_a_hole_shorter_than_a_gap(tmp_path, monkeypatch):
    def fail_once(*_):
        monkeypatch.undo()
        raise OSError(errno.EIO, "Input/output error")

    async with rig(tmp_path, lacks="1 samples are missing: Input/output") as live:
        live.send("a", struggling(2))
        await live.until(lambda: len(written(tmp_path)) == 20)
        monkeypatch.setattr(sink, "write_at", fail_once)
        live.send("a", struggling(0.1), start=2)
        await live.until(lambda: live.gauge == 0)
        live.send("a", struggling(2), start=2.1)
    assert drives_in(tmp_path)[0] == {"a": [0, 2.1]}
    with (
        (logs := batch(tmp_path)).each(samples_of) as sent,
        schedule(separated(sent, print), Settings(), speed=0, shared_clock=False) as plan,
    ):
        assert [due > Settings().drives.silence for due, *_ in plan] == [False] * 20 + [True] * 20
    with pytest.raises(InputError, match="--strict"):
        logs.summary.conclude(strict=True)
    for command in (["score"], ["check"], ["report", "-o", tmp_path / "r.html"]):
        assert "a lacks 1 sample from t=2.0 to t=2.0" in hprs(*command, tmp_path).stderr
    assert "a lacks 1 sample from t=2.0" in (tmp_path / "r.html").read_text()


def test_files_begun_in_one_millisecond_sort_in_order(tmp_path):
    files, begun = writer.RecordingFiles(tmp_path, Settings()), []
    for _ in range(3):
        files.flush(at=10**18)
        files.finish()
        begun += set(files_in(tmp_path)) - set(begun)
    assert (len(begun), begun) == (3, files_in(tmp_path))


async def test_a_disk_that_is_full_at_the_start_does_not_stop_the_service(
    tmp_path, monkeypatch, caplog
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sink, "write_at", full)
    async with rig(tmp_path, lacks="No space left") as live:
        live.send("a", struggling(2))
        assert live.gauge == 0
    assert live.alerts
    assert "No space left on device" in caplog.text
    assert files_in(tmp_path) == []


def test_a_file_is_no_place_to_record_in(tmp_path):
    (tmp_path / "taken").touch()
    result = hprs("serve", "--port", 0, "--http-port", 0, "--record", tmp_path / "taken")
    assert result.returncode == 2
    assert "taken: it is a file" in result.stderr


@pytest.fixture
def recorder(lab, tmp_path):
    broker, folder = lab.mosquitto(), tmp_path / "drives"
    service = lab.service("--broker", broker.url, "--record", folder)
    return broker, service, folder


def test_a_recording_scores_to_the_alerts_on_the_bus(lab, recorder):
    broker, service, folder = recorder
    heard = lab.subscribe(broker.port)
    lab.publish(broker.port, "hprs/v1/a/telemetry", samples(calm(1), overwhelmed(3), calm(5)))
    lab.publish(broker.port, "hprs/v1/b/telemetry", samples(struggling(3)))
    heard.expect("warning", vehicle="b", event="raised")
    assert service.metric("hprs_recording") == 1
    assert service.stop() == 0
    heard.expect("warning", vehicle="b", event="lost")

    result = hprs("score", "--alerts", folder)
    assert (result.returncode, result.stderr) == (0, "")
    live = [message for message in heard.messages if "event" in message]
    assert comparable(json_lines(result.stdout)) == comparable(live)
    assert [it["id"] for _, it in recorded(folder, "takeover")] == [
        it["id"] for it in heard.on("takeover")
    ]
    assert "Warning" not in service.output


def test_a_killed_service_loses_less_than_a_second(lab, recorder):
    broker, service, folder = recorder
    heard = lab.subscribe(broker.port)
    lab.keep_sending(broker.port, "a", STRUGGLING)
    wait_until(lambda: len(heard.on("state")) >= 5)
    killed_at = time.time()
    service.kill()

    [path] = files_in(folder)
    with path.open("rb") as file:
        *_, (_, _, last) = make_reader(file, validate_crcs=True).iter_messages()
    assert killed_at - last.log_time / 1e9 < 1
    assert scored_alerts(path)[0]["event"] == "raised"
    assert "the file was not closed" in drives_in(folder)[1][0]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="Linux only")
@pytest.mark.parametrize("freed", [False, True])
def test_a_full_disk_stops_the_recording_and_not_the_alerts(lab, recorder, freed):
    broker, service, folder = recorder
    heard = lab.subscribe(broker.port)
    lab.keep_sending(broker.port, "a", STRUGGLING)
    wait_until(lambda: written(folder))
    assert service.metric("hprs_recording") == 1
    room = files_in(folder)[0].stat().st_size + 1500
    resource.prlimit(service.child.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))

    service.wait_for("RECORDING STOPPED")
    assert service.metric("hprs_recording") == 0
    lab.publish(broker.port, "hprs/v1/b/telemetry", samples(overwhelmed(2)))
    heard.expect("takeover", vehicle="b", event="raised")
    if freed:
        resource.prlimit(service.child.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        service.wait_for("recording again")
    assert service.stop() == (0 if freed else 2)
    starts, holes = drives_in(folder)
    assert set(starts) == ({"a", "b"} if freed else {"a"})
    assert ["stopped here ('File too large')" in it for it in holes] == ([] if freed else [True])
