"""Whole files beside their baselines: python -m benchmarks.experiment [--rounds N] [PART...]

Times are wall times: of a whole command with its start, and of `pandas.read_csv` alone. Memory is
the largest sum of the resident sets of a command and its workers. Run nothing else.
"""

import compileall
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
LOGS, RATE, COLUMNS = 6, 60, 30
KINDS = {
    "with a lead and gaze": (("ttc",), 15),
    "with the gaze in a second log": (("ttc", "gaze"), 15),
    "with no lead": (("lead_gap", "lead_speed"), 10),
}
"""The columns that the logs lack, and the most that they may cost beside `pandas.read_csv`."""
LEAD = """
[[objects]]
fields = { gap = "lead_gap", speed = "lead_speed" }
constants.lane_offset = 0
"""
EXPRESSIONS = """
fields.accel_long.expr = "rate(speed)"
fields.gaze.expr = "'away' if gaze == 'away' else 'mirror' if gaze == 'mirror' else 'road'"

[[objects]]
fields.gap.expr = "hypot(lead_gap, lane_position) - 0.1"
fields.speed = "lead_speed"
constants.lane_offset = 0
"""
"""It gives the fields that LEAD gives, three of them by an expression."""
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


def drive(seed: int, count: int) -> pd.DataFrame:
    """Every two minutes the driver looks away, closes in and brakes hard."""
    random, t = np.random.default_rng(seed), np.arange(count) / RATE
    phase = (t + 17 * seed) % 120
    braking, recovering = (phase >= 60) & (phase < 62), (phase >= 62) & (phase < 72)
    accel = 0.4 * np.sin(2 * np.pi * t / 20) - 5.0 * braking + 1.0 * recovering
    speed = 25 + np.cumsum(accel) / RATE
    steering = 0.05 * np.sin(t * 1.3) + random.normal(0, 0.002, count)
    gap = 45 + 4 * np.sin(t / 6) - 34 * np.exp(-(((phase - 61) / 3) ** 2))
    looks = [(phase > 55) & (phase < 59.5), t % 11 < 0.7]
    columns = {
        "t": t,
        "speed": speed,
        "accel_long": accel + random.normal(0, 0.03, count),
        "accel_lat": 8 * steering,
        "ttc": np.minimum(1.1 + np.abs(phase - 60) * 0.8, 30) + random.normal(0, 0.01, count),
        "lead_gap": gap,
        "lead_speed": speed + np.gradient(gap, t),
        "steering": steering,
        "lane_position": 0.3 * np.sin(t / 4) + random.normal(0, 0.005, count),
        "gaze": np.select(looks, ["away", "mirror"], "road"),
    }
    others = random.normal(0, 50, (COLUMNS, count)).round(3)
    return pd.DataFrame(columns | {f"channel_{it}": others[it] for it in range(COLUMNS)}).round(4)


def save(table: pd.DataFrame, path: Path, times: int) -> None:
    """So many times over, with a t that goes on."""
    rows = table.drop(columns="t").to_csv(index=False, header=False).splitlines() * times
    with path.open("w") as file:
        print(*table.columns, sep=",", file=file)
        file.writelines(f"{step / RATE:.4f},{row}\n" for step, row in enumerate(rows))


class Logs(NamedTuple):
    files: list[Path]
    arguments: list[Path | str]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def run(
    command: str, arguments: Sequence[Path | str], code: Path = ROOT, *, weigh: bool = False
) -> Cost:
    words = [sys.executable, "-m", "monitor", *COMMANDS[command], *arguments]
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

    def logs(self, kind: str, times: int = 1) -> Logs:
        folder, (lacking, _) = self._folder / f"{kind}, {times} times", KINDS[kind]
        logs = [folder / f"P{number}.csv" for number in range(LOGS)]
        second, profile = folder / "gaze.csv", folder / "lead.toml"
        if not folder.exists():
            folder.mkdir()
            profile.write_text(LEAD)
            drives = {
                it: drive(seed, round(20 * 60 * RATE * self._share)) for seed, it in enumerate(logs)
            }
            for path, table in drives.items():
                save(table.drop(columns=[*lacking]).iloc[:, :COLUMNS], path, times)
            gazes = (table[["t", "gaze"]].assign(vehicle=it.stem) for it, table in drives.items())
            pd.concat(gazes).to_csv(second, index=False)
        arguments = [*logs, *["--profile", profile] * ("lead_gap" not in lacking)]
        if "gaze" in lacking:
            return Logs([*logs, second], [*arguments, "--join", second])
        return Logs(logs, arguments)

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
        for (kind, (_, most)), command in itertools.product(KINDS.items(), ("measure", "report")):
            logs, start = self.logs(kind), time.perf_counter()
            for file in logs.files:
                pd.read_csv(file)
            baseline = time.perf_counter() - start
            measure = f"`{command}` {kind}, against `pandas.read_csv`"
            yield Row(measure, "s", run(command, logs.arguments).seconds, baseline, at_most=most)

    def expressions(self) -> Iterator[Row]:
        logs, profile = self.logs(next(iter(KINDS))), self._folder / "expressions.toml"
        profile.write_text(EXPRESSIONS)
        ours = run("measure", [*logs.files, "--profile", profile]).seconds
        baseline = run("measure", logs.arguments).seconds
        yield Row("`measure` with three expressions, against none", "s", ours, baseline, None, 1.5)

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
            sizes = (self.logs(next(iter(KINDS)), times).arguments for times in (1, 10))
            usual, long = (run(command, it, weigh=True) for it in sizes)
            measure = f"`{command}` on ten times the rows"
            yield Row(measure, "s", long.seconds, usual.seconds, at_most=12)
            yield Row(f"{measure}: memory, against its budget", "MB", long.megabytes, 500, None, 1)


def main() -> None:
    names = ("tables", "expressions", "objects", "growth")
    parser = arguments(__doc__, names)
    parser.add_argument("--share", type=float, default=1, help="of the rows, for a quick try")
    options = parser.parse_args()
    compileall.compile_dir(ROOT / "monitor", quiet=1)  # as pip does when it installs a package
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.share)
        print_table({name: getattr(bench, name) for name in names}, options)


if __name__ == "__main__":
    main()
