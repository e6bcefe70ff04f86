"""Each vehicle's latest markers, for the live page."""

from collections import deque
from typing import Any

from monitor.service.fleet import Fleet
from monitor.settings import Settings

_KEPT = 20


class Markers:
    def __init__(self, fleet: Fleet, settings: Settings) -> None:
        self._members = fleet.members
        self._markers: dict[str, deque[tuple[float, float, str]]] = {}
        if settings.http.page_clients:
            fleet.marker_taps.append(self._take)

    def latest(self, vehicle: str) -> list[dict[str, Any]]:
        """The newest first."""
        markers = reversed(self._markers.get(vehicle, ()))
        return [{"at": at, "t": t, "text": text} for at, t, text in markers]

    def forget_evicted(self) -> None:
        for name in [it for it in self._markers if it not in self._members]:
            del self._markers[name]

    def _take(self, vehicle: str, t: float, text: str) -> None:
        markers = self._markers.setdefault(vehicle, deque(maxlen=_KEPT))
        markers.append((self._members[vehicle].scored_at, t, text))
