"""What a report counts: time in each mode, episodes, and what each condition contributes.

Times are in ticks. As in the score's window, a sample stands for the time since the one before.
The gaze and the driver's state hold until the next sample, as they do for the alerts.
"""

import heapq
import itertools
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import add, attrgetter, itemgetter
from typing import TypeVar

import numpy as np

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Alert, Kind
from monitor.arrays.timeline import Ints, Timeline
from monitor.drive import DriverState
from monitor.measures.columns import GAZES, STATES, UNKNOWN, Codes, Columns, Floats
from monitor.report.influence import Influence, influences
from monitor.report.trace import Trace, trace_of
from monitor.scoring.modes import MODES, Mode
from monitor.scoring.table import NAMES, POINTS
from monitor.settings.core import Scoring
from monitor.telemetry import TICKS_PER_SECOND, Gaze, ticks

_Word = TypeVar("_Word")
_SECTION = 1 << 14
"""Rows whose windows are worked out together. That takes many times their own memory."""


@dataclass(slots=True)
class Episode:
    drive: "DriveTotals"
    place: int
    """Of the sample that raised it, among all that were read with it."""
    raised: Alert
    end: float
    ending: str
    causes: tuple[str, ...]
    """All that held during it, in the order in which they came."""


@dataclass(slots=True, eq=False, kw_only=True)
class DriveTotals:
    number: int = 0
    """Its place in the Totals that holds it, from 1."""
    place: int
    """Of its first sample, among all that were read with it."""
    vehicle: str
    path: str
    """The file in which it began."""
    scoring: Scoring
    start: float
    """Its first t."""
    samples: int
    lowest: float
    """Of hprs_window."""
    area: float
    in_mode: dict[Mode, int]
    has_driver: bool
    """Whether it told anything of the eyes or the hands."""
    has_gaze: bool
    in_state: dict[DriverState | None, int]
    with_gaze: dict[Gaze | None, int]
    labels: dict[str, list[str]]
    """Each label's values, in the order in which they came."""
    markers: list[tuple[float, str]]
    """With their t. A change of labels counts as one."""
    episodes: list[Episode] = field(default_factory=list)
    trace: Trace | None = None
    """None for a drive that gets no chart."""

    def watched_for(self, kind: Kind) -> bool:
        """False for an alert about the driver that this drive's input could never raise."""
        offered = {"gaze": self.has_gaze, "gaze or hands_on": self.has_driver}
        return offered.get(KINDS[kind].needs, True)

    @property
    def length(self) -> int:
        return sum(self.in_mode.values())

    @property
    def seconds(self) -> float:
        return self.length / TICKS_PER_SECOND

    @property
    def severity(self) -> tuple[int, int, float, int]:
        """Orders drives: takeovers, then all episodes, then the lowest score."""
        takeovers = sum(episode.raised.kind == "takeover" for episode in self.episodes)
        return takeovers, len(self.episodes), -self.lowest, -self.number


class Totals:
    """Of one log's vehicles, and those merged in later. At most `charts` drives keep a trace."""

    def __init__(self, log: Iterable[Columns] = (), *, charts: int) -> None:
        self.drives: list[DriveTotals] = []
        self.episodes: list[Episode] = []
        self.influences = [Influence() for _ in NAMES]
        self._charts = charts
        self._charted: list[tuple[tuple[int, int, float, int], DriveTotals]] = []
        drives: list[DriveTotals] = []
        for columns in log:
            its_drives, its_influences = _drives_and_influences(columns)
            drives += its_drives
            self._add_influences(its_influences)
        self._add_drives(sorted(drives, key=attrgetter("place")))

    def merge(self, later: "Totals") -> None:
        """Take over the totals of a later log, which are used up."""
        self._add_influences(later.influences)
        self._add_drives(later.drives)

    def _add_influences(self, more: Sequence[Influence]) -> None:
        self.influences = [*map(add, self.influences, more)]

    def _add_drives(self, drives: Sequence[DriveTotals]) -> None:
        episodes = (episode for drive in drives for episode in drive.episodes)
        self.episodes += sorted(episodes, key=attrgetter("place"))
        for drive in drives:
            self.drives.append(drive)
            drive.number = len(self.drives)
            if drive.trace:
                heapq.heappush(self._charted, (drive.severity, drive))
                if len(self._charted) > self._charts:
                    heapq.heappop(self._charted)[1].trace = None


