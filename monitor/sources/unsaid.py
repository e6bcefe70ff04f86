"""Labels and markers in rows that make no sample, such as an event's row without a speed."""

from typing import Any, NamedTuple

from monitor.parsing import parse_signals
from monitor.settings import Settings
from monitor.signals import MAX_MARKERS
from monitor.telemetry import MAX_T


class Cell(NamedTuple):
    """Of a marker column. Only who has seen the rows before knows whether it is news."""

    text: str
    usable: bool
    """Whether it is a valid marker, and a sample came soon enough to date it."""


class Unsaid:
    """They go to the vehicle's next sample. Vehicles are as their rows name them."""

    def __init__(self, settings: Settings) -> None:
        self.earlier: dict[int, list[Cell]] = {}
        """By a sample's line, the cells since the sample before. Their reader takes them out."""
        self.crowded_out = 0
        """Markers for which there was no room to wait."""
        self.markers: dict[Any, list[tuple[float | None, Any]]] = {}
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

    def keep(self, fields: dict[str, Any]) -> None:
        """The row has made no sample."""
        vehicle, t, most = fields.get("vehicle"), fields.get("t"), self._limits.vehicles
        if isinstance(fields.get("labels"), dict) and len(self._labels) < most:
            self._labels[vehicle] = fields["labels"]
        waiting = self.markers.get(vehicle, [])
        if "marker" not in fields or (waiting and waiting[-1][1] == fields["marker"]):
            return
        if waiting or len(self.markers) < most:
            when = t if isinstance(t, float) and abs(t) <= MAX_T else None
            self.crowded_out += len(waiting) >= MAX_MARKERS
            self.markers[vehicle] = [*waiting[1 - MAX_MARKERS :], (when, fields["marker"])]
        else:
            self.crowded_out += 1

    def hand_over(self, line: int, fields: dict[str, Any], t: float) -> None:
        """The row has made a sample."""
        if self.markers and (waiting := self.markers.pop(fields.get("vehicle"), None)):
            if waiting[-1][1] == fields.get("marker"):  # it still stands, so this row has it
                waiting.pop()
            self.earlier[line] = [self._cell(when, marker, t) for when, marker in waiting]

    def _cell(self, when: float | None, marker: Any, t: float) -> Cell:
        text = parse_signals({"marker": marker}, self._limits).values.get("marker")
        is_near = when is None or abs(t - when) <= self._soon
        return Cell(text or str(marker), usable=bool(text) and is_near)
