"""A second log's rows wait in a file, so its size and the order of its vehicles do not matter."""

import itertools
import math
import pickle
from bisect import bisect_right
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import Any, Self

from monitor.containers.table import runs
from monitor.errors import InputError
from monitor.logs.file import LogFile
from monitor.logs.join.reading import TablesUsed, read_rows
from monitor.readings import Notice
from monitor.telemetry import TICKS_PER_SECOND, ticks

ANY = ""
"""The vehicle of rows that name none."""
_IN_MEMORY, _CHUNK = 50_000, 512
"""Rows: of all vehicles before they are written, and of one that are read back together."""

StoredRow = tuple[int, int, dict[str, Any]]
"""Its time in ticks, its place in the log, and its values."""
_Columns = tuple[list[Any], list[Any], list[Any]]
"""The same for many rows."""
_TIME = itemgetter(0)


@dataclass(slots=True)
class Span:
    """A count of times, and the earliest and latest of them in ticks."""

    count: int = 0
    first: float = math.inf
    last: float = -math.inf

    def __or__(self, other: Self) -> "Span":
        first, last = min(self.first, other.first), max(self.last, other.last)
        return Span(self.count + other.count, first, last)


@dataclass
class SecondLog:
    path: str
    store: Path
    fields: set[str] = field(default_factory=set)
    """Those for which the log has a value."""
    spans: dict[str, Span] = field(default_factory=dict)
    """Of each vehicle's rows."""
    has_durations: bool = False
    markers: int = 0
    taken_markers: set[int] = field(default_factory=set)
    """The places of those that a log has taken. The next must know, so logs then take turns."""
    chunks: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """For each vehicle, the earliest time in each chunk and where in the store that starts."""

    def rows(self, vehicle: str) -> Iterator[StoredRow]:
        """In the order of time. A row may have come late, and so lie in a later chunk."""
        return itertools.chain.from_iterable(self._in_order(self.chunks[vehicle]))

    def _in_order(self, chunks: list[tuple[int, int]]) -> Iterator[list[StoredRow]]:
        later = (first for first, _ in reversed(chunks[1:]))
        earliest_later = [*itertools.accumulate(later, min, initial=math.inf)][::-1]
        rows: list[StoredRow] = []
        for (_, start), limit in zip(chunks, earliest_later, strict=True):
            with self.store.open("rb") as store:
                store.seek(start)
                rows = sorted([*rows, *zip(*pickle.load(store), strict=True)], key=_TIME)
            due = bisect_right(rows, limit, key=_TIME)
            yield rows[:due]
            del rows[:due]


def load(file: LogFile, store: Path) -> Generator[Notice, None, SecondLog]:
    """Yields what the reading has to say. Raises InputError."""
    log, waiting = SecondLog(file.path, store), dict[str, _Columns]()
    count = written = 0
    for rows in read_rows(file):
        if isinstance(rows, Notice):
            log.has_durations |= isinstance(rows, TablesUsed) and rows.has_durations
            yield rows
            continue
        for name, run in runs(rows.vehicles):
            _check_times(file, log, name or ANY, rows.lines[run], rows.times[run])
            times, places, values = waiting.setdefault(name or ANY, ([], [], []))
            times += rows.times[run]
            places += range(count + run.start, count + run.stop)
            values += rows.values[run]
        for said, run in runs(rows.values):
            if said.get("marker") is not None:
                log.markers += run.stop - run.start
            if not log.fields.issuperset(said):
                log.fields.update(name for name, it in said.items() if it is not None)
        if (count := count + len(rows.times)) - written >= _IN_MEMORY:
            _write(log, waiting)
            waiting, written = {}, count
    _write(log, waiting)
    if not log.fields:
        raise InputError(f"{file.path} has no value to join")
    return log


def _check_times(
    file: LogFile, log: SecondLog, vehicle: str, lines: list[int], times: list[int]
) -> None:
    """Refuses a t that jumps back, or one vehicle too many. Notes the vehicle's latest t."""
    if (span := log.spans.get(vehicle)) is None:
        span, most = log.spans.setdefault(vehicle, Span()), file.settings.limits.vehicles
        if len(log.spans) > most:
            raise InputError(f"{file.path}:{lines[0]}: more than the limit of {most:,} vehicles")
    for line, at in zip(lines, times, strict=True):
        if at >= span.last:
            span.last = at
        elif at < span.last - ticks(file.settings.drives.late_within):
            raise InputError(
                f"{file.path}:{line}: t jumps back from {as_seconds(span.last)} to "
                f"{as_seconds(at)}, so a time could mean two rows; sort the rows, or give "
                "each drive its own vehicle or file"
            )


def _write(log: SecondLog, waiting: dict[str, _Columns]) -> None:
    try:
        with log.store.open("ab") as store:
            for vehicle, columns in waiting.items():
                for start in range(0, len(columns[0]), _CHUNK):
                    times, *_ = chunk = [it[start : start + _CHUNK] for it in columns]
                    log.spans[vehicle] |= Span(len(times), first := min(times))
                    log.chunks.setdefault(vehicle, []).append((first, store.tell()))
                    pickle.dump(chunk, store)
    except OSError as error:
        raise InputError(f"{log.path} does not fit in a temporary file: {error.strerror}") from None


def as_seconds(at: float) -> str:
    return f"{round(at / TICKS_PER_SECOND, 3):.15g}"
