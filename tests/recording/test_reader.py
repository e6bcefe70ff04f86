import gzip
from pathlib import Path

import pytest
from mcap.writer import Writer

from monitor import Settings
from monitor.errors import InputError
from monitor.recording.format import METADATA
from monitor.recording.reader import read_recording
from monitor.sources.streams import open_stream
from tests.support.processes import hprs, json_lines
from tests.support.recordings import scored_alerts

VERSION_1 = Path(__file__).parent / "recordings" / "version-1.mcap"
"""Written by release 0.1.0, and never to be written again: every later release must read it.
Two seconds of struggling, silence, and two more with only the held fields to go by."""


def readings(path):
    with open_stream(str(path)) as stream:
        return list(read_recording(stream, str(path), Settings()))


def mcap_file(path, **metadata):
    writer = Writer(str(path))
    writer.start()
    if metadata:
        writer.add_metadata(METADATA, metadata)
    writer.add_message(writer.register_channel("/imu", "json", 0), 0, b"{}", 0)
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
    with pytest.raises(InputError, match="format '2', and this release reads up to 1: upgrade"):
        readings(mcap_file(tmp_path / "new.mcap", version="2"))


def test_another_program_s_mcap_is_refused(tmp_path):
    with pytest.raises(InputError, match="no recording of `hprs serve --record`"):
        readings(mcap_file(tmp_path / "ros.mcap"))


def test_a_file_cut_anywhere_gives_its_beginning(tmp_path, caplog):
    data, whole, counts = VERSION_1.read_bytes(), readings(VERSION_1), set()
    for size in range(data.index(b"zstd"), len(data) - 1, 23):
        (tmp_path / "cut.mcap").write_bytes(data[:size])
        caplog.clear()
        part = readings(tmp_path / "cut.mcap")
        assert part == whole[: len(part)]
        assert "breaks off" in caplog.text
        counts.add(len(part))
    assert counts == {0, 20, 40}


def test_damage_is_never_scored(tmp_path):
    data = bytearray(VERSION_1.read_bytes())
    data[data.rindex(b"\x28\xb5\x2f\xfd") + 100] ^= 0xFF  # in the last packed chunk
    (tmp_path / "bad.mcap").write_bytes(data)
    with pytest.raises(InputError, match="is damaged"):
        readings(tmp_path / "bad.mcap")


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
