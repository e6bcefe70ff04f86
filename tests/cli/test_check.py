import contextlib
import csv
import io
import math
import os
import pty
import re
import subprocess

import pytest
from typer.testing import CliRunner

from monitor import Settings
from monitor.cli import app
from monitor.cli.output import spreadsheet_safe
from monitor.errors import InputError
from monitor.logs.file import LogFile
from monitor.logs.reading import read_file
from monitor.profiles.model import Profile
from monitor.readings import Readings
from tests.support.drives import calm, overwhelmed, samples
from tests.support.logs import save, workbook
from tests.support.processes import HPRS, environment, json_lines, write_jsonl
from tests.support.tools import real_data


def run(*args):
    return CliRunner().invoke(app, list(map(str, args)))


def told(*args):
    result = run("check", *args)
    assert result.exit_code == 0, result.output
    return re.sub(" +", " ", result.stdout)


def table(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header.split(","), *rows]) + "\n"


def test_it_tells_the_format_the_rate_and_what_can_never_fire(tmp_path):
    times = [0, 0.05, 0.1, 0.1, 0.15, 1.5, 9]
    text = told(save(tmp_path / "a.csv", table("Time,Speed (km/h),x", [(t, 50, 1) for t in times])))
    for line in (
        *("Format hprs", "speed 'Speed (km/h)' in km/h", "Not read 'x'", "Rate 20 Hz"),
        *("6 taken, 1 late or duplicate", "new after a gap in t: 1", "ttc unknown", "speed known"),
        "warning can fire; raised here: 0",
        "takeover never: it needs a score of -5.5 or less, and the lowest possible is -2",
        "hazard never: it needs ttc or objects",
    ):
        assert line in text


def test_with_enough_conditions_all_can_fire_but_a_good_constant_stays_good(tmp_path):
    story = samples(calm(2), overwhelmed(2))
    assert "takeover can fire; raised here: 1" in told(write_jsonl(tmp_path / "a.jsonl", story))
    profile = 'fields = { t = "t", speed = "speed" }\nconstants.visibility = "%s"'
    for word, lowest in (("good", -1), ("poor", -3)):
        path = save(tmp_path / "p.toml", profile % word)
        assert f"lowest possible is {lowest}\n" in told(tmp_path / "a.jsonl", "--profile", path)


@pytest.mark.parametrize(
    "text",
    [
        'Zeit [ms];Geschwindigkeit [km/h];"say ""x""\x7f"\n500;36,0;1\n',
        '{"header": {"simTime": 0.5}, "ego": {"velocity": 10}, "cars": [{"speed": 3}]}\n',
        '{"stamp_ms": 500, "ego": {"kmh": 36}}\n',
        "t,speed_kmh\n0.5,36\n",
    ],
)
def test_a_starter_profile_reads_the_file_it_was_made_from(tmp_path, text):
    log, profile = save(tmp_path / "log", text), tmp_path / "my.toml"
    told(log, "--write-profile", profile)
    [state] = json_lines(run("score", log, "--profile", profile).stdout)
    assert (state["t"], state["conditions"]["speed"]) == (0.5, 1)
    assert "exists already" in str(run("check", log, "--write-profile", profile).exception)


def test_a_starter_profile_for_our_own_json_changes_nothing(tmp_path):
    lead = {"gap": 9, "rel_speed": -3, "lateral": 0}
    story = samples(overwhelmed(2, objects=[lead], sensor="radar"), calm(1))
    log, profile = write_jsonl(tmp_path / "a.jsonl", story), tmp_path / "my.toml"
    assert "Not read" not in told(log, "--write-profile", profile)
    assert run("score", log, "--profile", profile).stdout == run("score", log).stdout != ""


def test_a_file_that_is_not_recognised_fails_and_shows_its_columns(tmp_path):
    result = run("check", save(tmp_path / "a.csv", "Zeit;v\n0;1\n"))
    assert isinstance(result.exception, InputError)
    assert "'Zeit', 'v'" in result.stdout
    assert "--write-profile" in str(result.exception)


