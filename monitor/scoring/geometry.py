"""What a list of objects says about TTC, surrounding vehicles and free lanes."""

import math
from collections.abc import Iterable

from monitor.sensing.places import Place
from monitor.settings.core import Traffic

LEFT, RIGHT = 1, -1


def survey(places: Iterable[Place], traffic: Traffic) -> tuple[float, int, set[int]]:
    """The TTC, the count of surrounding vehicles, and the offsets of the lanes that they block."""
    ttc, surrounding, blocked = math.inf, 0, set()
    reach = traffic.surrounding_time
    for gap, rel_speed, lane, _ in places:
        if lane:
            if lane != LEFT and lane != RIGHT:
                continue
        elif gap >= 0.0 > rel_speed:  # in our own lane, a gap of 0 is contact
            ttc = ttc if ttc < (its := gap / -rel_speed) else its
        span = reach * rel_speed  # with either sign
        if gap == 0.0 or -span < gap < span or span < gap < -span:
            surrounding += 1
            falling_back = gap < 0.0 and rel_speed < 0.0
            if not falling_back:
                blocked.add(lane)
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
