"""Gives each row its own time, where the stamps are coarser than the rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from monitor.errors import InputError
from monitor.readings import Reading
from monitor.sources.source import Source

_MOST_WAITING = 100_000


@dataclass(slots=True)
class _Stamp:
    """One vehicle's rows with its latest stamp."""

    t: float
    rows: list[Reading] = field(default_factory=list)
    tick: float = math.inf
    """s. The clock's shortest step so far."""
    spacing: float = math.inf
    """s between the rows of the stamp before."""

    def release(self, following: float | None) -> Iterator[Reading]:
        """Before a pause or the end, a stamp may be only part full, so the pace is kept."""
        step = math.inf if following is None or following < self.t else following - self.t
        self.tick = min(self.tick, step)
        rows, self.rows = self.rows, []
        even = self.tick / max(len(rows), 1)
        self.spacing = min(even, self.spacing) if step > 1.5 * self.tick else even
        spacing = self.spacing if self.spacing < math.inf else 0
        for place, row in enumerate(rows):
            assert row.sample is not None
            t = round(self.t + place * spacing, 6)
            yield row._replace(sample=row.sample.model_copy(update={"t": t}))


def spread(readings: Iterator[Reading], source: Source) -> Iterator[Reading]:
    """A vehicle's rows that share a stamp are spaced evenly from there to the next stamp."""
    stamps: dict[str, _Stamp] = {}
    waiting = 0

    def rest() -> Iterator[Reading]:
        for stamp in stamps.values():
            yield from stamp.release(None)
        stamps.clear()

    try:
        for reading in readings:
            if reading.sample is None or source.is_recording:
                yield reading
                continue
            t = reading.sample.t
            stamp = stamps.get(reading.vehicle) or stamps.setdefault(reading.vehicle, _Stamp(t))
            if t != stamp.t:
                waiting -= len(stamp.rows)
                yield from stamp.release(t)
                stamp.t = t
            stamp.rows.append(reading)
            if (waiting := waiting + 1) > _MOST_WAITING:  # of vehicles that have left
                waiting = 0
                yield from rest()
    except InputError:
        yield from rest()
        raise
    yield from rest()
