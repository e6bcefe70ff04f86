"""What the formats share that give many vehicles, moment after moment."""

import itertools
import math
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Protocol, TypeVar

from monitor.errors import InputError
from monitor.logs.file import LogFile
from monitor.readings import DriveEnded, Item, Readings


class _HasLine(Protocol):
    @property
    def line(self) -> int: ...


_Row = TypeVar("_Row", bound=_HasLine)


class Duplicates:
    """Drops the rows that repeat the one before, and counts them."""

    def __init__(self) -> None:
        self.count = 0
        self.first_line = math.inf

    def without(self, rows: Iterable[_Row], same: str) -> Iterator[_Row]:
        for _, alike in itertools.groupby(rows, attrgetter(same)):
            for place, row in enumerate(alike):
                if place == 0:
                    yield row
                else:
                    self.count += 1
                    self.first_line = min(self.first_line, row.line)


def one_frame(file: LogFile, rows: Iterable[_Row]) -> list[_Row]:
    limit = file.settings.limits.vehicles
    frame = list(itertools.islice(rows, limit + 1))
    if len(frame) > limit:
        raise InputError(f"{file.path}: a frame has over {limit:,} vehicles")
    return frame


def stated_lanes(file: LogFile, otherwise: int = 0) -> int:
    return int(float(file.profile.constants.get("lanes", otherwise)))


def with_departures(items: Iterable[Item], max_gap: float) -> Iterator[Item]:
    """Lets go of the cars that have left, so that a long log may have any number.

    Samples come one by one, in the order of time. A car has left once it would start a new drive.
    """
    seen: OrderedDict[str, float] = OrderedDict()
    for item in items:
        if isinstance(item, Readings):
            [sample] = item.samples
            now = sample.t
            while seen and round(abs(now - next(iter(seen.values()))), 6) > max_gap:
                yield DriveEnded(seen.popitem(last=False)[0])
            seen[item.vehicle] = now
            seen.move_to_end(item.vehicle)
        yield item
