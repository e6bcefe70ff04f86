"""Lets go of the cars that have left a scene, so that a long log may have any number."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator

from monitor.readings import Reading


def with_departures(readings: Iterable[Reading], max_gap: float) -> Iterator[Reading]:
    """For readings in the order of time. A car has left once it would start a new drive."""
    seen: OrderedDict[str, float] = OrderedDict()
    for reading in readings:
        if reading.sample is None:
            yield reading
            continue
        now, ended = reading.sample.t, []
        while seen and round(abs(now - next(iter(seen.values()))), 6) > max_gap:
            ended.append(seen.popitem(last=False)[0])
        seen[reading.vehicle] = now
        seen.move_to_end(reading.vehicle)
        yield reading._replace(ended=tuple(ended)) if ended else reading
