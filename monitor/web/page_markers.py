"""Each vehicle's latest markers, for the live page."""

import time
from collections import deque
from typing import Any

from monitor.service.fleet import Fleet
from monitor.settings import Settings

_KEPT = 20


class Markers:
    def __init__(self, fleet: Fleet, settings: Settings) -> None:
        self._members = fleet.members
        self._markers: dict[str, deque[dict[str, Any]]] = {}
        self._dropped: dict[str, deque[dict[str, Any]]] = {}
        if settings.http.page_clients:
            fleet.marker_taps.append(self._take)
            fleet.marking.lost_marker_taps.append(self._take_dropped)

    def latest(self, vehicle: str) -> list[dict[str, Any]]:
        """The newest first."""
        return [*reversed(self._markers.get(vehicle, ()))]

    def dropped(self, vehicle: str) -> list[dict[str, Any]]:
        """Those that no sample of their trial took."""
        return [*self._dropped.get(vehicle, ())]

    def forget_evicted(self) -> None:
        for kept in (self._markers, self._dropped):
            for name in [it for it in kept if it not in self._members]:
                del kept[name]

    def _take_dropped(self, vehicle: str, text: str, why: str) -> None:
        if vehicle in self._members:
            dropped = self._dropped.setdefault(vehicle, deque(maxlen=_KEPT))
            dropped.append({"at": time.perf_counter(), "text": text, "why": why})

    def _take(self, vehicle: str, t: float, text: str) -> None:
        markers = self._markers.setdefault(vehicle, deque(maxlen=_KEPT))
        markers.append({"at": self._members[vehicle].scored_at, "t": t, "text": text})
