"""A track's heading, speed and accelerations in the vehicle's own frame."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

from monitor.logs.traffic.conventions import Conventions, given_speed
from monitor.logs.traffic.points import STANDING, Point

_HALF_WINDOW = 0.2
"""s each way over which a rate is taken, so that rounded values do not make it jump."""
_MOST_IN_HALF = 500


def own_motion(track: Iterable[Point], found: Conventions, max_gap: float) -> Iterator[Point]:
    """For one track in the order of time. `heading` comes out in rad from x towards y."""
    return _with_rates(_with_velocity(track, found, max_gap), max_gap)


def _windows(track: Iterable[Point], max_gap: float) -> Iterator[tuple[Point, Point, Point]]:
    """Each point between an earlier and a later one. At an end, it stands in for them itself."""
    past: deque[Point] = deque(maxlen=_MOST_IN_HALF)
    coming: deque[Point] = deque()

    def advance() -> tuple[Point, Point, Point]:
        last, point = coming[-1], coming.popleft()
        while len(past) > 1 and point.t - past[1].t >= _HALF_WINDOW - 1e-6:
            past.popleft()
        past.append(point)
        return past[0], point, last

    for point in track:
        if coming and point.t - coming[-1].t > max_gap + 1e-6:
            while coming:
                yield advance()
            past.clear()
        coming.append(point)
        while point.t - coming[0].t >= _HALF_WINDOW - 1e-6 or len(coming) > _MOST_IN_HALF:
            yield advance()
    while coming:
        yield advance()


def _with_velocity(track: Iterable[Point], found: Conventions, max_gap: float) -> Iterator[Point]:
    heading = None
    for before, point, after in _windows(track, max_gap):
        speed, vx, vy = given_speed(point), point.vx, point.vy or 0
        if vx is None or not found.world_velocity:
            point, vx = point._replace(ax=None, ay=None), None  # their axes are in doubt too
            if after.t > before.t and after.x is not None and before.x is not None:
                vx = (after.x - before.x) / (after.t - before.t)
                vy = ((after.y or 0) - (before.y or 0)) / (after.t - before.t)
        if point.heading is not None and found.heading:
            heading = found.heading(point.heading)
            if point.speed is None and vx is not None:
                forward = vx * math.cos(heading) + vy * math.sin(heading)
                speed = forward if speed is None else math.copysign(speed, forward + STANDING)
        elif vx is not None:
            speed = math.hypot(vx, vy) if speed is None else speed
            if abs(speed) >= STANDING and (vx or vy):
                heading = math.atan2(vy, vx) + math.pi * (speed < 0)
        yield point._replace(heading=heading, speed=speed)


def _with_rates(track: Iterable[Point], max_gap: float) -> Iterator[Point]:
    for before, point, after in _windows(track, max_gap):
        span, heading, turn = after.t - before.t, point.heading, point.yaw_rate
        if turn is None and span and before.heading is not None and after.heading is not None:
            turn = math.remainder(after.heading - before.heading, math.tau) / span
        along = across = None
        if point.ax is not None and heading is not None:
            cos, sin = math.cos(heading), math.sin(heading)
            along = point.ax * cos + (point.ay or 0) * sin
            across = None if point.ay is None else point.ay * cos - point.ax * sin
        elif span and before.speed is not None and after.speed is not None:
            along = (after.speed - before.speed) / span
            across = None if turn is None or point.speed is None else turn * point.speed
        yield point._replace(
            accel_long=along if point.accel_long is None else point.accel_long,
            accel_lat=across if point.accel_lat is None else point.accel_lat,
            yaw_rate=turn,
        )
