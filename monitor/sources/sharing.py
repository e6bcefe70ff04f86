"""Deals whole logs out to worker processes, and ends up as if it had read them itself."""

import contextlib
import os
import pickle
import stat
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from monitor.parsing import Problem
from monitor.sources.logs import Log
from monitor.sources.reader import Reader
from monitor.sources.remarks import Remarks, Where
from monitor.sources.source import Source

if TYPE_CHECKING:
    from monitor.sources.workers import Channel

_Result = TypeVar("_Result")

WORTH_A_WORKER = 1 << 20
"""Bytes of input."""
_OURS = ("_say", "_watch", "_remarks", "logs")
"""What a worker's reader has of its own. The rest is a copy of the parent's, before it read."""
_COUNTS = ("read", "refused", "late", "unreadable_files")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class SharingReader(Reader):
    def _progress(self, size: int) -> contextlib.AbstractContextManager[Callable[[float], None]]:
        """Is entered while workers read that many bytes. Gives the function that counts them."""
        return contextlib.nullcontext(lambda amount: None)

    def each(
        self, work: Callable[[Reader], Iterator[_Result]], jobs: int | None
    ) -> Iterator[_Result]:
        """What `work(self)` yields, from at most `jobs` processes. None is one for each core.

        `work` must pickle, and carry nothing from log to log. A worker calls it for each log,
        so alert ids start anew there.
        """
        size = 0 if self._join_paths else _size(self.logs)  # a join is judged on all logs together
        count = min(jobs or _cores(), len(self.logs), size // WORTH_A_WORKER)
        if count > 1:
            from monitor.sources.workers import MOST_WORKERS, Workers

            with contextlib.closing(Workers()) as workers:
                if workers.start(min(count, MOST_WORKERS)):
                    unread = {name: it for name, it in vars(self).items() if name not in _OURS}
                    read = partial(_read, pickle.dumps(unread), self._remarks.shown_refusals, work)
                    tasks = [(log[0], partial(read, log)) for log in self.logs]
                    with self._progress(size) as advance:
                        for piece in workers.run(tasks, advance):
                            if isinstance(piece, _Call):
                                attrgetter(piece.method)(self)(*piece.arguments)
                            else:
                                yield piece
                    self._compare_with_live()
                    return
        yield from work(self)

    def _take_over(self, ended: dict[str, Any], untold: Counter[Any], skipped: int) -> None:
        """What the reader of one log ended with."""
        for name in _COUNTS:
            setattr(self, name, getattr(self, name) + ended[name])
        self.holes += ended["holes"]
        self.losses += ended["losses"]
        self.settings_used += [it for it in ended["settings_used"] if it not in self.settings_used]
        for path, (sent, found) in ended["_episodes"].items():
            before = self._episodes.get(path, (Counter(), Counter()))
            self._episodes[path] = before[0] + sent, before[1] + found
        self._remarks.add(untold)
        self.source = Source(ended["log"][-1], self._settings, self.profile)
        self.source.skipped = skipped


def _size(logs: Sequence[Log]) -> int:
    """0 if only this process can read one of them, as with a pipe."""
    size = 0
    for file in (file for log in logs for file in log):
        if file == "-" or file.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
            return 0
        with contextlib.suppress(OSError, ValueError):  # to be refused in its turn
            status = Path(file).stat()
            if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
                return 0
            size += status.st_size
    return size


class _Call(NamedTuple):
    """For the parent's reader to make, which knows what earlier logs have said already."""

    method: str
    arguments: tuple[Any, ...]


class _RelayedRemarks(Remarks):
    """Passes on what it would tell. The parent would not tell the rest either."""

    def __init__(self, call: Callable[..., None], shown_refusals: int) -> None:
        super().__init__(partial(call, "_say"), shown_refusals)
        self._call = call
        self.untold: Counter[tuple[str, str | None]] = Counter()

    def _tell(self, where: Where, problem: Problem, text: str, most: int) -> None:
        key = problem.reason, problem.field
        self._counts[key] += 1
        if self._counts[key] > most:
            self.untold[key] += 1
        elif problem.reason == "unknown_field":
            self._call("_remarks.remark", where, problem)
        else:
            self._call("_remarks._tell", where, problem, text, most)


class _OneLog(Reader):
    def __init__(self, unread: bytes, shown_refusals: int, log: Log, channel: "Channel") -> None:
        vars(self).update(pickle.loads(unread))
        self.logs, self._channel = [log], channel
        self._say, self._watch = partial(self._call, "_say"), self._watched
        self._remarks = self._relayed = _RelayedRemarks(self._call, shown_refusals)

    def _call(self, method: str, *arguments: Any) -> None:
        self._channel.send(_Call(method, arguments))

    def _watched(self, source: Source) -> contextlib.nullcontext[None]:
        source.on_progress = self._channel.advance
        return contextlib.nullcontext()

    def _mismatch(self, path: str, what: str) -> None:
        self._call("_mismatch", path, what)

    def _compare_with_live(self) -> None:
        """The parent does, after the last log."""

    def hand_over(self) -> None:
        names = (*_COUNTS, "holes", "losses", "settings_used", "_episodes", "log")
        ended = {name: getattr(self, name) for name in names}
        skipped = self.source.skipped if self.source else 0
        self._call("_take_over", ended, self._relayed.untold, skipped)


def _read(
    unread: bytes,
    shown_refusals: int,
    work: Callable[[Reader], Iterator[object]],
    log: Log,
    channel: "Channel",
) -> None:
    reader = _OneLog(unread, shown_refusals, log, channel)
    for result in work(reader):
        channel.send(result)
    reader.hand_over()
