"""What each driver's eyes and hands did lately, for the live page.

The page looks too seldom to catch a glance, so this takes every sample. It runs on the sender's
clock, because the samples of a batch all arrive at once.
"""

import re
from typing import Any

from monitor.sensing.cabin import Cabin
from monitor.service.fleet import Fleet
from monitor.settings import Settings
from monitor.telemetry import TICKS_PER_SECOND, PlainSample, ticks

_CELLS = 600
_FACTS = ("road", "mirror", "away", "closed", "no_gaze", "hands_off", "assisted", "automated")
_BITS: dict[str | None, int] = {fact: 1 << place for place, fact in enumerate(_FACTS)}
_RUNS = {
    fact: re.compile(b"[%b]+" % re.escape(bytes(n for n in range(256) if n & _BITS[fact])))
    for fact in _FACTS
}


class _Timeline:
    """A byte for each cell of time, with a bit for all that was so at any moment of it."""

    __slots__ = ("_held", "cabin", "cells", "last")

    def __init__(self, cabin: Cabin, cell: int) -> None:
        self.cabin, self.last = cabin, cell
        self.cells, self._held = bytearray(1), 0

    def mark(self, cell: int, on_its_edge: bool, bits: int) -> None:
        """A sample's facts hold until the next sample."""
        cells = self.cells
        if cell > self.last:
            cells += bytes((self._held,)) * min(cell - self.last, _CELLS)
            del cells[:-_CELLS]
            if on_its_edge:
                cells[-1] = 0
        cells[-1] |= bits
        self.last, self._held = cell, bits


class Cabins:
    """Keeps nothing for a vehicle that tells nothing of its driver."""

    def __init__(self, fleet: Fleet, settings: Settings) -> None:
        self._members = fleet.members
        self._cell = ticks(settings.http.page_history / _CELLS)
        self._timelines: dict[str, _Timeline] = {}
        if settings.http.page_clients:
            fleet.cabin_taps.append(self._take)

    def history(self, vehicle: str) -> dict[str, Any] | None:
        """Its length, and the spans of each fact: from and to, in s before its end."""
        timeline = self._current(vehicle)
        if timeline is None:
            return None

        def ago(cell: int) -> float:
            return round((len(timeline.cells) - cell) * self._cell / TICKS_PER_SECOND, 3)

        spans = {
            fact: [(ago(run.start()), ago(run.end())) for run in runs.finditer(timeline.cells)]
            for fact, runs in _RUNS.items()
        }
        return {"length": ago(0), "spans": spans}

    def forget_evicted(self) -> None:
        for name in [it for it in self._timelines if it not in self._members]:
            del self._timelines[name]

    def _current(self, vehicle: str) -> _Timeline | None:
        timeline, drive = self._timelines.get(vehicle), self._members[vehicle].vehicle.drive
        return timeline if timeline and drive and timeline.cabin is drive.senses.cabin else None

    def _take(self, vehicle: str, _: PlainSample) -> None:
        drive = self._members[vehicle].vehicle.drive
        if drive is None or (cabin := drive.senses.cabin) is None:
            return
        cell, into_it = divmod(cabin.now, self._cell)
        timeline = self._current(vehicle)
        if timeline is None:
            timeline = self._timelines[vehicle] = _Timeline(cabin, cell)
        bits = _BITS[cabin.gaze or "no_gaze"] | _BITS.get(drive.senses.held.automation, 0)
        timeline.mark(cell, not into_it, bits | cabin.hands_off.on * _BITS["hands_off"])
