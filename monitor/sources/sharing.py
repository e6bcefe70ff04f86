"""Shares the reading with worker processes, and ends up as if it had done it all itself.

Several logs are dealt out whole. An only log is read by a worker while we score it.
"""

import contextlib
import stat
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

from monitor.readings import Ack
from monitor.sources.crew import default_jobs
from monitor.sources.files import is_recording
from monitor.sources.formats import jsontext
from monitor.sources.logs import Log
from monitor.sources.packing import unpacked
from monitor.sources.reader import Reader
from monitor.sources.relay import COUNTS, Call, OneLog, copy_of, read_log
from monitor.sources.source import Source
from monitor.telemetry import Sample

_Result = TypeVar("_Result")

WORTH_A_WORKER = 1 << 20
"""Bytes of input."""


class SharingReader(Reader):
    _ahead: Iterator[tuple[str, Sample]] | None = None
    """The samples, if a worker reads them."""

    def _progress(self, size: int) -> contextlib.AbstractContextManager[Callable[[float], None]]:
        """Is entered while workers read that many bytes. Gives the function that counts them."""
        return contextlib.nullcontext(lambda amount: None)

    def each(
        self, work: Callable[[Reader], Iterator[_Result]], jobs: int | None, *, row_bytes: int = 0
    ) -> Iterator[_Result]:
        """What `work(self)` yields, from at most `jobs` processes.

        None is one for each core, or fewer if `row_bytes` for each row of a log would be too much.
        `work` must pickle, and carry nothing from log to log. A worker calls it for each log,
        so alert ids start anew there.
        """
        sizes = {} if self._join_paths else _sizes(self.logs)  # a join is judged on all together
        size = sum(sizes.get(file, 0) for log in self.logs for file in log)
        count = size // WORTH_A_WORKER
        if count > 1:
            count = min(count, jobs or default_jobs(self.logs, sizes, row_bytes))
        is_one = len(self.logs) == 1
        if count < 2 or (is_one and not all(map(_has_single_samples, self.logs[0]))):
            yield from work(self)
            return

        from monitor.sources.workers import MOST_WORKERS, Workers

        with contextlib.closing(Workers()) as workers:
            if not workers.start(min(count, len(self.logs), MOST_WORKERS)):
                yield from work(self)
                return
            its_work = OneLog.read_ahead if is_one else work
            read = partial(read_log, copy_of(self), self._remarks.shown_refusals, its_work)
            tasks = [(log[0], partial(read, log)) for log in self.logs]
            with self._progress(size) as advance:
                results = self._obeying(workers.run(tasks, advance))
                if is_one:
                    self._ahead = self._received(results)
                    yield from work(self)
                else:
                    yield from results
                    self._compare_with_live()

    def _obeying(self, pieces: Iterator[Any]) -> Iterator[Any]:
        for piece in pieces:
            if type(piece) is Call:
                attrgetter(piece.method)(self)(*piece.arguments)
            else:
                yield piece

    def _items(self, *, in_bulk: bool) -> Iterator[Any]:
        return self._ahead or super()._items(in_bulk=in_bulk)

    def _received(self, pieces: Iterator[Any]) -> Iterator[tuple[str, Sample]]:
        [self.log] = self.logs
        for self._where, vehicle, fields in pieces:
            yield vehicle, unpacked(fields)

    def _turn_to(self, path: str, form: str) -> None:
        self.source = Source(path, self._settings, self.profile)
        self.source.form = form
        self._episodes.setdefault(self.log[0], (Counter(), Counter()))

    def _pass_ack(self, vehicle: str, ack: Ack) -> None:
        for tap in self.ack_taps:
            tap(vehicle, ack)

    def _take_over(self, ended: dict[str, Any], untold: Counter[Any], skipped: int) -> None:
        """What the reader of one log ended with."""
        for name in COUNTS:
            setattr(self, name, getattr(self, name) + ended[name])
        self.holes += ended["holes"]
        self.losses += ended["losses"]
        self.settings_used += [it for it in ended["settings_used"] if it not in self.settings_used]
        for path, (sent, found) in ended["_episodes"].items():
            before = self._episodes.get(path, (Counter(), Counter()))
            self._episodes[path] = before[0] + sent, before[1] + found
        self._failure = ended["_failure"]
        self._remarks.add(untold)
        self.source = Source(ended["log"][-1], self._settings, self.profile)
        self.source.skipped = skipped


def _has_single_samples(file: str) -> bool:
    """A table is read by columns, which is quicker than handing its samples over."""
    return bool(jsontext.SUFFIX.search(file)) or is_recording(file)


def _sizes(logs: Sequence[Log]) -> dict[str, int]:
    """Of each file. Empty if only this process can read one of them, as with a pipe."""
    sizes = {}
    for file in (file for log in logs for file in log):
        if file == "-" or file.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
            return {}
        sizes[file] = 0
        with contextlib.suppress(OSError, ValueError):  # to be refused in its turn
            status = Path(file).stat()
            if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
                return {}
            sizes[file] = status.st_size
    return sizes
