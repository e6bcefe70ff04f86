"""The logs that one command was given."""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from monitor.errors import InputError
from monitor.logs.file import RECORDING, LogFile
from monitor.logs.join import second_log
from monitor.logs.join.pairing import Pattern, filled, is_pattern
from monitor.logs.join.second_log import SecondLog
from monitor.offline import corrections
from monitor.offline.inputs import Log, files_by_log
from monitor.offline.jobs import sizes_of, workers_for
from monitor.offline.path_labels import labels_of
from monitor.offline.summary import SHOWN_REFUSALS, Summary
from monitor.profiles import no_effect
from monitor.profiles.model import load_profile
from monitor.readings import Note, Notice
from monitor.settings import Settings

_Result = TypeVar("_Result")
Task = Callable[[Log], Iterator[_Result | Notice]]
"""Makes results of one log, and passes its notices on."""
ProgressBar = Callable[
    [str, float | None], contextlib.AbstractContextManager[Callable[[float], None]]
]
"""Takes a label and the bytes in all, if they are known. Gives the function that advances it."""


def _no_bar(label: str, total: float | None) -> contextlib.nullcontext[Callable[[float], None]]:
    return contextlib.nullcontext(lambda amount: None)


class Batch:
    def __init__(
        self,
        paths: Sequence[str],
        settings: Settings,
        *,
        say: Callable[[str], None],
        join: Sequence[str] | None = None,
        continued: bool = False,
        labels: str | None = None,
        trials: str | None = None,
        recorded_settings: bool = False,
        progress_bar: ProgressBar = _no_bar,
        shown_refusals: int = SHOWN_REFUSALS,
    ) -> None:
        """Raises InputError for a bad profile, pattern or table of trials. No log is read yet."""
        self.settings, self.profile = settings, load_profile(settings)
        beside = [*(join or ()), trials]
        if "-" in beside and [*paths, *beside].count("-") > 1:
            raise InputError("standard input can be only one of the files")
        self.corrections = None if trials is None else corrections.load(trials, settings)
        self.excluded = 0
        """The trials that the corrections left out."""
        by_log = files_by_log(paths, continued=continued)
        files = [file for log in by_log for file in log]
        of_paths = {} if labels is None else labels_of(labels, files, paths)
        self.logs = [
            Log(
                log,
                settings,
                self.profile,
                {it: of_paths.get(it, {}) for it in log},
                recorded_settings,
                self.corrections,
            )
            for log in by_log
        ]
        self._join, self._progress_bar = [*dict.fromkeys(join or ())], progress_bar
        is_only_file = len(paths) == 1 and files == [*paths]
        self.summary = Summary(
            say, files=len(files), is_only_file=is_only_file, shown_refusals=shown_refusals
        )

    @contextlib.contextmanager
    def each(
        self, task: Task[_Result], jobs: int | None = 1, *, row_bytes: int = 0
    ) -> Iterator[Iterator[_Result]]:
        """The task's results for each log in turn, from at most `jobs` processes.

        None is one for each core, or fewer if `row_bytes` for each row of a log would be too much.
        The notices go to `summary`.
        """
        with contextlib.closing(self._items(task, jobs, row_bytes)) as items:
            at_end = itertools.chain(self._without_effect(), self._check_corrections())
            yield self.summary.results(itertools.chain(items, at_end))

    def _without_effect(self) -> Iterator[Note]:
        """The parts of the profile that did nothing, once all logs are read."""
        summary, is_joined = self.summary, bool(self._join)
        forms, found = summary.forms - {"", RECORDING}, list[str]()
        if forms:  # a recording was read through the profile when it was made
            found += no_effect.on_files(self.profile, forms, is_joined=is_joined)
        if summary.matches or (forms and not is_joined):
            found += no_effect.unused_signals(
                self.profile, summary.tables_used, is_joined=is_joined
            )
        for text in dict.fromkeys(found):
            yield Note(str(self.settings.profile), "doubt", text, about="profile")

    def _check_corrections(self) -> Iterator[Note]:
        if self.corrections and self.summary.trials:
            self.excluded = count = self.corrections.check([*self.summary.trials.values()])
            if count:
                text = f"{count:,} excluded trial{'s are' if count > 1 else ' is'} left out"
                yield Note(self.corrections.path, "remark", text)

    def doubts(self, files: Sequence[str]) -> str | None:
        """For the trials of the log with these files, once all logs are read."""
        return " ".join(sorted(self.summary.doubts([*files, str(self.settings.profile)]))) or None

    def _items(
        self, task: Task[_Result], jobs: int | None, row_bytes: int
    ) -> Generator[_Result | Notice, None, None]:
        with contextlib.ExitStack() as stack:
            second_logs: list[SecondLog | Pattern] = []
            for path in self._join:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hprs-")))
                if is_pattern(path):
                    second_logs.append(Pattern(path, folder, self._may_be_shared(path)))
                    continue
                with self._bar([(path,)]) as advance:
                    file = LogFile.at(path, self.settings, self.profile, advance)
                    second_logs.append((yield from second_log.load(file, folder / "rows")))
            logs = [replace(it, second_logs=second_logs) for it in self.logs]
            files = [it.files for it in logs]
            workers = workers_for(files, jobs, row_bytes)
            if workers > 1 and not any(
                isinstance(it, SecondLog) and it.markers for it in second_logs
            ):
                from monitor.offline.parallel import MOST_WORKERS, NoWorkersError, in_parallel

                with contextlib.suppress(NoWorkersError):
                    yield from in_parallel(task, logs, min(workers, MOST_WORKERS), self._bar(files))
                    return
            with self._bar(files) as advance:
                for log in logs:
                    yield from task(replace(log, on_progress=advance))

    def _may_be_shared(self, pattern: str) -> bool:
        """Unless the paths show that each log has a second log of its own."""
        named = [filled(pattern, log.labels[log.files[0]]) for log in self.logs]
        return len(named) > 1 and (None in named or len(set(named)) < len(named))

    def _bar(
        self, logs: Sequence[Sequence[str]]
    ) -> contextlib.AbstractContextManager[Callable[[float], None]]:
        what = f"{len(logs):,} logs" if len(logs) != 1 else Path(logs[0][0]).name
        sizes = sizes_of(logs)
        return self._progress_bar(f"Reading {what}", sum(sizes) if sizes else None)