def _drives_and_influences(columns: Columns) -> tuple[list[DriveTotals], list[Influence]]:
    samples, settings = columns.samples, columns.settings
    clock, window = samples.clock(), ticks(settings.scoring.window)
    mean, found = np.empty(len(clock)), [Influence() for _ in NAMES]
    for start in range(0, len(clock), _SECTION):
        lead = int(np.searchsorted(clock, clock[start] - window, "right")) - 1
        rows = slice(min(max(lead, 0), start), start + _SECTION)  # with the window before it
        timeline = Timeline(clock[rows], samples.begins[rows], settings.drives)
        points = np.rint(samples.hprs[rows] * POINTS).astype(np.int64)
        spans = np.diff(clock[rows], prepend=clock[rows.start])
        spans[: start - rows.start] = 0
        means = timeline.mean(points, window)
        mean[start : rows.stop] = means[start - rows.start :]
        more = influences(timeline, spans, points, means, samples.effects[rows], settings.scoring)
        found = [*map(add, found, more)]
    bounds = itertools.pairwise([*np.flatnonzero(samples.begins).tolist(), len(clock)])
    drives = []
    for path, (start, stop) in zip(columns.drive_files, bounds, strict=True):
        clock[start:stop] -= clock[start]
        drives.append(_drive(columns, path, slice(start, stop), clock, mean))
    return drives, found


def _drive(columns: Columns, path: str, rows: slice, age: Ints, mean: Floats) -> DriveTotals:
    samples, spans = columns.samples, np.diff(age[rows])
    spans = spans.astype(np.min_scalar_type(spans.max(initial=0)))  # a quarter of the memory
    earlier, later = slice(rows.start, rows.stop - 1), slice(rows.start + 1, rows.stop)
    first, last = (
        bisect_left(columns.events, it, key=attrgetter("row")) for it in (rows.start, rows.stop)
    )
    events = columns.events[first:last]
    labels, changes = _labels(columns.labels, rows)
    marked = [*changes, *((it.row, it.marker) for it in events if it.marker)]
    has_gaze = bool((samples.gaze[rows] != UNKNOWN).any())
    drive = DriveTotals(
        place=int(samples.place[rows.start]),
        vehicle=columns.vehicle,
        path=path,
        scoring=columns.settings.scoring,
        start=float(samples.t[rows.start]),
        samples=rows.stop - rows.start,
        lowest=float(mean[rows].min()),
        area=float((samples.hprs[later] * spans).sum()),
        in_mode=_time_with(MODES, samples.mode[later], spans),
        has_driver=has_gaze or bool((samples.hands_on[rows] != UNKNOWN).any()),
        has_gaze=has_gaze,
        in_state=_time_with((*STATES, None), samples.driver[earlier], spans),
        with_gaze=_time_with((*GAZES, None), samples.gaze[earlier], spans),
        labels=labels,
        markers=[(float(samples.t[row]), text) for row, text in sorted(marked, key=itemgetter(0))],
    )
    drive.episodes = [
        Episode(drive, int(samples.place[it.row]), it.raised, it.end, it.ending, it.causes)
        for it in events
        if it.raised and it.end is not None and it.ending
    ]
    if drive.length:
        drive.trace = trace_of(samples, rows, age[rows], mean[rows])
    return drive


def _time_with(words: Sequence[_Word], codes: Codes, spans: Ints) -> dict[_Word, int]:
    """UNKNOWN counts for the last word."""
    codes = codes % len(words)
    return {word: int(spans[codes == it].sum(dtype=np.int64)) for it, word in enumerate(words)}


def _labels(
    sets: Sequence[tuple[int, Mapping[str, str]]], rows: slice
) -> tuple[dict[str, list[str]], Iterator[tuple[int, str]]]:
    """Each label's values in these rows; and the rows where they change, with what is new."""
    first = bisect_right(sets, rows.start, key=itemgetter(0)) - 1
    held = sets[first : bisect_left(sets, rows.stop, key=itemgetter(0))]
    values: dict[str, dict[str, None]] = {}
    for _, labels in held:
        for name, value in labels.items():
            values.setdefault(name, {})[value] = None
    changes = (
        (
            row,
            ", ".join(
                f"{it}: {now.get(it, '–')}" for it in {**was, **now} if was.get(it) != now.get(it)
            ),
        )
        for (_, was), (row, now) in itertools.pairwise(held)
    )
    return {name: [*seen] for name, seen in values.items()}, changes
