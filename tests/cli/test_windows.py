"""What is done for Windows alone, as far as it can be run anywhere."""

import io
import os
import runpy
import subprocess
import sys

import pytest

from monitor.cli import main, windows
from tests.support.tools import ROOT


def test_only_wildcards_are_expanded_and_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", "/home/lab")
    for name in ("b.csv", "C.csv", "a1.csv", "a[1].csv"):
        (tmp_path / name).touch()
    assert windows.expanded(["score", "*.csv"])[1:] == ["a1.csv", "a[1].csv", "b.csv", "C.csv"]
    assert windows.expanded(["score", "a[1].*", "~/x"])[1:] == ["a[1].csv", "/home/lab/x"]
    for same in (["report", "a[1].csv", "*.mf4", "$HOME"], ["sumo", "--vehicle", "a*"], []):
        assert windows.expanded(same) == same


def test_redirected_output_is_utf8_whatever_the_code_page(tmp_path, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", output)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    monkeypatch.setattr(sys, "argv", ["hprs", "init", str(tmp_path / "Dvořák")])
    monkeypatch.setattr("monitor.cli.sys", type("Sys", (), vars(sys) | {"platform": "win32"}))
    with pytest.raises(SystemExit, match="0"):
        main()
    assert "Dvořák".encode() in output.buffer.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs eventfd")
def test_a_closed_pipe_is_a_broken_one(monkeypatch):
    descriptor = os.eventfd(0)  # to a short write, it answers as Windows' closed pipe does
    with os.fdopen(descriptor, "w") as output:
        monkeypatch.setattr(sys, "stdout", output)
        monkeypatch.setattr(sys, "__stdout__", output)
        monkeypatch.setattr(sys, "stderr", io.StringIO())
        windows.set_up_streams()
        with pytest.raises(BrokenPipeError):
            sys.stdout.buffer.raw.write(b"x")


def test_make_py_installs_once_and_passes_on_arguments_and_failure(tmp_path, monkeypatch):
    for name in ("make.py", "pyproject.toml", "constraints.txt"):
        (tmp_path / name).write_bytes((ROOT / name).read_bytes())
    (tmp_path / ".venv").mkdir()
    (tmp_path / ".venv/pyvenv.cfg").touch()
    script, calls = runpy.run_path(str(tmp_path / "make.py")), []
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(subprocess, "call", lambda it, cwd: calls.append(it) or 3 * ("-x" in it))
    script["main"]("run")
    script["main"]("run", "--port", "1884")
    with pytest.raises(SystemExit, match="3"):
        script["main"]("test", "-x")
    assert [it[2] for it in calls] == ["pip", "monitor", "monitor", "pip", "pytest"]
    assert [it[-1] for it in calls] == [".", "demo", "1884", "scipy", "-x"]
    assert all((ROOT / it).exists() for it in script["PORTABLE"])
