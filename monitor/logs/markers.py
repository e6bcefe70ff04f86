"""Gives each marker to exactly one sample, though rows repeat it, come late or are left out."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.errors import quoted
from monitor.logs.file import Layout, LogFile, Unscored
from monitor.logs.pending_markers import MarkersLeftOver
from monitor.marks import MAX_MARKERS, Labels
from monitor.readings import DriveEnded, Item, MarkerCell, Note, Readings
from monitor.settings import Settings
from monitor.telemetry import TICKS_PER_SECOND, PlainSample, ticks


class _Marker(NamedTuple):
    text: str
    t: float | None
    labels: Labels | None
    """Those of its trial. None for one between two drives, which is the next one's."""


@dataclass(slots=True)
class _Vehicle:
    latest: int | None = None
    """The time of its latest sample that was not late."""
    cell: str | None = None
    """What the marker column held in its latest row."""
    waiting: deque[_Marker] = field(default_factory=deque)
    recent: deque[tuple[float, str]] = field(default_factory=lambda: deque(maxlen=MAX_MARKERS))
    """Markers of JSON with their t. A sample that comes twice brings no second marker."""
    labels: dict[str, str] | None = None
    """Of a sample that was not scored."""
    labelled_at: float = -math.inf
    in_force: Labels = field(default_factory=dict)
    """The labels of its latest sample."""

    def after(self, labels: Labels | None, layout: Layout) -> Labels:
        """Those in force once a row has given these. An empty cell keeps its column's label."""
        if labels is None or labels == self.in_force:
            return self.in_force
        columns = layout.label_columns
        return {name: it for name, it in self.in_force.items() if name in columns} | labels

    def new_marker(self, sample: PlainSample, layout: Layout, *, is_scored: bool) -> str | None:
        marker = sample.marker
        if layout.markers == "column":  # its value is a marker in the row where it appears
            before, self.cell = self.cell, marker
            return None if marker in (before, "0") else marker
        if marker and (is_scored or (sample.t, marker) not in self.recent):
            self.recent.append((sample.t, marker))
            return marker
        return None

    def new_cells(self, cells: Sequence[MarkerCell]) -> Iterator[MarkerCell]:
        """The markers in the marker column of rows that made no sample.

        An empty cell ends only a marker that began on such a row: where sensors take turns,
        one that stands on the rows with a speed is missing from all between them.
        """
        is_new = False
        for cell in cells:
            if cell.text or is_new:
                is_new = cell.is_marker and cell.text != self.cell
                if is_new:
                    yield cell
                self.cell = cell.text


