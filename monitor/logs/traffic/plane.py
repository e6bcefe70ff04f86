"""Neighbours where there are no lanes to go by: each car lays a road along its own heading."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from monitor.logs.traffic.contact import Box, time_to_contact
from monitor.logs.traffic.neighbours import Car, Frame
from monitor.logs.traffic.points import STANDING, Point
from monitor.settings import Settings

_SAME_WAY, _ONCOMING = math.radians(45), math.radians(135)
_CAR_WIDTH, _WALKER_SIZE = 1.8, 0.5


class Body(NamedTuple):
    id: str
    x: float
    y: float
    heading: float | None
    speed: float
    curvature: float | None
    length: float
    width: float
    walks: bool
    towed_by: str | None = None


def body_of(point: Point, settings: Settings) -> Body | None:
    if point.x is None or point.y is None or point.speed is None:
        return None
    shift, heading, turn = point.to_centre or 0, point.heading or 0, point.yaw_rate
    return Body(
        point.vehicle,
        point.x + shift * math.cos(heading),
        point.y + shift * math.sin(heading),
        point.heading,
        point.speed,
        turn / point.speed if turn is not None and point.speed > STANDING else None,
        point.length or (_WALKER_SIZE if point.walks else settings.files.car_length),
        point.width or (_WALKER_SIZE if point.walks else _CAR_WIDTH),
        point.walks,
        point.towed_by,
    )


class Plane:
    """All road users at one moment, in squares as wide as the reach."""

    def __init__(self, bodies: Iterable[Body], settings: Settings) -> None:
        self._files, self._lane_width = settings.files, settings.traffic.lane_width
        self._squares: dict[tuple[int, int], list[Body]] = defaultdict(list)
        for body in bodies:
            self._squares[self._square(body)].append(body)

    def _square(self, body: Body) -> tuple[int, int]:
        return int(body.x // self._files.reach), int(body.y // self._files.reach)

    def _near(self, body: Body) -> Iterator[Body]:
        column, row = self._square(body)
        for square in itertools.product(range(column - 1, column + 2), range(row - 1, row + 2)):
            yield from self._squares.get(square, ())

    def objects(self, body: Body) -> list[dict[str, Any]] | None:
        """None for one that has not yet shown which way it faces."""
        if body.heading is None:
            return None
        cars = [Car(body.id, None, 0, body.length / 2, body.length, body.speed)]
        sides = {}
        for other in self._near(body):
            is_ours = other is body or other.towed_by == body.id
            if not is_ours and (placed := self._place(body, body.heading, other)):
                cars.append(placed[0])
                sides[other.id] = round(placed[1], 3)
        found = Frame(cars, self._files).objects(cars[0])
        return [it | {"lateral": sides[it["id"]]} for it in found]

    def _place(self, body: Body, heading: float, other: Body) -> tuple[Car, float] | None:
        """`other` on the road of `body`, and how far to the left. None if it is no neighbour."""
        dx, dy = other.x - body.x, other.y - body.y
        ahead = dx * math.cos(heading) + dy * math.sin(heading)
        turned = 0 if other.heading is None else math.remainder(other.heading - heading, math.tau)
        if abs(turned) > _ONCOMING and abs(other.speed) > STANDING and not other.walks:
            return None
        # The road bends between two cars as far as both their headings and their turning say.
        curvatures = [it for it in (body.curvature, other.curvature) if it is not None] or [0]
        bend = sorted((0, turned, ahead * sum(curvatures) / len(curvatures)))[1]
        follows = abs(turned - bend) < _SAME_WAY and not other.walks
        if not follows or other.heading is None:
            bend = 2 * math.asin(max(-1, min(ahead * (body.curvature or 0) / 2, 1)))
        axis = heading + bend / 2  # the chord of that bend
        along = dx * math.cos(axis) + dy * math.sin(axis)
        left = dy * math.cos(axis) - dx * math.sin(axis)
        if bend:
            along *= bend / 2 / math.sin(bend / 2)
        if not follows:
            theirs = Box(along, left, turned - bend, other.speed, other.length, other.width)
            car = _in_the_way(body, other, theirs)
            return (car, left) if car else None
        lane = round(left / self._lane_width)
        if abs(lane) > 1:
            return None
        is_clear = abs(left) > (body.width + other.width) / 2 and abs(along) < body.length
        is_level = abs(along) <= (body.length + other.length) / 2
        if not lane and (is_clear or (is_level and not _touch(body, other))):
            lane = 1 if left > 0 else -1  # alongside, which in our own lane would mean contact
        speed = other.speed * math.cos(turned - bend)
        return Car(other.id, None, lane, along + other.length / 2, other.length, speed), left


def _box(body: Body, other: Body) -> Box:
    """One that has not shown which way it faces is taken to face as the other does."""
    heading = (other.heading or 0) if body.heading is None else body.heading
    return Box(body.x, body.y, heading, body.speed, body.length, body.width)


def _touch(body: Body, other: Body) -> bool:
    return time_to_contact(_box(body, other), _box(other, body)) == 0


def _in_the_way(body: Body, other: Body, theirs: Box) -> Car | None:
    """One that crosses or walks, as a car in our lane that has the same time to collision.

    `theirs` is its place on our road. If we are not closing in, it counts while it blocks the road.
    """
    ours = Box(0, 0, 0, body.speed, body.length, body.width)
    closing = body.speed - theirs.speed_along(0)
    if closing > 0:
        time = time_to_contact(ours, theirs)
        if time == 0:  # straightening a bend can push bodies together that are apart
            time = time_to_contact(_box(body, other), _box(other, body))
        # One that comes fast from the side is still far off, however slowly we close in.
        closing = max(closing, math.hypot(closing, theirs.speed_along(math.pi / 2)) / 2)
        gap = None if time is None else closing * time
    else:
        gap = time_to_contact(ours._replace(speed=1), theirs._replace(speed=0))
        if gap == 0 and (theirs.x < 0 or not _touch(body, other)):
            return None
    if gap is None:
        return None
    length = 2 * theirs.half_extent(0)
    return Car(other.id, None, 0, body.length / 2 + gap + length, length, body.speed - closing)
