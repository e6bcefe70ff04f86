"""No command writes over an input or a recording."""

import gzip
import os
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

from monitor import InputError
from monitor.cli import app
from monitor.cli.writing import Outputs
from tests.support.drives import calm, samples
from tests.support.processes import HPRS, environment, hprs, write_jsonl
from tests.support.tools import ROOT


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recording = (ROOT / "tests/recording/recordings/version-1.mcap").read_bytes()
    Path("runs").mkdir()
    for name in ("runs/x.mcap", "renamed.svg", "runs/takeover.json"):
        Path(name).write_bytes(recording)
    Path("packed.gz").write_bytes(gzip.compress(recording))
    Path("damaged.MCAP").write_bytes(bytes(8) + recording[8:])
    write_jsonl(Path("log"), samples(calm(1)))
    Path("profile").write_text('format = "hprs"\n')
    Path("password").write_text("secret\n")
    Path("config").write_text('profile = "profile"\n[mqtt]\npassword_file = "password"\n')
    Path("cut-ins.svg").write_text("lead_speed,range,ttc\n20,30,5\n")
    os.link("log", "hard")
    links = {"soft": "log", "config.png": "config", "hazard.json": "config", "ahead": "new"}
    for link, target in (links | {"runs/y.mcap": "../hard"}).items():
        Path(link).symlink_to(target)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "why"),
    [
        ("report runs --csv runs/x.mcap", "is a recording"),
        ("report runs --csv runs/new.mcap", ".mcap"),
        ("report runs -o log", "an input"),
        ("report log -o renamed.svg", "is a recording"),
        ("report log -o packed.gz", "is a recording"),
        ("report log -o damaged.MCAP", ".mcap"),
        ("report log -o hard", "an input"),
        ("report log --csv soft", "an input"),
        ("report log --profile profile -o profile", "an input"),
        ("report log --config config -o config", "an input"),
        ("report log --config config -o profile", "an input"),
        ("report log --config config -o password", "an input"),
        ("report log -o new --csv runs/../new", "another output"),
        ("report log -o new --csv ahead", "another output"),
        ("check log --write-profile runs/new.mcap", ".mcap"),
        ("check log --write-profile nowhere/new", "no directory"),
        ("schema --out runs", "is a recording"),
        ("schema --out . --config config", "an input"),
        ("study cut-in --replay cut-ins.svg --plot cut-ins.svg", "an input"),
        ("study cut-in --fit cut-ins.svg --plot cut-ins.svg", "an input"),
        ("study policy --fit cut-ins.svg --plot cut-ins.svg", "an input"),
        ("study policy --config config --plot config.png", "an input"),
        ("study chain --plot renamed.svg", "is a recording"),
        ("study pileup --plot renamed.svg", "is a recording"),
    ],
)
def test_it_is_refused_before_any_work(command, why):
    before = contents()
    result = CliRunner().invoke(app, command.split())
    assert isinstance(result.exception, InputError)
    assert "cannot write" in str(result.exception)
    assert why in str(result.exception)
    assert (result.output, contents()) == ("", before)


def test_a_file_on_standard_input_is_an_input():
    before, command = contents(), [*HPRS, "report", "-", "-o", "log"]
    with Path("log").open() as log:
        result = subprocess.run(command, stdin=log, env=environment(), capture_output=True)
    assert (result.returncode, contents()) == (2, before)


def test_an_old_report_is_replaced_and_a_table_may_go_to_a_pipe():
    Path("runs/report.html").write_text("old")
    result = hprs("report", "runs/x.mcap", "-o", "runs/report.html", "--csv", "/dev/stdout")
    assert "vehicle" in result.stdout
    assert "<html" in Path("runs/report.html").read_text()


def test_a_recording_that_appears_during_the_work_is_kept():
    outputs = Outputs(Path("new"), inputs=[])
    Path("renamed.svg").rename("new")
    with pytest.raises(InputError, match="is a recording"):
        outputs.write(Path("new"), ["text"])
