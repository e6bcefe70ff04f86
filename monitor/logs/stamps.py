"""Gives each row its own time, where the stamps are coarser than the rows."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from monitor.containers.table import runs
from monitor.logs.file import Layout
from monitor.readings import Item, Readings

_MOST_WAITING = 100_000


@dataclass(slots=True)
class _Stamp:
    """One vehicle's rows with its latest stamp."""

    t: float
    rows: list[Readings] = field(default_factory=list)
    count: int = 0
    tick: float = math.inf
    """s. The clock's shortest step so far."""
    spacing: float = math.inf
    """s between the rows of the stamp before."""

    def release(self, following: float | None) -> list[Readings]:
        """Before a pause or the end, a stamp may be only part full, so the pace is kept."""
        step = math.inf if following is None or following < self.t else following - self.t
        self.tick = min(self.tick, step)
        even = self.tick / max(self.count, 1)
        rows, self.rows, self.count = self.rows, [], 0
        self.spacing = min(even, self.spacing) if step > 1.5 * self.tick else even
        spacing = self.spacing if self.spacing < math.inf else 0
        for place, sample in enumerate(sample for it in rows for sample in it.samples):
            sample.t = round(self.t + place * spacing, 6)
        return rows


def spread(items: Iterable[Item]) -> Iterator[Item]:
    """A vehicle's rows that share a stamp are spaced evenly from there to the next stamp."""
    stamps: dict[str, _Stamp] = {}
    waiting, is_recording = 0, False

    def rest() -> Iterator[Readings]:
        for stamp in stamps.values():
            yield from stamp.release(None)
        stamps.clear()

    for item in items:
        if isinstance(item, Layout):
            is_recording = item.is_recording
        if not isinstance(item, Readings) or is_recording:
            yield item
            continue
        for t, run in runs([it.t for it in item.samples]):
            stamp = stamps.get(item.vehicle) or stamps.setdefault(item.vehicle, _Stamp(t))
            if t != stamp.t:
                waiting -= stamp.count
                yield from stamp.release(t)
                stamp.t = t
            stamp.rows += item.part(run.start, run.stop)
            stamp.count += run.stop - run.start
            waiting += run.stop - run.start
            if waiting > _MOST_WAITING:  # of vehicles that have left
                waiting = 0
                yield from rest()
    yield from rest()
