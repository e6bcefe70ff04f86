"""A table is read in blocks of rows. Where one ends changes nothing."""

import gzip

import pytest
from typer.testing import CliRunner

from monitor import Settings, streams
from monitor.cli import app
from monitor.logs import blocks
from tests.support.logs import batch, column, read, samples_in, save
from tests.support.messy_logs import experiment

COMMANDS = (
    ("score",),
    ("score", "--format", "csv"),
    ("score", "--alerts"),
    ("score", "--alerts", "--format", "csv"),
    ("measure",),
    ("measure", "--events"),
)


def run(*words):
    result = CliRunner().invoke(app, [*map(str, words)], catch_exceptions=True)
    error = result.exception
    if error and not isinstance(error, SystemExit) and type(error).__name__ != "InputError":
        raise error
    return result.stdout.splitlines(), result.stderr.splitlines(), str(error)


@pytest.mark.parametrize("seed", range(24))
def test_blocks_give_what_single_rows_give(seed, tmp_path, monkeypatch):
    words = *COMMANDS[seed % len(COMMANDS)], *experiment(seed, tmp_path)
    monkeypatch.setattr(blocks, "BLOCK_ROWS", (37, 150, 512)[seed % 3])
    in_blocks = run(*words)
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 1)
    monkeypatch.setattr(streams, "_CHUNK", 300)
    assert run(*words) == in_blocks


@pytest.mark.parametrize(
    ("story", "alert"),
    [
        ([(0.5, "road")] * 53 + [(12, "road")] * 30, '"warning","event":"raised","t":5.3'),
        (
            [(25, "away")] * 32 + [(25, "")] * 3 + [(25, "closed")] * 2 + [(25, "away")] * 60,
            '"takeover","event":"raised","t":6.0',
        ),
    ],
    ids=["moving off", "an alert that cleared unanswered"],
)
def test_an_alert_that_comes_out_of_calm_is_on_time(story, alert, tmp_path):
    lines = (f"{step / 10},{speed},0,{gaze}\n" for step, (speed, gaze) in enumerate(story))
    (tmp_path / "a.csv").write_text("t,speed,accel_long,gaze\n" + "".join(lines))
    (tmp_path / "s.toml").write_text(
        "scoring.tactical_above = 2.5\ndriver.clear_after = 0.3\nalerts.repeat_interval = 2.3"
    )
    out, *_ = run("score", "--alerts", tmp_path / "a.csv", "--config", tmp_path / "s.toml")
    assert alert in "".join(out)


def test_a_bad_cell_costs_only_itself(tmp_path):
    lines = (f"{row / 50};{20 + row / 1000};9.5;road".replace(".", ",") for row in range(2000))
    spoilt = (line + "?" * (row % 100 == 50) for row, line in enumerate(lines))
    out, said, _ = run("score", save(tmp_path / "a.csv", "\n".join(["t;speed;ttc;gaze", *spoilt])))
    assert (len(out), said[-1]) == (2000, "2,000 samples taken; 20 values or objects dropped")


@pytest.mark.parametrize("last", ["note", "steering"], ids=["read in turn", "read ahead"])
def test_the_rows_before_a_cut_are_scored(last, tmp_path):
    rows = "".join(f"{row / 10},{20 + row % 7 / 100},0.01\n" for row in range(400))
    packed = gzip.compress(f"t,speed,{last}\n{rows}".encode())
    out, _, error = run("score", save(tmp_path / "a.csv.gz", packed[:-8]))
    assert (len(out), "cut short" in error) == (400, True)


def test_the_rows_above_an_ambiguous_cell_are_scored(tmp_path):
    log = save(tmp_path / "a.csv", "speed,t\n20,13:02:00\n21,13:02:01\n22,13:03\n23,13:03:01\n")
    out, _, error = run("score", log)
    assert len(out) == 2
    assert error.startswith(f"{log}:4: column 't': '13:03' could be hours:minutes")


@pytest.mark.parametrize("note", ['"open', 'a","b', '"a"b'])
def test_a_stray_quote_spoils_no_other_row(note, tmp_path):
    rows = "".join(f"{row},20,{note if row % 40 == 1 else 'x'},\n" for row in range(100))
    assert column(read(save(tmp_path / "a.csv", "t,speed,note,more\n" + rows)), "t") == [
        *range(100)
    ]


def test_numbers_with_exponents_are_written_alike(tmp_path):
    rows = "".join(f"{row * 2e-5:.5f},20\n" for row in range(200))
    out, *_ = run("score", "--format", "csv", save(tmp_path / "a.csv", "t,speed\n" + rows))
    assert out[2].split(",")[1] == "2e-05"


@pytest.mark.parametrize(("field", "late"), [("steering", 90), ("steering", -90), ("throttle", 40)])
def test_a_control_that_leaves_si_in_a_later_block_is_given_up(field, late, tmp_path):
    rows = "".join(f"{row / 10},20,{late if row > 600 else 0.1}\n" for row in range(700))
    log = read(save(tmp_path / "a.csv", f"t,speed,{field}\n{rows}"), files={"look_ahead": 20})
    assert f"{field} is unknown from here on" in log.notes


def test_the_limit_on_objects_holds_for_columns(tmp_path):
    log = save(tmp_path / "a.csv", "t,speed,gap\n0,20,30\n")
    lead = '[[objects]]\nfields.gap = "gap"\nconstants = { rel_speed = 0, lane_offset = 0 }\n'
    assert read(log, lead * 2, limits={"objects": 1}).problems == [
        (2, "the sample has 2 objects; the limit is 1")
    ]


def test_a_marker_on_a_skipped_row_outlasts_the_gathering_of_samples(tmp_path):
    log = save(tmp_path / "a.csv", "t,speed,marker\n0,20,\n0.05,,go\n0.1,20,\n")
    profile = save(tmp_path / "p.toml", 'fields.speed.missing = [""]')
    samples = samples_in(batch(log, settings=Settings(profile=str(profile))))
    assert [it.marker for it in samples] == [None, "go"]
