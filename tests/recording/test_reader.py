import gzip
from pathlib import Path

import pytest
from mcap.writer import CompressionType, Writer

from monitor import Settings
from monitor.errors import InputError
from monitor.readings import Note, Readings
from monitor.recording import records
from monitor.recording.format import METADATA
from monitor.recording.reader import read_recording
from monitor.streams import open_stream
from tests.support.processes import hprs, json_lines
from tests.support.recordings import scored_alerts

VERSION_1 = Path(__file__).parent / "recordings" / "version-1.mcap"
"""Written by release 0.1.0, and never to be written again: every later release must read it.
Two seconds of struggling, silence, and two more with only the held fields to go by."""


def readings(path, kind=Readings):
    with open_stream(str(path)) as stream:
        return [it for it in read_recording(stream, str(path), Settings()) if isinstance(it, kind)]


def mcap_file(path, **metadata):
    writer = Writer(str(path))
    writer.start()
    if metadata:
        writer.add_metadata(METADATA, metadata)
    writer.add_message(writer.register_channel("/imu", "json", 0), 0, b"{}", 0)
    writer.finish()
    return path


def recording_of(path, data, *, vehicle="car", content="telemetry", settings="{}", **options):
    writer = Writer(str(path), **options)
    writer.start()
    writer.add_metadata(METADATA, {"version": "1", "settings": settings})
    channel = writer.register_channel("any", "json", 0, {"vehicle": vehicle, "content": content})
    writer.add_message(channel, 0, data, 0)
    writer.finish()
    return path


def test_version_1_still_opens():
    alerts = scored_alerts(VERSION_1)
    assert [(it["vehicle"], it["kind"], it["event"], it["t"], it["hprs"]) for it in alerts] == [
        ("car", "warning", "raised", 1, -4),
        ("car", "warning", "lost", 1.9, -4),
        ("car", "warning", "raised", 3, -4),
        ("car", "warning", "lost", 3.9, -4),
    ]


def test_it_may_be_gzipped(tmp_path):
    packed = tmp_path / "drive.mcap.gz"
    packed.write_bytes(gzip.compress(VERSION_1.read_bytes()))
    assert readings(packed) == readings(VERSION_1)


def test_a_newer_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="format '4', and this release reads up to 3: upgrade"):
        readings(mcap_file(tmp_path / "new.mcap", version="4"))


def test_another_program_s_mcap_is_refused(tmp_path):
    with pytest.raises(InputError, match="no recording of `hprs serve --record`"):
        readings(mcap_file(tmp_path / "ros.mcap"))


def test_a_file_cut_anywhere_gives_its_beginning(tmp_path):
    data, whole, counts = VERSION_1.read_bytes(), readings(VERSION_1), set()
    for size in range(data.index(b"zstd"), len(data) - 1, 23):
        (tmp_path / "cut.mcap").write_bytes(data[:size])
        part = readings(tmp_path / "cut.mcap")
        assert part == whole[: len(part)]
        assert "breaks off" in readings(tmp_path / "cut.mcap", Note)[-1].text
        counts.add(len(part))
    assert counts == {0, 20, 40}


def test_damage_is_never_scored(tmp_path):
    data = bytearray(VERSION_1.read_bytes())
    data[data.rindex(b"\x28\xb5\x2f\xfd") + 100] ^= 0xFF  # in the last packed chunk
    (tmp_path / "bad.mcap").write_bytes(data)
    with pytest.raises(InputError, match="is damaged"):
        readings(tmp_path / "bad.mcap")


def test_a_changed_digit_in_an_unpacked_chunk_is_never_scored(tmp_path):
    path = recording_of(tmp_path / "a.mcap", b'{"t":0,"speed":1}', compression=CompressionType.NONE)
    path.write_bytes(path.read_bytes().replace(b'"speed":1', b'"speed":9'))
    with pytest.raises(InputError, match="is damaged: crc"):
        readings(path)


@pytest.mark.parametrize(
    ("options", "why"),
    [({}, "a chunk unpacks to over 10,000 bytes"), ({"use_chunking": False}, "exceeds limit")],
)
def test_a_record_past_the_limit_is_refused_packed_or_not(tmp_path, monkeypatch, options, why):
    path = recording_of(tmp_path / "a.mcap", b'{"t":0,"speed":1}' + b" " * 10_000, **options)
    assert len(readings(path)) == 1
    monkeypatch.setattr(records, "_MAX_RECORD", 10_000)
    with pytest.raises(InputError, match=why):
        readings(path)


@pytest.mark.parametrize(
    ("fault", "why"),
    [
        ({"vehicle": "a/b"}, "a/b"),
        ({"content": "drive"}, "a.mcap:1: the drive event is damaged"),
        ({"content": "ack"}, "a.mcap:1: the ack event is damaged"),
        ({"settings": "7"}, "its settings are unreadable"),
    ],
)
def test_what_no_service_would_have_written_is_refused(tmp_path, fault, why):
    with pytest.raises(InputError, match=why):
        readings(recording_of(tmp_path / "a.mcap", b'{"t":0,"speed":1}', **fault))


def test_other_settings_are_named_once():
    result = hprs("score", VERSION_1, VERSION_1, env={"HPRS_SCORING__WINDOW": "2"})
    assert result.stderr.count("scoring.window was 1 and is 2.0") == 1
    assert len(json_lines(result.stdout)) == 80


def test_replay_publishes_a_recording(lab):
    broker = lab.mosquitto()
    heard = lab.subscribe(broker.port)
    assert hprs("replay", VERSION_1, "--broker", broker.url, "--speed", 0).returncode == 0
    heard.expect("car/telemetry", t=3.9)
    assert len(heard.on("telemetry")) == 40
