"""What a list of objects says about TTC, surrounding vehicles and free lanes."""

import math
from collections.abc import Iterable

from monitor.sensing.places import Place
from monitor.settings.core import Traffic

LEFT, RIGHT = 1, -1


class Geometry:
    """The settings for traffic, made ready for use."""

    def __init__(self, traffic: Traffic) -> None:
        self.fast_side = LEFT if traffic.keep == "right" else RIGHT
        self._surrounding_time = float(traffic.surrounding_time)

    def conditions(self, places: Iterable[Place]) -> tuple[float, int, tuple[int, ...]]:
        """The TTC, the count of surrounding vehicles, and the offsets of the lanes they block."""
        ttc, surrounding = math.inf, 0
        blocked: tuple[int, ...] = ()
        for gap, rel_speed, lane, _ in places:
            if lane:
                if lane != LEFT and lane != RIGHT:
                    continue
            elif gap >= 0.0 > rel_speed:  # in our own lane, a gap of 0 is contact
                ttc = ttc if ttc < (its := gap / -rel_speed) else its
            if abs(gap) < self._surrounding_time * abs(rel_speed) or gap == 0.0:
                surrounding += 1
                falling_back = gap < 0.0 and rel_speed < 0.0
                if not (falling_back or lane in blocked):
                    blocked += (lane,)
        return ttc, surrounding, blocked

    def available_lanes(self, lane: int | None, lanes: int, blocked: tuple[int, ...]) -> int | None:
        """Our lane, and each neighbour of it that exists and is free. None if it is unknown."""
        if lanes == 1:
            return 1
        if lane is None:
            return None
        faster = lane < lanes and self.fast_side not in blocked
        slower = lane > 1 and -self.fast_side not in blocked
        return 1 + faster + slower
