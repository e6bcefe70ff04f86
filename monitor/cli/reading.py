"""Reads files for a command: shows progress, reports bad input with its line, and goes on."""

import contextlib
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from monitor.alerts.messages import Alert
from monitor.cli.progress import progress_bar
from monitor.errors import InputError
from monitor.parsing import Problem
from monitor.settings import Settings
from monitor.sources.files import files_of, read_file
from monitor.sources.findings import Findings
from monitor.sources.profiles.model import load_profile
from monitor.sources.scorer import Scorer
from monitor.sources.second.join import Join
from monitor.sources.second.rows import Row, read_rows
from monitor.sources.source import Source
from monitor.telemetry import Sample
from monitor.vehicle import LateSampleError, Vehicle

_SHOWN_REFUSALS, _SHOWN_REMARKS, _SHOWN_WORDS = 1000, 5, 30
"""Lines for each sort of problem. The summary counts the rest."""


def _say(text: str) -> None:
    print(text, file=sys.stderr)


class Reader:
    def __init__(
        self,
        paths: Sequence[str],
        settings: Settings,
        *,
        join: Sequence[str] | None = None,
        progress: bool = True,
        shown_refusals: int = _SHOWN_REFUSALS,
    ) -> None:
        self.profile = load_profile(settings)
        self.source: Source | None = None
        """The latest file."""
        self.joins: list[Join] = []
        """The second logs, once `samples` has read them."""
        self._join_paths = join or ()
        if "-" in self._join_paths and [*paths, *self._join_paths].count("-") > 1:
            raise InputError("standard input can be only one of the files")
        self.holes: list[str] = []
        """What the recordings lack, each with its file's name."""
        self.interrupted: set[str] = set()
        """Vehicles that have had a hole. Whoever acts on one takes it out."""
        self._files, self._shown_refusals = 0, shown_refusals
        self.read = self.refused = self.late = self.unreadable_files = 0
        self._paths, self._settings, self._progress = paths, settings, progress
        self._problems: Counter[tuple[str, str | None]] = Counter()
        self._where = ("", 0)
        self._failure: InputError | None = None
        """Of an only file. It is the last word, so it waits for `conclude`."""
        self._ended: dict[str, None] = {}

    @property
    def path(self) -> str:
        """The file that the latest sample came from."""
        return self._where[0]

    def samples(self) -> Iterator[tuple[str, Sample]]:
        """Each usable sample with its vehicle. A file that breaks off does not stop the others."""
        with contextlib.ExitStack() as stack:
            for path in self._join_paths:
                source = Source(path, self._settings, self.profile, _say)
                join = stack.enter_context(contextlib.closing(Join(source)))
                with self._showing_progress(source):
                    join.load(self._rows(source))
                self.joins.append(join)
            yield from self._samples()
        for join in self.joins:
            for doubt in join.doubts():
                _say(f"{join.path}: warning: {doubt}")

    def _rows(self, source: Source) -> Iterator[Row]:
        """A tracker repeats itself, so each of its unknown words is told once."""
        told: set[str] = set()
        for row in read_rows(source):
            self._where = (source.path, row.line)
            if row.t is None:
                self._refuse(row.problems[0])
                continue
            for problem in row.problems:
                is_new = problem.message not in told and len(told) < _SHOWN_WORDS
                self._problems[problem.reason, f"{source.path}:{problem.field}"] += 1
                if is_new:
                    told.add(problem.message)
                    source.note(problem.message, row.line)
            yield row

    def _samples(self) -> Iterator[tuple[str, Sample]]:
        for given in self._paths:
            for path in self._each_file(given):
                self._files += 1
                source = self.source = Source(path, self._settings, self.profile, _say)
                findings = Findings(self._settings)
                source.interrupted = self.interrupted
                try:
                    yield from self._read(source, findings)
                except InputError as error:
                    self._give_up(path, error)
                self.holes += [f"{Path(path).name}: {hole}" for hole in source.holes]
                for doubt in findings.doubts():
                    source.note(f"warning: {doubt}")

    def _each_file(self, path: str) -> list[str]:
        try:
            return files_of(path)
        except InputError as error:
            self._files += 1
            self._give_up(path, error)
            return []

    def _give_up(self, path: str, error: InputError) -> None:
        self.unreadable_files += 1
        if [*self._paths] == [path]:
            self._failure = error
        else:
            _say(f"hprs: {error}")

    @contextlib.contextmanager
    def _showing_progress(self, source: Source) -> Iterator[None]:
        path, file = source.path, Path(source.path)
        size = file.stat().st_size if path != "-" and os.path.isfile(path) else None  # noqa: PTH113
        with progress_bar(f"Reading {file.name}", size, show=self._progress) as advance:
            source.on_progress = advance
            yield

    def _read(self, source: Source, findings: Findings) -> Iterator[tuple[str, Sample]]:
        path = source.path
        with self._showing_progress(source):
            for line, vehicle, sample, problems, ended in read_file(source):
                self._where = (path, line)
                if ended:
                    self._ended.update(dict.fromkeys(ended))
                if sample is None:
                    self._refuse(problems[0])
                    continue
                for problem in problems:
                    self._remark(problem)
                for join in self.joins:
                    sample = join.join(vehicle, sample)
                findings.show(vehicle, sample)
                self.read += 1
                yield vehicle, sample

    def scored(self, scorer: Scorer) -> Iterator[tuple[Vehicle, list[Alert]]]:
        """Each sample's vehicle, just after it was scored, with the alerts since the one before.

        Those of a recording may include another vehicle's, lost when its drive ended.
        """
        lost: list[Alert] = []
        for name, sample in self.samples():
            if self._ended:
                lost += [alert for ended in self._ended for alert in scorer.forget(ended)]
                self._ended.clear()
            vehicle = scorer.vehicle(name)
            if vehicle is None:
                self.read -= 1
                message = (
                    f"{name} is beyond the limit of {self._settings.limits.vehicles:,} vehicles"
                )
                self._refuse(Problem(reason="too_many_vehicles", field="vehicle", message=message))
                continue
            try:
                alerts = vehicle.update(sample)
            except LateSampleError:
                self.late += 1
            else:
                for problem in vehicle.remarks:
                    self._remark(problem)
                yield vehicle, lost + alerts
                lost.clear()

    def _refuse(self, problem: Problem) -> None:
        self.refused += 1
        self._tell(problem, f"refused: {problem.message}", self._shown_refusals)

    def _remark(self, problem: Problem) -> None:
        if problem.reason != "unknown_field":
            self._tell(problem, problem.message, _SHOWN_REMARKS)
        elif (problem.reason, problem.field) not in self._problems and len(self._problems) < 100:
            self._tell(problem, problem.message, 1)

    def _tell(self, problem: Problem, text: str, most: int) -> None:
        self._problems[problem.reason, problem.field] += 1
        if self._problems[problem.reason, problem.field] <= most:
            print("{}:{}: {}".format(*self._where, text), file=sys.stderr)

    def conclude(self, *, strict: bool = False) -> None:
        """Sum up what was not clean. Raises InputError if the command should count as failed."""
        dropped = sum(
            n for (reason, _), n in self._problems.items() if reason.startswith("dropped")
        )
        counts = {"refused": self.refused, "late": self.late, "values or objects dropped": dropped}
        if any(counts.values()):
            faults = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
            print(f"{self.read - self.late:,} samples taken; {faults}", file=sys.stderr)
        if self._failure:
            raise self._failure
        if self.unreadable_files:
            raise InputError(
                f"{self.unreadable_files} of {self._files} files could not be read whole"
            )
        if not self.read:
            why = "there was no sample to use"
            if self.source and self.source.skipped:
                why += ": no row has a speed"
            elif any(reason == "missing_field" for reason, _ in self._problems):
                why += "; `hprs check FILE --write-profile my.toml` helps to name the fields"
            raise InputError(why)
        if failures := [it for join in self.joins if (it := join.failure())]:
            raise InputError("\n".join(failures))
        if strict and self.refused:
            raise InputError("samples were refused, and --strict allows none")
