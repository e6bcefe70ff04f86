"""Worker processes change nothing but the time that a command takes."""

import contextlib
import gzip
import json
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

import monitor
from monitor.cli import app
from monitor.errors import InputError
from monitor.offline import jobs as job_count
from monitor.offline import parallel
from tests.support.logs import batch

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


@pytest.fixture
def started(monkeypatch):
    """Counts the workers."""
    counts, start = [], parallel.in_parallel
    monkeypatch.setattr(parallel, "in_parallel", lambda *it: counts.append(it[2]) or start(*it))
    return counts


@pytest.fixture
def eager(monkeypatch):
    """Workers for any input, and quickly, whatever threads other tests have left."""
    monkeypatch.setattr(job_count, "WORTH_A_WORKER", 1)
    monkeypatch.setattr(parallel, "_may_fork", lambda: sys.platform == "linux")


def drive(path, rows, **labels):
    """It ends in an alert, and has faults of each sort."""
    lines = []
    for step in range(rows):
        sample = {"t": step / 10, "speed": 20, "ttc": 0.8 if step % 50 > 35 else 9, "wipers": 1}
        sample |= {"gaze": "road", "labels": labels, "throttle": 7 if step % 13 == 1 else 0.5}
        sample |= {"marker": "on" if step == 10 else "off"} if step in (10, 45) else {}
        lines += [json.dumps(sample)] * (2 if step == 20 else 1) + ["{oops"] * (step == 30)
    path.write_text("\n".join(lines))
    return str(path)


@pytest.fixture
def logs(tmp_path):
    """The first is the longest, so that others end before it."""
    first = drive(tmp_path / "a.jsonl", 1000, group="x")
    (tmp_path / "empty.csv").touch()
    (tmp_path / "gap.csv").write_text("t,speed,ttc\n0,20,9\n0.1,20,0\n0.2,20,9\n")
    others = [drive(tmp_path / f"{it}.jsonl", 50, group="y", **{it: "-5"}) for it in "bcde"]
    odd = [str(tmp_path / it) for it in ("empty.csv", "absent.csv", "gap.csv")]
    recordings = [*map(str, Path(__file__).parents[1].glob("released/**/*.mcap"))]
    assert recordings
    return [first, *others[:2], *odd, *recordings, *others[2:], others[0]]


