"""A row for each scored sample of one log, or for those around a marker."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from monitor.alerts.kinds import KINDS
from monitor.offline.corrections import TrialSeen
from monitor.offline.fields import as_used
from monitor.offline.inputs import Log
from monitor.offline.scoring import Lost, Scored, score_log
from monitor.readings import DriveEnded, NextLog, Notice
from monitor.scoring.table import as_score
from monitor.telemetry import TICKS_PER_SECOND, ticks

BLOCK_ROWS = 2048
MOST_MARKERS = 1000
"""Different ones that are kept, to name the nearest if the wanted one never comes."""


class Around(NamedTuple):
    marker: str
    before: float
    after: float


class Row(NamedTuple):
    file: str
    vehicle: str
    labels: Mapping[str, str]
    cells: list[Any]
    """The fields and the results. Around a marker, then the event and the time since."""


@dataclass
class Rows:
    """Some successive rows. A log's events count from 1."""

    rows: list[Row] = field(default_factory=list)
    events: int = 0
    """How many the log had. Only its last block says so."""
    markers: set[str] = field(default_factory=set)


def rows_of(log: Log, around: Around | None = None) -> Iterator[Rows | Notice]:
    file, block, windows = log.files[0], Rows(), around and _Windows(around)
    active: dict[str, tuple[str, str]] = {}  # each active alert's vehicle and kind, by its id
    trials: dict[str, tuple[TrialSeen, Mapping[str, str] | None]] = {}  # each vehicle's, corrected
    for item in score_log(log):
        if not isinstance(item, Scored):
            if isinstance(item, NextLog):
                file = item.file
            elif isinstance(item, Lost):
                for alert in item.alerts:
                    active.pop(alert.id, None)
            elif isinstance(item, DriveEnded) and windows:
                windows.forget(item.vehicle)
            yield item
            continue
        vehicle, drive = item.vehicle, item.vehicle.drive
        assert drive is not None
        for alert in item.alerts:
            if alert.active:
                active[alert.id] = vehicle.name, alert.kind
            else:
                active.pop(alert.id, None)
        labels: Mapping[str, str] | None = vehicle.held.labels or {}
        is_new = drive.now == drive.start
        if log.corrections:
            trial = TrialSeen(file, vehicle.name, vehicle.held.labels or {})
            seen, before = trials.get(vehicle.name, (None, None))
            if trial == seen:
                labels = before
            else:
                yield trial
                labels = log.corrections.labels_of(trial)
                trials[vehicle.name] = trial, labels
                is_new |= seen is not None and before is None  # it follows an excluded trial
        if labels is None:
            continue
        kinds = [kind for name, kind in active.values() if name == vehicle.name]
        cells = as_used(vehicle)
        cells += (as_score(drive.points), drive.mode, *[it in kinds for it in KINDS])
        cells.append(is_new)
        row = Row(file, vehicle.name, labels, cells)
        for it in windows.rows(row, drive.now, drive.sample.marker, is_new) if windows else (row,):
            block.rows.append(it)
            if len(block.rows) == BLOCK_ROWS:
                yield block
                block = Rows()
    yield Rows(block.rows, windows.events, windows.markers) if windows else block


@dataclass
class _Recent:
    """Of one vehicle, since its drive began or its labels changed. Times are in ticks."""

    labels: Mapping[str, str]
    rows: deque[tuple[int, Row]] = field(default_factory=deque)
    events: deque[tuple[int, int]] = field(default_factory=deque)
    """The time and number of those whose window is still open."""


class _Windows:
    """Picks the rows around each event. A row near two events comes once for each."""

    def __init__(self, around: Around) -> None:
        self.events, self.markers = 0, set[str]()
        self._marker = around.marker
        self._before, self._after = ticks(around.before), ticks(around.after)
        self._recent: dict[str, _Recent] = {}

    def forget(self, vehicle: str) -> None:
        self._recent.pop(vehicle, None)

    def rows(self, row: Row, now: int, marker: str | None, is_new_drive: bool) -> Iterator[Row]:
        recent = self._recent.get(row.vehicle)
        if recent is None or is_new_drive or row.labels != recent.labels:
            recent = self._recent[row.vehicle] = _Recent(row.labels)
        recent.rows.append((now, row))
        while now - recent.rows[0][0] > self._before:
            recent.rows.popleft()
        while recent.events and now - recent.events[0][0] > self._after:
            recent.events.popleft()
        yield from (_at(row, number, now - then) for then, number in recent.events)
        if marker and len(self.markers) < MOST_MARKERS:
            self.markers.add(marker)
        if marker == self._marker:
            self.events += 1
            recent.events.append((now, self.events))
            yield from (_at(earlier, self.events, then - now) for then, earlier in recent.rows)


def _at(row: Row, event: int, since: int) -> Row:
    return row._replace(cells=[*row.cells, event, since / TICKS_PER_SECOND])
