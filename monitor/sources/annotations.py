"""Follows each vehicle's labels and markers through the rows of one log."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from monitor.errors import InputError, quoted
from monitor.signals import MAX_MARKERS
from monitor.sources.second.rows import Row
from monitor.sources.source import Source
from monitor.sources.unsaid import Cell
from monitor.telemetry import MAX_LABELS, Sample, ticks


@dataclass(slots=True)
class _Markers:
    latest: int | None = None
    cell: str | None = None
    waiting: deque[str] = field(default_factory=deque)
    said: deque[tuple[float, str]] = field(default_factory=lambda: deque(maxlen=MAX_MARKERS))
    """Lately, with their t. A sample that comes twice is no news."""
    labels: dict[str, str] | None = None
    """Of a sample that was not scored."""
    labelled_at: float = -math.inf


class Annotations:
    def __init__(self, of_paths: dict[str, dict[str, str]]) -> None:
        self._of_paths = of_paths
        self._labels: dict[str, dict[str, str]] = {}
        self._markers: dict[str, _Markers] = {}
        self._overruled: set[str] = set()
        self._lost, self._first_lost = 0, ""

    def forget(self, vehicle: str) -> None:
        self._labels.pop(vehicle, None)
        self._markers.pop(vehicle, None)

    def marked(self, source: Source, vehicle: str, sample: Sample) -> Sample:
        """A column's value is a marker where it appears. A late row hands its own to the next."""
        if not (source.has_marker_column or source.is_json):
            return sample
        markers, given = self._markers.get(vehicle) or self._of(vehicle), sample.__dict__
        now, latest = ticks(given["t"]), markers.latest
        if latest is not None and 0 <= latest - now <= ticks(source.settings.drives.late_within):
            self._keep(source, vehicle, sample)
            return sample
        markers.latest, marker, labels = now, given["marker"], given["labels"]
        if source.has_marker_column:
            marker = self.marker(vehicle, marker, late=False)
        elif marker or markers.waiting:
            if marker:
                markers.said.append((given["t"], marker))
                markers.waiting.append(marker)
            marker = markers.waiting.popleft()
        if labels is not None:
            markers.labels, markers.labelled_at = None, given["t"]
        elif markers.labels is not None:
            labels, markers.labels = markers.labels, None
        if marker == given["marker"] and labels is given["labels"]:
            return sample
        return sample.model_copy(update={"marker": marker, "labels": labels})

    def unscored(self, source: Source, vehicle: str, sample: Sample | None) -> None:
        """Keep the marker and labels of a sample that is left out, for the vehicle's next."""
        if sample is not None:
            self._keep(source, vehicle, sample)
            self.labelled(source, vehicle, sample)

    def _keep(self, source: Source, vehicle: str, sample: Sample) -> None:
        markers = self._of(vehicle)
        if source.has_marker_column:
            self.marker(vehicle, sample.marker, late=True)
        elif sample.marker and (sample.t, sample.marker) not in markers.said:
            markers.said.append((sample.t, sample.marker))
            markers.waiting.append(sample.marker)
        is_old = 0 < markers.labelled_at - sample.t <= source.settings.drives.late_within
        if sample.labels is not None and not (is_old or self._holds_labels(source)):
            markers.labels = sample.labels

    def _of(self, vehicle: str) -> _Markers:
        return self._markers.get(vehicle) or self._markers.setdefault(vehicle, _Markers())

    def _holds_labels(self, source: Source) -> bool:
        return bool(self._of_paths.get(source.path) or source.label_columns)

    def catch_up(self, vehicle: str, cells: Iterable[Cell]) -> None:
        """Take the marker column of the rows that made no sample.

        An empty cell ends only a marker that began on such a row: where sensors take turns,
        one that stands on the rows with a speed is missing from all between them.
        """
        is_news = False
        for cell in cells:
            markers = self._of(vehicle)
            if not (cell.text or is_news):
                continue
            is_news = cell.is_marker and cell.text != markers.cell
            if is_news and cell.usable:
                markers.waiting.append(cell.text)
            elif is_news:
                self._lost, self._first_lost = self._lost + 1, self._first_lost or cell.text
            markers.cell = cell.text

    def end_file(self, source: Source) -> None:
        """Tell of the markers that no sample could take."""
        for name, waiting in source.unsaid.markers.items():
            vehicle = source.vehicle_of(name and str(name))
            self.catch_up(vehicle, [it._replace(usable=False) for _, it in waiting])
        if lost := self._lost + source.unsaid.crowded_out:
            example = f", such as {quoted(self._first_lost)}" * bool(self._first_lost)
            source.note(
                f"warning: markers left out: {lost:,}{example}. One on a row that makes no sample "
                f"needs a sample within {source.settings.drives.max_gap:g} s, and {MAX_MARKERS} "
                "can wait"
            )
        self._lost, self._first_lost = 0, ""

    def left_over(self) -> Iterator[str]:
        """Once the log is over."""
        for vehicle in sorted(self._markers):
            if waiting := self._markers[vehicle].waiting:
                yield f"no sample of {vehicle} was left to carry the markers {quoted([*waiting])}"

    def marker(self, vehicle: str, cell: str | None, *, late: bool) -> str | None:
        """The one that a row with this cell carries."""
        markers = self._of(vehicle)
        if cell and cell not in (markers.cell, "0"):
            markers.waiting.append(cell)
        markers.cell = cell
        return markers.waiting.popleft() if markers.waiting and not late else None

    def has_waiting(self, vehicle: str) -> bool:
        return bool(self._markers[vehicle].waiting)

    def labelled(self, source: Source, vehicle: str, sample: Sample) -> Sample:
        """With the labels of its path, and those that its empty cells keep."""
        of_path = self._of_paths.get(source.path, {})
        if not (of_path or source.label_columns):
            return sample
        own = self._labels.get(vehicle, {})
        if sample.labels is not None and sample.labels != own:
            kept = {name: it for name, it in own.items() if name in source.label_columns}
            own = self._labels[vehicle] = kept | sample.labels
            for name in sorted(own.keys() & of_path.keys() - self._overruled):
                if own[name] != of_path[name]:
                    self._overruled.add(name)
                    source.note(
                        f"warning: {quoted(name)} is {quoted(own[name])} in the file, "
                        f"but {quoted(of_path[name])} is taken from its path"
                    )
        labels = of_path | own | of_path
        if len(labels) > MAX_LABELS:
            raise InputError(f"{source.path} has {len(labels)} labels; the limit is {MAX_LABELS}")
        if labels == (sample.labels or {}):
            return sample
        return sample.model_copy(update={"labels": labels})


def marked_once(source: Source, rows: Iterator[Row]) -> Iterator[Row]:
    """Of a second table. In a mere list of markers each row is one, even if like the last."""
    cells: dict[str | None, str | None] = {}
    is_list = True
    for row in rows:
        if "marker" in source.mapped and "marker" in row.values:
            marker = row.values["marker"]
            is_list = is_list and bool(marker) and row.values.keys() <= {"marker", "labels"}
            if not is_list and marker == cells.get(row.vehicle):
                row.values["marker"] = None
            cells[row.vehicle] = marker
        yield row