def outcome(*words):
    result = CliRunner().invoke(app, [*map(str, words)])
    return result.stdout, result.stderr, result.exit_code, repr(result.exception)


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(
    "command",
    [
        "score",
        "score --format csv --recorded-settings",
        "score --alerts",
        "score --alerts --format csv",
        "measure",
        "measure --events --between on off",
        "measure --between on nowhere",
        "report --by group --charts 2 -o report.html",
    ],
)
def test_workers_give_what_one_process_gives(command, logs, started, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HPRS_HAZARD__REACTION_TIME", "2.5")  # unlike the recording's
    page, outcomes = tmp_path / "report.html", []
    for jobs in (1, 2):
        told = outcome(*command.split(), *logs, "--jobs", jobs)
        outcomes.append((*told, page.exists() and page.read_text()))
    assert outcomes[0] == outcomes[1]
    assert "InputError" in told[3]
    assert "refused" in told[1]
    assert started == [2]
    assert not multiprocessing.active_children()


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(("signal", "workers"), [("hands_on", [2]), ("marker", [])])
def test_a_second_log_is_judged_on_all_logs(signal, workers, logs, started, tmp_path):
    """Logs take turns if it has markers, since one that a log has taken is not for the next."""
    second = tmp_path / "second.csv"
    second.write_text(f"t,{signal}\n" + "".join(f"{it / 10},{it % 2}\n" for it in range(20)))
    words = "measure", "--events", logs[1], logs[1], "--join", second
    alone, shared = (outcome(*words, "--jobs", it) for it in (1, 2))
    assert alone == shared
    assert "joined to more than one drive" in alone[1]
    assert started == workers


@pytest.mark.usefixtures("eager")
def test_a_system_that_allows_no_workers_reads_all_the_same(logs, monkeypatch):
    def refusing(*arguments):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr(parallel, "ProcessPoolExecutor", refusing)
    assert outcome("score", *logs[1:3], "--jobs", 2) == outcome("score", *logs[1:3], "--jobs", 1)


@pytest.mark.usefixtures("eager")
def test_the_library_takes_workers_only_if_asked_and_they_may_be_spawned(
    logs, started, monkeypatch
):
    monkeypatch.setattr(parallel, "_may_fork", lambda: False)

    def measured(**options):
        with warnings.catch_warnings(record=True, action="always") as said:
            return monitor.measure(logs[:3], **options), [str(it.message) for it in said]

    alone = measured()
    assert not started
    assert measured(jobs=2) == alone
    assert started == [2]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("cores", "row_bytes", "jobs"),
    [(16, 0, 5), (2, 0, 2), (16, 300, 3), (16, 700, 2), (16, 3000, 1)],
)
def test_long_logs_get_fewer_workers(pack, cores, row_bytes, jobs, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(cores), raising=False)
    log, short = tmp_path / "long.csv", tmp_path / "short.csv"
    log.write_bytes(pack(random.Random(1).randbytes(600_000).hex("\n", 4).encode()))  # 150,000 rows
    short.write_text("t,speed\n0,20\n")
    logs = [(str(it),) for it in (short, log) for _ in range(20)]
    assert job_count.default_jobs(logs, job_count.sizes_of(logs), row_bytes) == jobs


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("command", ["measure", f"report -o {os.devnull}"])
def test_only_the_default_minds_the_memory(command, logs, started, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(16), raising=False)
    monkeypatch.setattr(job_count, "_PROCESS", 0)
    monkeypatch.setattr(job_count, "BUDGET", 50_000)
    outcome(*command.split(), *logs[:3])
    outcome(*command.split(), *logs[:3], "--jobs", 3)
    assert started == [3]


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(("call", "name"), [("stat", "P2/a.csv"), ("iterdir", "P2")])
def test_a_folder_that_is_barred_stops_no_other_log(call, name, logs, tmp_path, monkeypatch):
    """Root may enter any folder, so the refusal is staged."""
    (tmp_path / "P2").mkdir()
    barred, real = tmp_path / name, getattr(Path, call)

    def refusing(path, **named):
        if path == barred:
            raise PermissionError(13, "Permission denied")
        return real(path, **named)

    monkeypatch.setattr(Path, call, refusing)
    out, said, _, error = outcome("score", logs[1], barred, logs[2])
    assert out == outcome("score", logs[1], logs[2])[0]
    assert f"hprs: {barred}: Permission denied" in said
    assert "1 of 3 files could not be read whole" in error


@pytest.mark.parametrize("words", [(), ("a.csv", "--profile")])
def test_a_path_that_cannot_be_looked_at_is_named(words):
    assert outcome("score", *words, "n" * 300)[3].startswith("InputError('nnn")


def test_small_files_start_no_workers(logs, started):
    outcome("score", *logs[1:3], "--jobs", 2)
    assert not started


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("more", [["-"], [os.devnull]])
def test_nor_does_what_one_process_must_read(logs, started, more):
    outcome("score", *logs[1:3], *more, "--jobs", 2)
    assert not started


def dying(log):
    while not log.files[0].endswith("b.jsonl"):  # the log that is due is not the one
        yield None
        signal.pause()
    os._exit(9)


def failing(log):
    yield 1 / 0


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(
    ("work", "error", "text"),
    [
        (dying, InputError, r"b\.jsonl died with exit code 9"),
        (failing, ZeroDivisionError, "by zero"),
    ],
)
def test_a_worker_that_fails_ends_the_reading(logs, work, error, text):
    with pytest.raises(error, match=text), batch(*logs[:3]).each(work, 2) as results:
        list(results)
    assert not multiprocessing.active_children()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups")
@pytest.mark.parametrize(("ending", "code"), [("ctrl-c", 130), ("closed pipe", 1), ("kill", -9)])
def test_no_worker_outlives_the_command(tmp_path, ending, code):
    log = tmp_path / "long.jsonl"
    log.write_text("".join(f'{{"t": {it / 10}, "speed": 20}}\n' for it in range(50_000)))
    words = [sys.executable, "-m", "monitor", "score", log, log, "--jobs", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    with psutil.Popen(words, **pipes, env=environment, start_new_session=True) as command:
        command.stdout.readline()
        assert len(command.children()) >= 2
        if ending == "ctrl-c":
            os.killpg(command.pid, signal.SIGINT)
        elif ending == "kill":
            command.kill()
        else:
            command.stdout.close()
        with contextlib.suppress(ValueError):
            command.stdout.read()
        assert command.stderr.read().strip() == b""  # it ends once no worker holds it open
        assert command.wait() == code
    assert not list(scratch.iterdir())
