"""Follows each vehicle's labels and markers through the rows of one log."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from monitor.errors import InputError, quoted
from monitor.sources.second.rows import Row
from monitor.sources.source import Source
from monitor.telemetry import MAX_LABELS, Sample, ticks


@dataclass(slots=True)
class _Markers:
    latest: int | None = None
    cell: str | None = None
    waiting: list[str] = field(default_factory=list)


class Annotations:
    def __init__(self, of_paths: dict[str, dict[str, str]]) -> None:
        self._of_paths = of_paths
        self._labels: dict[str, dict[str, str]] = {}
        self._markers: dict[str, _Markers] = {}
        self._overruled: set[str] = set()

    def forget(self, vehicle: str) -> None:
        self._labels.pop(vehicle, None)
        self._markers.pop(vehicle, None)

    def marked(self, source: Source, vehicle: str, sample: Sample) -> Sample:
        """A column's value is a marker where it appears or, if that row is late, just after."""
        if not source.has_marker_column:
            return sample
        markers = self._markers.get(vehicle) or self._markers.setdefault(vehicle, _Markers())
        now, late_within = ticks(sample.t), ticks(source.settings.drives.late_within)
        late = markers.latest is not None and 0 <= markers.latest - now <= late_within
        marker = self.marker(vehicle, sample.marker, late=late)
        if late:
            return sample
        markers.latest = now
        return sample if marker == sample.marker else sample.model_copy(update={"marker": marker})

    def marker(self, vehicle: str, cell: str | None, *, late: bool) -> str | None:
        """The one that a row with this cell carries."""
        markers = self._markers.get(vehicle) or self._markers.setdefault(vehicle, _Markers())
        if cell and cell not in (markers.cell, "0"):
            markers.waiting.append(cell)
        markers.cell = cell
        return markers.waiting.pop(0) if markers.waiting and not late else None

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