@pytest.mark.parametrize(
    ("wrong", "warning"),
    [
        ({}, None),
        ({"speed": 3.6}, "the median speed is 7. m/s"),
        ({"t": 1000}, "t moves 100 s from sample to sample"),
        ({"t": 1 / 86_400}, "Is its unit days"),
        ({"t": -1}, "t runs backwards"),
        ({"accel_long": 1 / 9.81}, "the speed changes 9.8 times as fast"),
        ({"yaw_rate": 57.3}, "Is its unit deg/s"),
    ],
)
def test_values_that_contradict_their_unit_get_a_warning(tmp_path, wrong, warning):
    def rows():
        for t in (step / 10 for step in range(1500)):
            row = {"t": t, "speed": 20 + math.sin(t), "accel_long": math.cos(t), "yaw_rate": 0.05}
            values = [value * wrong.get(name, 1) for name, value in row.items()]
            yield from ([*values, car] for car in "ab")

    path = save(tmp_path / "a.csv", table("t,speed,accel_long,yaw_rate,vehicle", rows()))
    messages = run("score", path, "--alerts").stderr
    assert re.search(warning, messages) if warning else messages == ""


@pytest.mark.parametrize("name", ["scaner_aggressive", "scaner_cautious", "openacc_human_platoon"])
def test_the_real_logs_score_without_flags_refusals_or_warnings(name):
    result = run("score", real_data(f"logs/{name}.csv"))
    assert (result.exit_code, re.findall("refused|warning", result.stderr)) == (0, [])
    assert len(result.stdout.splitlines()) > 1000


def test_no_text_of_a_log_reaches_csv_as_a_formula(tmp_path):
    rows = [(0, 1, name) for name in ("=1+1", "@a", "+a", "-a", "a")] + [(-2, 1, "")]
    path = save(tmp_path / "=cmd().csv", table("t,speed,vehicle", rows))
    written = list(csv.reader(io.StringIO(run("score", path, "--format", "csv").stdout)))
    names = [row[0] for row in written[1:]]
    assert (len(set(names)), written[-1][:2]) == (6, ["cmd_", "-2.0"])
    assert all(name[0].isalnum() for name in names)
    assert spreadsheet_safe(["=1", "\t@a", "-a", -1, "a"]) == ["'=1", "'\t@a", "'-a", -1, "a"]


def test_a_directory_without_recordings_is_named(tmp_path):
    assert "a directory without recordings" in str(run("score", tmp_path).exception)


@pytest.mark.parametrize("form", ["csv", "xlsx", "ngsim"])
def test_progress_keeps_pace_with_the_samples(tmp_path, form):
    rows = [(n, math.sin(n)) for n in range(8000)]
    header = "Vehicle_ID,Global_Time,Local_Y,v_Vel,Lane_ID,x"
    content = {
        "csv": lambda: table("t,speed,x", [(*row, "x" * 99) for row in rows]),
        "xlsx": lambda: workbook([("t", "speed"), *rows]),
        "ngsim": lambda: table(header, [(1, n * 100, v, v, 1, "x" * 99) for n, v in rows]),
    }[form]()
    path, steps = save(tmp_path / "log", content), []
    items = read_file(LogFile.at(str(path), Settings(), Profile(), steps.append))
    halfway = [sum(steps) for it in items if isinstance(it, Readings) and 4000 in it.lines]
    assert 0.4 < halfway[0] / path.stat().st_size < 0.8
    assert sum(steps) == pytest.approx(path.stat().st_size, rel=0.02)


def test_a_terminal_shows_the_progress(tmp_path):
    log = save(tmp_path / "long.csv", table("t,speed", [(n, 1) for n in range(99)]))
    ours, theirs = pty.openpty()
    pipes = {"stdout": subprocess.DEVNULL, "stderr": theirs}
    shown = b""
    with subprocess.Popen([*HPRS, "score", log], env=environment({"TERM": "xterm"}), **pipes):
        os.close(theirs)
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while more := terminal.read(4096):
                shown += more
    assert b"Reading long.csv" in shown
