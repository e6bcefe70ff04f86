import asyncio
import contextlib
import errno
import json
import resource
import threading
import time

import jsonschema
import pytest
from mcap.reader import make_reader

from monitor import Settings
from monitor.alerts.kinds import KINDS
from monitor.recording import writer
from monitor.service.engine import Engine
from monitor.service.recorder import recording
from tests.support.drives import STRUGGLING, calm, overwhelmed, samples, struggling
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
        self.fleet.alert_taps.append(lambda it: self.alerts.append(it.model_dump(mode="json")))

    def send(self, vehicle, *stretches, start=0):
        for sample in samples(*stretches, start=start):
            self.fleet.telemetry(vehicle, json.dumps(sample).encode(), self.now)

    def wait(self, seconds):
        self.now += seconds
        for name in list(self.fleet.members):
            self.fleet.tend(name, self.now)

    @property
    def gauge(self):
        [metric] = [it for collector in self.engine.collectors for it in collector.collect()]
        return metric.samples[0].value

    async def until(self, condition):
        await asyncio.to_thread(wait_until, condition)


@contextlib.asynccontextmanager
async def rig(folder, settings=None, **limits):
    engine = Engine(Settings(recording={"flush_interval": 0.01} | limits, **settings or {}))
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


def written(folder):
    with contextlib.suppress(Exception):  # caught in the middle of a write
        return recorded(folder, "telemetry")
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
    [path] = files_in(tmp_path)
    with path.open("rb") as file:
        reader, contents = make_reader(file), set()
        for schema, channel, message in reader.iter_messages():
            jsonschema.Draft202012Validator(json.loads(schema.data)).validate(
                json.loads(message.data)
            )
            contents.add(channel.topic.rpartition("/")[2])
        [about] = [it.metadata for it in reader.iter_metadata()]
        assert reader.get_summary().chunk_indexes
    assert contents == {"telemetry", "state", "drive", *KINDS}
    assert about["version"] == "1"
    assert json.loads(about["settings"])["brake_ahead.enabled"] is True
    assert "hunter2" not in json.dumps(about)
    assert comparable(scored_alerts(path, settings=Settings(**settings))) == comparable(live.alerts)


@pytest.fixture
def disk(monkeypatch):
    """While it is cleared, writes hang."""
    working, write_at = threading.Event(), writer.write_at
    working.set()
    monkeypatch.setattr(writer, "write_at", lambda *it: working.wait() and write_at(*it))
    yield working
    working.set()


@pytest.mark.parametrize(
    ("limit", "why"),
    [({"max_write_time": 1}, "too slow"), ({"max_waiting": 60}, "max_waiting")],
)
async def test_a_hung_disk_stops_the_recording_and_not_the_alerts(
    tmp_path, disk, caplog, limit, why
):
    async with rig(tmp_path, **limit) as live:
        assert live.gauge == 1
        disk.clear()
        live.send("a", calm(2), struggling(6))
        await live.until(lambda: live.gauge == 0)
        live.send("b", overwhelmed(2))
    assert {it["vehicle"] for it in live.alerts if it["event"] == "raised"} == {"a", "b"}
    assert "RECORDING STOPPED" in caplog.text
    assert why in caplog.text


async def test_a_disk_that_hangs_at_the_start_does_not_stop_the_service(tmp_path, disk, caplog):
    disk.clear()
    async with rig(tmp_path, max_write_time=0.05) as live:
        assert live.gauge == 0
    assert "the disk does not answer" in caplog.text


def test_files_begun_in_one_millisecond_sort_in_order(tmp_path):
    files, begun = writer.RecordingFiles(tmp_path, Settings()), []
    for _ in range(3):
        files.open(at=10**18)
        files.finish()
        begun += set(files_in(tmp_path)) - set(begun)
    assert (len(begun), begun) == (3, files_in(tmp_path))


async def test_a_disk_that_is_full_at_the_start_does_not_stop_the_service(
    tmp_path, monkeypatch, caplog
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writer, "write_at", full)
    async with rig(tmp_path) as live:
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


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="Linux only")
def test_a_full_disk_stops_the_recording_and_not_the_alerts(lab, recorder):
    broker, service, folder = recorder
    heard = lab.subscribe(broker.port)
    lab.keep_sending(broker.port, "a", STRUGGLING)
    wait_until(lambda: written(folder))
    assert service.metric("hprs_recording") == 1
    room = files_in(folder)[0].stat().st_size + 1500
    resource.prlimit(service.child.pid, resource.RLIMIT_FSIZE, (room, room))

    service.wait_for("RECORDING STOPPED")
    assert service.metric("hprs_recording") == 0
    lab.publish(broker.port, "hprs/v1/b/telemetry", samples(overwhelmed(2)))
    heard.expect("takeover", vehicle="b", event="raised")
    assert service.stop() == 0
    assert {vehicle for vehicle, _ in recorded(folder, "telemetry")} == {"a"}
