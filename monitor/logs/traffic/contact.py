"""When two rectangles touch, if each keeps its velocity."""

import math
from typing import NamedTuple


class Box(NamedTuple):
    x: float
    y: float
    heading: float
    speed: float
    """m/s along its heading."""
    length: float
    width: float

    def half_extent(self, direction: float) -> float:
        """m from its middle to its edge, as its shadow on a line in that direction shows."""
        angle = self.heading - direction
        return (abs(self.length * math.cos(angle)) + abs(self.width * math.sin(angle))) / 2

    def speed_along(self, direction: float) -> float:
        return self.speed * math.cos(self.heading - direction)


def time_to_contact(one: Box, other: Box) -> float | None:
    """0 if they touch now, and None if they never will.

    Rectangles touch just while their shadows overlap in all four directions of their sides.
    """
    first, last = 0.0, math.inf
    for way in (one.heading, one.heading + math.pi / 2, other.heading, other.heading + math.pi / 2):
        apart = (other.x - one.x) * math.cos(way) + (other.y - one.y) * math.sin(way)
        reach = one.half_extent(way) + other.half_extent(way)
        rate = other.speed_along(way) - one.speed_along(way)
        if abs(rate) > 1e-9:
            begin, end = sorted(((-reach - apart) / rate, (reach - apart) / rate))
            first, last = max(first, begin), min(last, end)
        elif abs(apart) > reach:
            return None
        if first > last:
            return None
    return first
