"""Worker processes change nothing but the time that a command takes."""

import contextlib
import gzip
import json
import multiprocessing
import os
import pickle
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
from monitor.readings import Ack
from monitor.recording.format import Hole
from monitor.recording.writer import RecordingFiles
from monitor.sensing.held import Held
from monitor.sources import crew, sharing, workers
from monitor.sources.packing import packed, unpacked
from monitor.sources.sharing import SharingReader
from monitor.telemetry import Sample

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


@pytest.fixture
def started(monkeypatch):
    """Counts the workers."""
    counts, start = [], workers.Workers.start
    monkeypatch.setattr(
        workers.Workers, "start", lambda self, count: counts.append(count) or start(self, count)
    )
    return counts


@pytest.fixture
def eager(monkeypatch):
    """Workers for any input, and quickly, whatever threads other tests have left."""
    monkeypatch.setattr(sharing, "WORTH_A_WORKER", 1)
    monkeypatch.setattr(workers, "_may_fork", lambda: sys.platform == "linux")
    monkeypatch.setattr(workers, "_IN_MEMORY", 100)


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


@pytest.fixture
def recording(tmp_path):
    """Two files of one run, with an ack, a drive that ends in an alert, and a hole."""
    settings = monitor.Settings(scoring={"weight_improved": 2}, recording={"file_bytes": 1024})
    files, driver = RecordingFiles(tmp_path / "run", settings), monitor.Monitor(settings=settings)
    files.flush(0)
    for step in range(60):
        lead = {"id": 1, "gap": 40 - step % 30, "rel_speed": -10, "lane_offset": 0}
        sample = Sample(t=step / 10, speed=20, ttc=0.5 if step % 30 > 9 else None, objects=[lead])
        files.add(step, "car", sample, None if step % 30 else Held())
        for alert in driver.update(sample).alerts[:1]:
            files.add(step, "car", alert, None)
        if step == 20:
            files.add(step, "car", Ack(id="any", kind="hazard", t=sample.t), None)
            files.add(step, "bus", Hole(cause="a full disk"), None)
        if step == 40:
            files.flush(step)
    files.flush(60)
    files.finish()
    return tmp_path / "run"


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(
    "command", ["score --recorded-settings", "score --alerts", "measure --events"]
)
def test_an_only_log_that_is_read_ahead_gives_the_same(command, logs, recording, started, tmp_path):
    cut = tmp_path / "cut.jsonl.gz"
    cut.write_bytes(gzip.compress(Path(logs[0]).read_bytes())[:-9])
    for given in ([logs[1]], [cut], [recording], [logs[2], recording, logs[1], "--continued"]):
        alone, shared = (outcome(*command.split(), *given, "--jobs", it) for it in (1, 2))
        assert alone == shared
        assert all(alone[:2])
    assert started == [1] * 4


def test_a_sample_is_whole_after_the_journey():
    ahead = [{"gap": 9, "rel_speed": -1, "lateral": 0.5}]
    sample = Sample(t=1, speed=0, ttc=None, brake=False, objects=ahead, labels={"a": "b"})
    arrived = unpacked(pickle.loads(pickle.dumps(packed(sample))))
    assert Sample.model_validate_json(arrived.model_copy().to_json()) == sample


@pytest.mark.usefixtures("eager")
def test_the_library_takes_workers_only_if_asked_and_they_may_be_spawned(
    logs, started, monkeypatch
):
    monkeypatch.setattr(workers, "_may_fork", lambda: False)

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
    sizes = {str(it): it.stat().st_size for it in (short, log)}
    assert crew.default_jobs([(it,) for it in sizes for _ in range(20)], sizes, row_bytes) == jobs


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("command", ["measure", f"report -o {os.devnull}"])
def test_only_the_default_minds_the_memory(command, logs, started, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(16), raising=False)
    monkeypatch.setattr(crew, "_PROCESS", 0)
    monkeypatch.setattr(crew, "BUDGET", 50_000)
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
@pytest.mark.parametrize("more", [["-"], [os.devnull], ["--join", "gaze.csv"]])
def test_nor_does_what_one_process_must_read(logs, started, more):
    outcome("score", *logs[1:3], *more, "--jobs", 2)
    assert not started


def dying(reader):
    os._exit(9)


def failing(reader):
    yield 1 / 0


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize(
    ("work", "error", "text"),
    [(dying, InputError, r"\.jsonl died with exit code 9"), (failing, RuntimeError, "1 / 0")],
)
def test_a_worker_that_fails_ends_the_reading(logs, work, error, text):
    reader = SharingReader(logs[:3], monitor.Settings(), say=print)
    with pytest.raises(error, match=text):
        list(reader.each(work, 2))
    assert not multiprocessing.active_children()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups")
@pytest.mark.parametrize(("ending", "code"), [("ctrl-c", 130), ("closed pipe", 1), ("kill", -9)])
def test_no_worker_outlives_the_command(tmp_path, ending, code):
    log = tmp_path / "long.jsonl"
    log.write_text("".join(f'{{"t": {it / 10}, "speed": 20}}\n' for it in range(50_000)))
    words = [sys.executable, "-m", "monitor", "score", log, log, "--jobs", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with psutil.Popen(words, **pipes, start_new_session=True) as command:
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
