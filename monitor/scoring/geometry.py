"""What a list of objects says about TTC, surrounding vehicles and free lanes."""

import math
from collections.abc import Iterable

from monitor.sensing.tracks import Track
from monitor.settings.core import Traffic
from monitor.telemetry import TrafficObject

LEFT, RIGHT = 1, -1


def lane_offset(other: TrafficObject | Track, lane_width: float) -> int:
    """The object's lane: 0 is ours, +1 the next to the left."""
    if other.lane_offset is not None:
        return other.lane_offset
    return round((other.lateral or 0) / lane_width)


def survey(
    objects: Iterable[TrafficObject | Track], traffic: Traffic
) -> tuple[float, int, set[int]]:
    """The TTC, the count of surrounding vehicles, and the offsets of the lanes that they block."""
    ttc, surrounding, blocked = math.inf, 0, set()
    lane_width, reach = traffic.lane_width, traffic.surrounding_time
    for other in objects:
        if (offset := other.lane_offset) is None:  # `lane_offset`, without a call for each object
            offset = round((other.lateral or 0) / lane_width)
        if not RIGHT <= offset <= LEFT:
            continue
        gap, rel_speed = other.gap, other.rel_speed
        if offset == 0 and gap >= 0.0 > rel_speed:  # in our own lane, a gap of 0 is contact
            ttc = ttc if ttc < (its := gap / -rel_speed) else its
        if gap == 0.0 or abs(gap) < reach * abs(rel_speed):
            surrounding += 1
            falling_back = gap < 0.0 and rel_speed < 0.0
            if not falling_back:
                blocked.add(offset)
    return ttc, surrounding, blocked


def available_lanes(
    lane: int | None, lanes: int | None, blocked: set[int] | frozenset[int], traffic: Traffic
) -> int | None:
    """Our lane, and each neighbour of it that exists and is free. None if the road is unknown."""
    if lanes == 1:
        return 1
    if lane is None or lanes is None:
        return None
    fast_side = LEFT if traffic.keep == "right" else RIGHT
    return (
        1 + (lane < lanes and fast_side not in blocked) + (lane > 1 and -fast_side not in blocked)
    )
