import csv
import gzip
import io
import json
import shlex
import subprocess

import pytest

from tests.support.drives import calm, overwhelmed, samples
from tests.support.processes import HPRS, environment, hprs, json_lines, write_jsonl

STORY = samples(calm(2), overwhelmed(2))


@pytest.fixture
def log(tmp_path):
    return write_jsonl(tmp_path / "drive 1.jsonl", STORY)


def test_each_sample_gets_a_state_and_the_stem_names_the_vehicle(log):
    result = hprs("score", log)
    states = json_lines(result.stdout)
    assert (result.returncode, result.stderr, len(states)) == (0, "", 40)
    assert states[-1] == {
        "vehicle": "drive_1", "t": 3.9, "hprs": -7, "hprs_window": -7.0, "mode": "scrambled",
        "conditions": {
            "surrounding": -1, "ttc": 0, "speed": -1, "accel_long": -1, "accel_lat": -1,
            "density": -1, "available_lanes": -1, "lane": None, "visibility": -1,
        },
        "hprs_range": [-7, -6], "hep": [0.1, 1.0], "alerts": ["warning", "takeover"],
        "status": "live", "driver": None,
    }  # fmt: skip


def test_alerts_that_are_active_at_the_end_of_the_file_are_lost(log):
    alerts = json_lines(hprs("score", log, "--alerts").stdout)
    takeovers = [(a["event"], a["t"]) for a in alerts if a["kind"] == "takeover"]
    assert takeovers == [("raised", 2.8), ("repeated", 3.8), ("lost", 3.9)]
    assert not any("sent_at" in alert for alert in alerts)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
    ],
    ids=["gzip", "windows", "utf-16", "utf-16 without a mark"],
)
def test_how_a_file_was_saved_makes_no_difference(log, save):
    clean = hprs("score", log).stdout
    log.write_bytes(save(log.read_text()))
    assert hprs("score", log).stdout == clean


def test_csv_has_a_column_for_each_condition(log):
    last = list(csv.DictReader(io.StringIO(hprs("score", log, "--format", "csv").stdout)))[-1]
    assert (last["hprs"], last["speed"], last["lane"]) == ("-7", "-1", "")
    alerts = list(
        csv.DictReader(io.StringIO(hprs("score", log, "--format", "csv", "--alerts").stdout))
    )
    assert "speed 33.0 (limit 30" in alerts[0]["reasons"]


def test_refused_lines_are_reported_with_their_numbers_and_scoring_goes_on():
    good = '{"t": %d, "speed": 20}\n'
    text = good % 0 + "{\n" + "x" * 2**21 + '\n{"t": 1, "speed": "=a"}\n' + good % 2
    result = hprs("score", "-", stdin=text)
    assert (result.returncode, [state["t"] for state in json_lines(result.stdout)]) == (0, [0, 2])
    for told in (
        "-:2: refused: unreadable JSON",
        "-:3: refused: the line",
        "-:4: refused: speed is '=a'",
    ):
        assert told in result.stderr
    assert hprs("score", "-", "--strict", stdin=text).returncode == 2


def test_nothing_to_score_is_an_error():
    assert hprs("score", "-", stdin="\n").returncode == 2


def test_a_missing_or_cut_file_fails_the_command_but_not_the_other_files(log, tmp_path):
    cut = tmp_path / "cut.jsonl.gz"
    cut.write_bytes(gzip.compress(log.read_bytes())[:-8])
    result = hprs("score", tmp_path / "nope", cut, log)
    assert (result.returncode, len(result.stdout.splitlines())) == (2, 80)
    assert "nope: No such file" in result.stderr
    assert "cut short" in result.stderr


def test_standard_input_is_answered_sample_by_sample():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*HPRS, "score", "-"], env=environment(), **pipes) as child:
        child.stdin.write(b'{"t": 5, "speed": 20}\n')
        child.stdin.flush()
        assert json.loads(child.stdout.readline())["t"] == 5


def test_a_closed_pipe_ends_it_quietly(tmp_path):
    log = write_jsonl(tmp_path / "long.jsonl", samples(calm(500)))
    command = shlex.join([*HPRS, "score", str(log)]) + " | head -1"
    result = subprocess.run(command, shell=True, env=environment(), capture_output=True, text=True)
    assert (len(result.stdout.splitlines()), result.stderr) == (1, "")
