"""Gives each sample the fields that it lacks, from a second log's rows up to its time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from monitor.logs.file import Layout, Unscored
from monitor.logs.join.match import NAMED_STRANGERS, Match
from monitor.logs.join.second_log import ANY, SecondLog, Span, StoredRow
from monitor.marks import Mark, Marks, merged
from monitor.readings import Item, Readings
from monitor.settings import Settings
from monitor.signals import Signals
from monitor.telemetry import TICKS_PER_SECOND, PlainSample, ticks

_END: StoredRow = (2**200, 0, {})
"""Stands after the last row, later than any sample."""


@dataclass(slots=True)
class _Cursor:
    """How far one vehicle's samples have come through the rows. Times are the second log's."""

    signals: Signals
    marks: Marks | None
    """Only for a second log with labels or markers."""
    rows: Iterator[StoredRow]
    next_row: StoredRow
    first: int
    at: int
    samples: int = 0


class Join:
    """Of a second log to one log. Without `takes_early`, markers before a drive are not its own."""

    def __init__(self, log: SecondLog, settings: Settings, *, takes_early: bool = True) -> None:
        self.log, self._settings, self._takes_early = log, settings, takes_early
        self._late_within = ticks(settings.drives.late_within)
        self._lasts = ticks(settings.driver.signals_last)
        self._cursors: dict[str, _Cursor] = {}
        self._match = Match(log)
        self._shift = 0
        """Ticks from the log's t to the second log's."""
        self._started: float | None = None

    def joined(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            if isinstance(item, Readings):
                item.samples = self.join(item.vehicle, item.samples)
            elif isinstance(item, Unscored):
                self.label(item.vehicle, item.sample)
            elif isinstance(item, Layout):
                self.start_at(item.started)
            yield item

    def start_at(self, started: float | None) -> None:
        """Take the Unix time from which the file's t counts, if its header has one."""
        if started != self._started:
            self._started = started
            # A second log may count from the same start, or tell the date and time.
            first = min(it.first for it in self.log.spans.values())
            is_dated = started and abs(first - ticks(started)) < abs(first)
            self._shift = ticks(started) if started and is_dated else 0

    def matches(self) -> list[Match]:
        """Once the log is over."""
        for cursor in self._cursors.values():
            self._count(cursor)
        self._match.last_at = {vehicle: it.at for vehicle, it in self._cursors.items()}
        return [self._match]

    def join(self, vehicle: str, samples: list[PlainSample]) -> list[PlainSample]:
        match, cursor, joined = self._match, self._cursors.get(vehicle), []
        for sample in samples:
            now = ticks(sample.t) + self._shift
            if cursor and now > cursor.at:
                sample = self._join(cursor, sample, cursor.at, now)
            elif cursor and now >= cursor.at - self._late_within:  # so it will not be scored
                self.label(vehicle, sample)
            elif cursor := self._start(vehicle, now, cursor):
                sample = self._join(cursor, sample, now - self._lasts, now)
            else:
                match.samples += 1
                if len(match.strangers) < NAMED_STRANGERS:
                    match.strangers[vehicle] = None
            joined.append(sample)
        return joined

    def _join(self, cursor: _Cursor, sample: PlainSample, since: int, now: int) -> PlainSample:
        """Takes the rows up to `now`. Those up to `since` precede the drive."""
        match, signals, marks = self._match, cursor.signals, cursor.marks
        on_time = 0  # markers that do not precede the drive
        at, _, values = row = cursor.next_row
        while at <= now:
            if marks:
                on_time += at > since and bool(values.get("marker"))
                values = self._without_mark(marks, row, is_early=at <= since)
            signals.offer(values, at)
            if at > since:
                match.rows_met += 1
            at, _, values = row = next(cursor.rows, _END)
        is_changed, joined = signals.fill(sample, now), sample
        if signals.held:  # the rest is dated, and runs out by itself
            signals.spend(sample, now)
        if marks:
            joined = marks.join(sample, now / TICKS_PER_SECOND)
            if not cursor.samples:
                kept = len(marks.markers) + (joined.marker != sample.marker)
                match.markers_early += max(kept - on_time, 0)
            if marks.lost or marks.conflicts:
                match.take_news(marks)
        cursor.next_row, cursor.at = row, now
        cursor.samples += 1
        if is_changed or joined is not sample:
            match.joined += 1
        return joined

    def label(self, vehicle: str, sample: PlainSample) -> None:
        """A sample that will not be scored. Its labels must not replace the second log's."""
        cursor = self._cursors.get(vehicle)
        if sample.labels is not None and cursor and cursor.marks and cursor.marks.given:
            sample.labels = merged(sample.labels, cursor.marks.given)

    def _without_mark(self, marks: Marks, row: StoredRow, *, is_early: bool) -> dict[str, Any]:
        """The row's other values, once its labels and marker are offered."""
        at, place, values = row
        labels, marker = values.get("labels"), values.get("marker")
        if labels is None and marker is None:
            return values
        if marker and not self._takes_marker(place, is_early=is_early):
            marker = None
        marks.offer(Mark(at / TICKS_PER_SECOND, labels, marker))
        return values | {"labels": None, "marker": None}

    def _start(self, vehicle: str, now: int, before: _Cursor | None) -> _Cursor | None:
        """From the first row on, as after a jump back. None if no row is for the vehicle."""
        log, signals = self.log, Signals(self._settings)
        if (key := vehicle if vehicle in log.spans else ANY) not in log.spans:
            return None
        first = max(now, log.spans[key].first)
        self._match.first_at.setdefault(vehicle, first)
        marks = None
        if not log.fields.isdisjoint(("labels", "marker")):
            marks = Marks(self._settings.drives.max_gap)
        if before:
            self._count(before)
            self._match.restarts += first <= before.at
            if marks and before.marks:
                marks.own, marks.labels_wait = before.marks.own, bool(before.marks.given)
        rows = log.rows(key)
        cursor = self._cursors[vehicle] = _Cursor(signals, marks, rows, next(rows, _END), now, now)
        return cursor

    def _count(self, cursor: _Cursor) -> None:
        self._match.samples += cursor.samples
        self._match.markers_left += len(cursor.marks.markers) if cursor.marks else 0
        self._match.times |= Span(cursor.samples, cursor.first, cursor.at)

    def _takes_marker(self, place: int, *, is_early: bool) -> bool:
        """One from before the drive may go to its first sample, unless an earlier drive has it."""
        taken = self.log.taken_markers
        if is_early and (place in taken or not self._takes_early):
            return False
        self._match.markers_taken += place not in taken
        taken.add(place)
        return True
