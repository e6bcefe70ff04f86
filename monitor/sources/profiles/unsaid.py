"""Labels and markers in rows that make no sample, such as an event's row without a speed."""

from typing import Any

from monitor.settings import Settings
from monitor.telemetry import MAX_T


class Unsaid:
    """They go to the vehicle's next sample; a marker only if that comes soon enough to date it."""

    def __init__(self, settings: Settings) -> None:
        self._most, self._soon = settings.limits.vehicles, settings.drives.max_gap
        self._labels: dict[object, dict[str, Any]] = {}
        self._markers: dict[object, tuple[float | None, Any]] = {}
        self._handed: tuple[float | None, Any] | None = None

    @property
    def vehicles(self) -> set[object]:
        """Those for which something waits, as their rows name them."""
        return {*self._labels, *self._markers}

    def hand_to(self, fields: dict[str, Any]) -> None:
        self._handed = None
        if not (self._labels or self._markers):
            return
        vehicle, t, labels = fields.get("vehicle"), fields.get("t"), fields.get("labels", {})
        if (earlier := self._labels.pop(vehicle, None)) and isinstance(labels, dict):
            fields["labels"] = earlier | labels
        kept = self._markers.pop(vehicle, None)
        if (
            kept
            and "marker" not in fields
            and (kept[0] is None or not isinstance(t, float) or abs(t - kept[0]) <= self._soon)
        ):
            self._handed, fields["marker"] = kept, kept[1]

    def keep(self, fields: dict[str, Any]) -> None:
        """The row that was last handed to has made no sample."""
        vehicle, t = fields.get("vehicle"), fields.get("t")
        if isinstance(fields.get("labels"), dict) and len(self._labels) < self._most:
            self._labels[vehicle] = fields["labels"]
        if "marker" in fields and len(self._markers) < self._most:
            when = t if isinstance(t, float) and abs(t) <= MAX_T else None
            self._markers[vehicle] = self._handed or (when, fields["marker"])
