"""A trial: one vehicle's samples with one set of labels, in one log."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from monitor.measures.columns import Columns, Event, Flags, Floats, Rows, Samples
from monitor.measures.lanes import crossings
from monitor.measures.series import rows_where
from monitor.settings import Settings
from monitor.telemetry import IDLE, TICKS_PER_SECOND, usual_labels

SLACK = 0.001
"""s by which a rounded t may make a time look longer than it is."""

_Result = TypeVar("_Result")


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """It has at least one sample. As in the score's window, a sample stands for the time since
    the one before."""

    file: str
    vehicle: str
    labels: Mapping[str, str]
    settings: Settings
    samples: Samples
    events: Sequence[Event]
    changing_lanes: Flags
    """Found before the log was cut, since a trial may begin or end within a lane change."""

    @cached_property
    def clock(self) -> Floats:
        """s since the trial began. It stands still over a pause."""
        return self.samples.clock() / TICKS_PER_SECOND

    @cached_property
    def steps(self) -> Floats:
        """s since the sample before; 0 after a pause."""
        return np.diff(self.clock, prepend=0)

    @cached_property
    def drive(self) -> Rows:
        """Equal for samples with no pause between them, and ascending."""
        return np.cumsum(self.samples.begins, dtype=np.intp)

    def around(self, rows: Rows, before: float, after: float) -> tuple[Rows, Rows]:
        """The starts and stops of the rows within so many seconds of these, short of any pause."""
        clock, drive = self.clock, self.drive
        starts = np.searchsorted(clock, clock[rows] - before - SLACK)
        stops = np.searchsorted(clock, clock[rows] + after + SLACK)
        return (
            np.maximum(starts, np.searchsorted(drive, drive[rows])),
            np.minimum(stops, np.searchsorted(drive, drive[rows], "right")),
        )

    def mean(self, values: Floats) -> float | None:
        """Over the time in which they are finite."""
        known = rows_where(np.isfinite(values))
        steps = self.steps[known]
        return float((values[known] * steps).sum() / time) if (time := steps.sum()) else None

    def is_frequent(self, known: Flags) -> bool:
        """Whether a field usually comes often enough to time what lasts about a second."""
        rows = rows_where(known)
        drive = self.drive[rows]
        steps = np.diff(self.clock[rows])[drive[1:] == drive[:-1]]
        longest = self.settings.measures.longest_step + SLACK
        return bool(steps.size and np.median(steps, overwrite_input=True) <= longest)

    def between(self, start: str, end: str) -> "tuple[Trial | None, bool]":
        """What lies from each `start` marker to the next `end`, and whether one had no end.

        Where both are one marker, as for laps, each end is also the next start.
        """
        inside, opened = np.zeros(len(self.clock), bool), None
        for event in self.events:
            if opened is not None and event.marker == end:
                inside[opened : event.row + 1] = True
                opened = event.row if start == end else None
            elif opened is None and event.marker == start:
                opened = event.row
        rows = np.flatnonzero(inside)
        if not rows.size:
            return None, opened is not None
        return self.part(rows), opened is not None and start != end

    def part(self, rows: Rows) -> "Trial":
        return replace(
            self,
            samples=self.samples.take(rows),
            events=events_among(self.events, rows),
            changing_lanes=self.changing_lanes[rows],
        )


def once_per_trial(work: Callable[[Trial], _Result]) -> Callable[[Trial], _Result]:
    """For what several measures need. The result is kept as long as its trial, so keep it small."""
    results = WeakKeyDictionary[Trial, _Result]()

    @wraps(work)
    def kept(trial: Trial) -> _Result:
        if trial not in results:
            results[trial] = work(trial)
        return results[trial]

    return kept


def trials_of(
    columns: Columns, changes: Mapping[int, Mapping[str, str] | None] | None = None
) -> Iterator[Trial]:
    """In the order in which they began. Labels that come back continue their trial.

    `changes` has other labels for those that begin at a row, or None to leave their rows out.
    """
    found: dict[frozenset[tuple[str, str]], tuple[Mapping[str, str], list[slice]]] = {}
    for own, rows in outside_idle_time(columns):
        labels = (changes or {}).get(rows.start, own)
        if labels is not None:
            found.setdefault(frozenset(labels.items()), (labels, []))[1].append(rows)
    whole = _whole(columns)
    for labels, parts in found.values():
        yield replace(whole.part(np.r_[*parts]), labels=labels)


def outside_idle_time(columns: Columns) -> Iterator[tuple[Mapping[str, str], slice]]:
    """Each set of labels with its rows.

    A log that has idle time is also idle before its first participant, condition or trial.
    """
    stops = [*(row for row, _ in columns.labels[1:]), len(columns.samples.t)]
    has_begun = not any(labels.get("trial") == IDLE for _, labels in columns.labels)
    for (start, labels), stop in zip(columns.labels, stops, strict=True):
        has_begun = has_begun or bool(usual_labels(labels))
        if has_begun and labels.get("trial") != IDLE:
            yield labels, slice(start, stop)


def is_discarded(columns: Columns, labels: Mapping[str, str], rows: slice) -> bool:
    """If the same labels come back after a discard, that is a second attempt, and it counts."""
    return any(rows.start < by and usual_labels(labels) == its for by, its in columns.discards)


def _whole(columns: Columns) -> Trial:
    samples, settings = columns.samples, columns.settings
    whole = Trial(
        file=columns.file,
        vehicle=columns.vehicle,
        labels={},
        settings=settings,
        samples=samples,
        events=columns.events,
        changing_lanes=np.zeros(len(samples.t), bool),
    )
    rows = crossings(samples, settings.traffic.lane_width)
    margin = settings.measures.lane_change_margin
    for start, stop in zip(*whole.around(rows, margin, margin), strict=True):
        whole.changing_lanes[start:stop] = True
    return replace(whole)  # without its clock, as each trial has its own


def events_among(events: Sequence[Event], rows: Rows) -> list[Event]:
    """Those at these rows, renumbered."""
    at = np.array([event.row for event in events], np.intp)
    places = np.searchsorted(rows, at).clip(max=len(rows) - 1)
    kept = np.flatnonzero(rows[places] == at).tolist()
    return [replace(events[it], row=int(places[it])) for it in kept]
