"""What a table's numbers mean, as its own positions show: frame rate, axes and headings."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from monitor.logs.traffic.points import STANDING, Point

Heading = Callable[[float], float]
"""Takes a heading as it is written, and gives rad from x towards y."""

_HEADINGS: tuple[Heading, ...] = (
    lambda it: it,
    math.radians,
    lambda it: math.pi / 2 - math.radians(it),  # a compass, as in SUMO
    lambda it: math.pi / 2 - it,
    lambda it: -it,
    lambda it: -math.radians(it),
    lambda it: math.radians(it) + math.pi / 2,
    lambda it: it + math.pi / 2,
)
_AGREEMENT = 0.9
"""The mean cosine to the direction of travel from which a column is believed."""


class Conventions(NamedTuple):
    time_unit: float | None
    """Seconds in one unit of `t`, by distance over speed. None if that cannot be told."""
    heading: Heading | None
    """None if no convention fits."""
    world_velocity: bool
    """Whether vx and vy lie along x and y, and not along the vehicle."""


def given_speed(point: Point) -> float | None:
    if point.speed is not None or point.vx is None:
        return point.speed
    return math.hypot(point.vx, point.vy or 0)


def conventions_of(points: Iterable[Point]) -> Conventions:
    """For points in the order of track and time."""
    fits = [0.0] * len(_HEADINGS)
    by_position = by_speed = with_heading = with_velocity = velocity_fit = widest = 0.0
    for a, b in itertools.pairwise(points):
        widest = max(widest, abs(b.heading or 0))
        if a[:2] != b[:2] or a.t == b.t or a.x is None or b.x is None:
            continue
        dx, dy = b.x - a.x, (b.y or 0) - (a.y or 0)
        step, direction = math.hypot(dx, dy), math.atan2(dy, dx)
        first, second = given_speed(a), given_speed(b)
        if first is not None and second is not None:
            if (speed := abs(first + second) / 2) < STANDING:
                continue
            by_position, by_speed = by_position + step, by_speed + speed * (b.t - a.t)
            direction += math.pi * (second < 0)
        if b.heading is not None:
            with_heading += step
            for index, convert in enumerate(_HEADINGS):
                fits[index] += step * math.cos(convert(b.heading) - direction)
        if b.vx is not None:
            with_velocity += step
            velocity_fit += step * math.cos(math.atan2(b.vy or 0, b.vx) - math.atan2(dy, dx))
    best = fits.index(max(fits)) if with_heading else int(widest > math.tau)
    return Conventions(
        by_position / by_speed if by_speed else None,
        _HEADINGS[best] if fits[best] >= _AGREEMENT * with_heading else None,
        velocity_fit >= _AGREEMENT * with_velocity,
    )
