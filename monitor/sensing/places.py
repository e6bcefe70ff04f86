"""Where the other vehicles are. Plain tuples, since a model's attributes are slow to read."""

from collections.abc import Iterable

from monitor.sensing.tracks import Track
from monitor.telemetry import TrafficObject

Place = tuple[float, float, int, object]
"""A vehicle's gap, relative speed, lane and id. Lane 0 is ours, and +1 the next to the left."""


def places_of(objects: Iterable[TrafficObject], lane_width: float) -> list[Place]:
    places: list[Place] = []
    for other in objects:
        given = other.__dict__
        if (lane := given["lane_offset"]) is None:
            lane = round(given["lateral"] / lane_width)
        places.append((given["gap"], given["rel_speed"], lane, given["id"]))
    return places


def places_of_tracks(tracks: Iterable[Track], lane_width: float) -> list[Place]:
    return [(it.gap, it.rel_speed, round(it.lateral / lane_width), it.id) for it in tracks]
