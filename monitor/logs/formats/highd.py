"""highD: a straight motorway along x, filmed from above.

x is a box's left edge and `width` its length. y points down, and lanes are numbered from the top,
where traffic goes west.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

from monitor.containers.table import Table
from monitor.logs.columns import Columns
from monitor.logs.file import LogFile, as_vehicle_id
from monitor.logs.formats.tracks import columns_spelt, with_t_and_speed
from monitor.logs.traffic.moments import stated_lanes
from monitor.logs.traffic.neighbours import Car, Frame, with_leader
from monitor.logs.traffic.points import Point, read_points
from monitor.logs.traffic.scenes import on_a_plane, read_scenes
from monitor.readings import Item, Notice

_NAMES = {
    "vehicle": "id",
    "frame": "frame",
    "x": "x",
    "y": "y",
    "length": "width",
    "width": "height",
    "vx": "xvelocity",
    "vy": "yvelocity",
    "ax": "xacceleration",
    "ay": "yacceleration",
    "lane": "laneid",
    "leader": "precedingid",
    "leader_gap": "dhw",
    "leader_vx": "precedingxvelocity",
}
_MOVING = 1.0
"""m/s, from which the sign of a velocity tells the carriageway."""


def columns(header: list[str]) -> Columns:
    found = columns_spelt(header, _NAMES)
    is_ours = found.keys() >= {"vehicle", "frame", "x", "vx"}
    return with_t_and_speed(found) if is_ours and found.keys() & {"lane", "width"} else {}


def read(file: LogFile, table: Table) -> Iterator[Item]:
    found = columns_spelt(table.header, _NAMES)
    road = _Road(stated_lanes(file))

    def rows() -> Iterator[Point | Notice]:
        for row in read_points(file, table, {"": found}):
            if isinstance(row, Point):
                road.note_lane(row)
            yield _centred(row) if isinstance(row, Point) else row
        yield from (file.doubt("lanes", it) for it in road.doubts())

    surroundings = partial(_in_lanes, road) if "lane" in found else on_a_plane
    return read_scenes(file, rows(), surroundings, in_frames=True)


class _Road:
    """The lanes of both carriageways, from the stated number and the ids that are driven in.

    The ids count the upper verge and the central reserve too: 2, 3, 4 go west, and 6, 7, 8 east.
    """

    def __init__(self, stated: int) -> None:
        self.stated = stated
        self._west: set[int] = set()
        self._east: set[int] = set()

    def note_lane(self, point: Point) -> None:
        if point.lane is not None and point.vx and abs(point.vx) > _MOVING:
            (self._east if point.vx > 0 else self._west).add(int(point.lane))

    @cached_property
    def _lanes(self) -> tuple[int, int]:
        """Westbound and eastbound, once all rows are seen."""
        room = min(self._east) - 3 if self._east else self.stated
        west = max(min(self.stated, room), max(self._west, default=0) - 1, 1)
        return west, max(self.stated, max(self._east, default=0) - west - 2)

    def place(self, car: Car) -> dict[str, int]:
        west, east = self._lanes
        if car.road == 1:
            return {"lanes": east, "lane": max(car.lane + west + east + 3, 1)}
        return {"lanes": west, "lane": max(car.lane - 1, 1)}

    def doubts(self) -> Iterator[str]:
        if self.stated and self._east and (slow := sum(self._lanes) + 2) > max(self._east):
            yield (
                f"lanes = {self.stated} makes laneId {slow} the slow lane going east, but nobody "
                "drives in it. If the carriageways differ, give the smaller number as "
                "constants.lanes"
            )


def _centred(point: Point) -> Point:
    """Placed by its middle, with y pointing up."""
    return point._replace(
        x=(point.x or 0) + (point.length or 0) / 2,
        y=point.y and -point.y - (point.width or 0) / 2,
        vy=point.vy and -point.vy,
        ay=point.ay and -point.ay,
    )


def _car(file: LogFile, point: Point) -> Car | None:
    if point.heading is None or point.lane is None:
        return None
    way = 1 if math.cos(point.heading) > 0 else -1
    length = point.length or file.settings.files.car_length
    front = way * (point.x or 0) + length / 2
    return Car(point.vehicle, way, -way * int(point.lane), front, length, way * (point.vx or 0))


def _in_lanes(road: _Road, file: LogFile, moment: list[Point]) -> Iterator[dict[str, Any]]:
    cars = [_car(file, point) for point in moment]
    frame = Frame(filter(None, cars), file.settings.files)
    for point, car in zip(moment, cars, strict=True):
        if not car:
            yield {}
            continue
        objects, name = frame.objects(car), as_vehicle_id(point.leader or "0")
        measured = point.length and any(other["id"] == name for other in objects)
        if name != "0" and not measured and point.leader_gap and point.leader_vx is not None:
            speed = point.leader_vx * (1 if car.road == 1 else -1)
            objects = with_leader(objects, name, max(point.leader_gap, 0), speed - car.speed)
        yield {"objects": objects} | (road.place(car) if road.stated else {})