class Markers:
    """Of one log. A sample that is late or left out hands its marker and labels to the next."""

    def __init__(self, settings: Settings) -> None:
        self._vehicles: defaultdict[str, _Vehicle] = defaultdict(_Vehicle)
        self._late_within = settings.drives.late_within
        self._late_ticks = ticks(self._late_within)
        self._max_gap = settings.drives.max_gap
        self._path_labels: Labels = {}
        self._lost, self._first_lost = 0, ""

    def placed(self, items: Iterable[Item], file: LogFile, of_path: Labels) -> Iterator[Item]:
        layout = file.layout
        if of_path != self._path_labels:
            self._path_labels = of_path
            for vehicle in self._vehicles.values():
                self._drop_all(vehicle)
        for item in items:
            if isinstance(item, Readings):
                if layout.markers:
                    self._place(item, layout)
            elif isinstance(item, Layout):
                layout = item
            elif isinstance(item, Unscored):
                self._take_cells(item.vehicle, item.earlier_markers, layout)
                self._keep(self._vehicles[item.vehicle], item.sample, layout)
            elif isinstance(item, DriveEnded):
                self._drop_all(self._vehicles.pop(item.vehicle, _Vehicle()))
            elif isinstance(item, MarkersLeftOver):
                self._lost += item.crowded_out
                for name, cells in item.cells:
                    self._take_cells(name, cells, layout)
            yield item
        if self._lost:
            example = f", such as {quoted(self._first_lost)}" * bool(self._first_lost)
            yield file.doubt(
                "markers",
                f"markers left out: {self._lost:,}{example}. One on a row that makes no sample "
                f"needs a sample within {self._max_gap:g} s and in the same trial, and "
                f"{MAX_MARKERS} can wait",
            )
        self._lost, self._first_lost = 0, ""

    def _place(self, readings: Readings, layout: Layout) -> None:
        if readings.earlier_markers:
            self._take_cells(readings.vehicle, readings.earlier_markers, layout)
        vehicle = self._vehicles[readings.vehicle]
        for sample in readings.samples:
            now = ticks(sample.t)
            if vehicle.latest is not None and 0 <= vehicle.latest - now <= self._late_ticks:
                self._keep(vehicle, sample, layout)
                continue
            if sample.labels is not None:
                vehicle.labelled_at = sample.t
            else:
                sample.labels = vehicle.labels
            if sample.labels is not None:
                vehicle.labels, vehicle.in_force = None, vehicle.after(sample.labels, layout)
            sample.marker = vehicle.new_marker(sample, layout, is_scored=True)
            if vehicle.waiting:
                sample.marker = self._next_marker(vehicle, sample.t, sample.marker)
            vehicle.latest = now

    def _next_marker(self, vehicle: _Vehicle, t: float, own: str | None) -> str | None:
        """For a sample at `t`. Those that would cross new labels or a long pause are dropped."""
        before, vehicle.waiting = vehicle.waiting, deque()
        for text, since, labels in before:
            is_same_trial = labels in (None, vehicle.in_force)
            if is_same_trial and (since is None or abs(t - since) <= self._max_gap):
                vehicle.waiting.append(_Marker(text, t, vehicle.in_force))
            else:
                self._drop(text)
        if own:
            vehicle.waiting.append(_Marker(own, t, vehicle.in_force))
        return vehicle.waiting.popleft().text if vehicle.waiting else None

    def _keep(self, vehicle: _Vehicle, sample: PlainSample, layout: Layout) -> None:
        """The sample will not be scored."""
        is_old = 0 < vehicle.labelled_at - sample.t <= self._late_within
        are_held = self._path_labels or layout.label_columns  # by a later step
        if sample.labels is not None and not is_old:
            if are_held:
                vehicle.in_force = vehicle.after(sample.labels, layout)
            else:
                vehicle.labels = sample.labels
        if marker := vehicle.new_marker(sample, layout, is_scored=False):
            t = None if math.isnan(sample.t) else sample.t
            labels = vehicle.labels if sample.labels is None else sample.labels
            self._wait(vehicle, _Marker(marker, t, labels), layout)

    def _take_cells(self, name: str, cells: Sequence[MarkerCell], layout: Layout) -> None:
        vehicle = self._vehicles[name]
        for cell in vehicle.new_cells(cells):
            if cell.usable:
                self._wait(vehicle, _Marker(cell.text, cell.t, cell.labels), layout)
            else:
                self._drop(cell.text)

    def _wait(self, vehicle: _Vehicle, marker: _Marker, layout: Layout) -> None:
        """A marker whose row has no labels is in the trial of the drive in which its t lies."""
        t, latest = marker.t, vehicle.latest
        in_drive = latest is not None and (
            t is None or -self._late_ticks <= ticks(t) - latest <= ticks(self._max_gap)
        )
        if in_drive or marker.labels is not None:
            marker = marker._replace(labels=vehicle.after(marker.labels, layout))
        if t is None and latest is not None:
            marker = marker._replace(t=latest / TICKS_PER_SECOND)
        vehicle.waiting.append(marker)

    def _drop(self, text: str) -> None:
        self._lost, self._first_lost = self._lost + 1, self._first_lost or text

    def _drop_all(self, vehicle: _Vehicle) -> None:
        while vehicle.waiting:
            self._drop(vehicle.waiting.popleft().text)

    def left_over(self, path: str) -> Iterator[Note]:
        """Once the log is over."""
        for name, vehicle in sorted(self._vehicles.items()):
            if vehicle.waiting:
                markers = quoted([it.text for it in vehicle.waiting])
                why = f"no sample of {name} was left to carry the markers {markers}"
                yield Note(path, "doubt", why, about="markers")
