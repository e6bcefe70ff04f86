"""Where the other vehicles are."""

import math
from collections.abc import Iterable

from monitor.sensing.tracks import Track
from monitor.telemetry import PlainObject

Place = tuple[float, float, int, object]
"""A vehicle's gap, relative speed, lane and id. Lane 0 is ours, and +1 the next to the left."""


def places_of(objects: Iterable[PlainObject], lane_width: float) -> list[Place]:
    places: list[Place] = []
    for other in objects:
        if (lane := other.lane_offset) is None:
            lane = round((other.lateral or 0.0) / lane_width)
        places.append((other.gap, other.rel_speed, lane, other.id))
    return places


def nearest_ahead(places: Iterable[Place]) -> tuple[float, float]:
    """The gap and the relative speed of the lead in our lane. Infinite and NaN if there is none."""
    nearest, its_speed = math.inf, math.nan
    for gap, rel_speed, lane, _ in places:
        if not lane and 0.0 <= gap <= nearest and (gap < nearest or rel_speed < its_speed):
            nearest, its_speed = gap, rel_speed
    return nearest, its_speed


def places_of_tracks(tracks: Iterable[Track], lane_width: float) -> list[Place]:
    return [(it.gap, it.rel_speed, round(it.lateral / lane_width), it.id) for it in tracks]
