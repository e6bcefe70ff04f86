"""Labels and markers in rows that make no sample, such as an event's row without a speed."""

from typing import Any, NamedTuple

from monitor.parsing import parse_signals
from monitor.settings import Settings
from monitor.signals import MAX_MARKERS
from monitor.telemetry import MAX_T, Sample


class Cell(NamedTuple):
    """Of a marker column. Only who has seen the rows before knows whether it is news."""

    text: str
    usable: bool
    """Whether it is a valid marker, and a sample came soon enough to date it."""

    @property
    def is_marker(self) -> bool:
        return self.text not in (_BLANK.text, _ZERO.text)


_BLANK, _ZERO = Cell("", usable=False), Cell("0", usable=False)


class Unsaid:
    """They go to the vehicle's next sample. Vehicles are as their rows name them."""

    def __init__(self, settings: Settings) -> None:
        self.earlier: dict[int, list[Cell]] = {}
        """By a sample's line, the cells since the sample before. Their reader takes them out."""
        self.crowded_out = 0
        """Markers for which there was no room to wait."""
        self.markers: dict[Any, list[tuple[float | None, Cell]]] = {}
        """Those that no sample has followed yet, with their t."""
        self._limits, self._soon = settings.limits, settings.drives.max_gap
        self._labels: dict[object, dict[str, Any]] = {}

    @property
    def vehicles(self) -> set[object]:
        """Those for which something waits."""
        return {*self._labels, *self.markers}

    def add_labels(self, fields: dict[str, Any]) -> None:
        """Before a row is made into a sample."""
        if self._labels:
            labels = fields.get("labels", {})
            earlier = self._labels.pop(fields.get("vehicle"), None)
            if earlier and isinstance(labels, dict):
                fields["labels"] = earlier | labels

    def keep(self, fields: dict[str, Any], *, is_blank: bool) -> None:
        """The row has made no sample. `is_blank` is whether its marker's cell holds nothing."""
        vehicle, t, most = fields.get("vehicle"), fields.get("t"), self._limits.vehicles
        if isinstance(fields.get("labels"), dict) and len(self._labels) < most:
            self._labels[vehicle] = fields["labels"]
        waiting = self.markers.get(vehicle, [])
        last = waiting[-1][1] if waiting else _BLANK
        cell = self._cell(fields["marker"]) if "marker" in fields else _BLANK if is_blank else _ZERO
        if cell == last or (cell == _BLANK and last == _ZERO):
            return
        if not waiting and len(self.markers) >= most:
            self.crowded_out += cell.is_marker
            return
        waiting.append((t if isinstance(t, float) and abs(t) <= MAX_T else None, cell))
        places = [place for place, (_, it) in enumerate(waiting) if it.is_marker]
        if len(places) > MAX_MARKERS:
            self.crowded_out += 1
            del waiting[: places[0] + 1]
        self.markers[vehicle] = waiting

    def hand_over(self, line: int, fields: dict[str, Any], sample: Sample) -> None:
        """The row has made a sample."""
        if self.markers and (waiting := self.markers.pop(fields.get("vehicle"), None)):
            if waiting[-1][1].text == sample.marker:  # it still stands, so this row has it
                waiting.pop()
            self.earlier[line] = [
                it if t is None or abs(sample.t - t) <= self._soon else it._replace(usable=False)
                for t, it in waiting
            ]

    def _cell(self, marker: Any) -> Cell:
        text = parse_signals({"marker": marker}, self._limits).values.get("marker")
        return Cell(text or str(marker), usable=bool(text))
