"""Whole files beside their baselines: python -m benchmarks.experiment [--rounds N] [PART...]

Times are wall times: of a whole command with its start, and of `pandas.read_csv` alone. Memory is
the largest sum of the resident sets of a command and its workers. Run nothing else.
"""

import contextlib
import gzip
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from benchmarks.released import RELEASED, ROOT, released_code
from benchmarks.speed import Row, arguments, print_table

DRIVES = ROOT.parent / "shared" / "data" / "100car" / "drives.jsonl.gz"
LOGS, RATE, UNUSED = 6, 60, 22
USED = ("t", "speed", "accel_long", "accel_lat", "ttc", "steering", "lane_position", "gaze")
COMMANDS = {
    "report": ("report", "--output", os.devnull),
    "measure": ("measure",),
    "score": ("score",),
    "score --format csv": ("score", "--format", "csv"),
}

_RECORD = """
import sys
from pathlib import Path
from monitor.cli.reading import Reader
from monitor.service.recording_file import Held, RecordingFiles
from monitor.settings import Settings
from monitor.sources.scorer import Scorer

settings, seen = Settings(), set()
files, scorer = RecordingFiles(Path(sys.argv[2]), settings), Scorer(settings)
for number, (name, sample) in enumerate(Reader([sys.argv[1]], settings).samples()):
    vehicle, at = scorer.vehicle(name), 1_750_000_000 * 10**9 + number * 10**8
    files.add(at, name, sample, None if name in seen else Held())
    seen.add(name)
    for entry in (*vehicle.update(sample), vehicle.state()):
        files.add(at, name, entry, None)
files.finish()
"""
"""For the released code, whose recordings both versions read."""


def rows_of(seed: int, count: int) -> list[str]:
    """Each without its t. Every two minutes the driver looks away, closes in and brakes hard."""
    random, t = np.random.default_rng(seed), np.arange(count) / RATE
    phase = (t + 17 * seed) % 120
    braking, recovering = (phase >= 60) & (phase < 62), (phase >= 62) & (phase < 72)
    accel = 0.4 * np.sin(2 * np.pi * t / 20) - 5.0 * braking + 1.0 * recovering
    steering = 0.05 * np.sin(t * 1.3) + random.normal(0, 0.002, count)
    numbers = (
        25 + np.cumsum(accel) / RATE,
        accel + random.normal(0, 0.03, count),
        8 * steering,
        np.minimum(1.1 + np.abs(phase - 60) * 0.8, 30) + random.normal(0, 0.01, count),
        steering,
        0.3 * np.sin(t / 4) + random.normal(0, 0.005, count),
    )
    gazes = np.select([(phase > 55) & (phase < 59.5), t % 11 < 0.7], ["away", "mirror"], "road")
    form = ",".join(["%.4f"] * len(numbers) + ["%s"] + ["%.3f"] * UNUSED)
    columns = (*numbers, gazes, *random.normal(0, 50, (UNUSED, count)))
    return [form % row for row in zip(*(it.tolist() for it in columns), strict=True)]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def run(command: str, files: Sequence[Path], code: Path = ROOT, *, weigh: bool = False) -> Cost:
    words = [sys.executable, "-m", "monitor", *COMMANDS[command], *files]
    environment, peak = os.environ | {"PYTHONPATH": str(code)}, 0
    with tempfile.TemporaryFile("w+") as said:
        start = time.perf_counter()
        child = psutil.Popen(
            words, cwd=code, env=environment, stdout=subprocess.DEVNULL, stderr=said
        )
        while weigh and child.poll() is None:
            with contextlib.suppress(psutil.Error):
                tree = [child, *child.children(recursive=True)]
                peak = max(peak, sum(it.memory_info().rss for it in tree))
            time.sleep(0.05)
        child.communicate()
        seconds = time.perf_counter() - start
        if child.returncode:
            said.seek(0)
            sys.exit(f"`hprs {command}` failed in {code}:\n{said.read()}")
    return Cost(seconds, peak / 1e6)


class Bench:
    """Makes each input once, when a part first asks for it."""

    def __init__(self, folder: Path, share: float) -> None:
        self._folder, self._share = folder, share

    def _logs(self, times: int) -> list[Path]:
        paths = [self._folder / f"P{number}x{times}.csv" for number in range(LOGS)]
        for seed, path in enumerate(paths):
            rows = rows_of(seed, round(20 * 60 * RATE * self._share)) * times
            with path.open("w") as file:
                print(*USED, *(f"channel_{it}" for it in range(UNUSED)), sep=",", file=file)
                file.writelines(f"{step / RATE:.4f},{row}\n" for step, row in enumerate(rows))
        return paths

    @cached_property
    def logs(self) -> list[Path]:
        return self._logs(1)

    @cached_property
    def long_logs(self) -> list[Path]:
        return self._logs(10)

    @cached_property
    def drives(self) -> Path:
        if self._share >= 1:
            return DRIVES
        lines = gzip.decompress(DRIVES.read_bytes()).splitlines(keepends=True)
        path = self._folder / DRIVES.name
        path.write_bytes(gzip.compress(b"".join(lines[: round(len(lines) * self._share)])))
        return path

    @cached_property
    def recording(self) -> Path:
        folder, code = self._folder / "recording", released_code()
        words = [sys.executable, "-c", _RECORD, self.drives, folder]
        subprocess.run(words, cwd=code, env=os.environ | {"PYTHONPATH": str(code)}, check=True)
        return folder

    def tables(self) -> Iterator[Row]:
        logs = self.logs
        for command, most in (("report", 10), ("measure", 10), ("score --format csv", 15)):
            start = time.perf_counter()
            for log in logs:
                pd.read_csv(log)
            baseline = time.perf_counter() - start
            measure = f"`{command}` on six CSV logs, against `pandas.read_csv`"
            yield Row(measure, "s", run(command, logs).seconds, baseline, at_most=most)

    def objects(self) -> Iterator[Row]:
        if not DRIVES.exists() or released_code() is None:
            print(f"skipped: objects needs {DRIVES} and commit {RELEASED}", file=sys.stderr)
            return
        inputs = {"the 100-Car drives": self.drives, "a recording of them": self.recording}
        for (name, path), command in itertools.product(inputs.items(), ("report", "score")):
            ours, baseline = (run(command, [path], it).seconds for it in (ROOT, released_code()))
            yield Row(f"`{command}` on {name}, against {RELEASED}", "s", ours, baseline, 1.5)

    def growth(self) -> Iterator[Row]:
        for command in ("report", "measure", "score --format csv"):
            usual, long = (run(command, it, weigh=True) for it in (self.logs, self.long_logs))
            measure = f"`{command}` on ten times the rows"
            yield Row(measure, "s", long.seconds, usual.seconds, at_most=12)
            yield Row(f"{measure}: memory, against its budget", "MB", long.megabytes, 500, None, 1)


def main() -> None:
    names = ("tables", "objects", "growth")
    parser = arguments(__doc__, names)
    parser.add_argument("--share", type=float, default=1, help="of the rows, for a quick try")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.share)
        print_table({name: getattr(bench, name) for name in names}, options)


if __name__ == "__main__":
    main()
