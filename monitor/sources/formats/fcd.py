"""SUMO's floating car data, as `--fcd-output` writes it."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from monitor.errors import InputError, quoted
from monitor.readings import Reading
from monitor.sources.departures import with_departures
from monitor.sources.markup import Tag, tags
from monitor.sources.neighbours import Car, Frame, as_object
from monitor.sources.source import Source, as_vehicle_id
from monitor.sources.streams import repaired
from monitor.sources.times import AmbiguousTimeError, Clock

Lane = tuple[object, int]

_ATTRIBUTES = {"speed": "speed", "acceleration": "accel_long", "accelerationLat": "accel_lat"}
_MAX_HOPS = 16


def read(source: Source, text: Iterator[str]) -> Iterator[Reading]:
    return with_departures(_steps(source, text), source.settings.drives.max_gap)


def _steps(source: Source, text: Iterator[str]) -> Iterator[Reading]:
    events = tags(map(repaired, text), source.path, source.settings)
    root = next(events).name
    if root != "fcd-export":
        raise InputError(
            f"{source.path} is XML with the root {quoted(root)}, not SUMO's fcd-export"
        )
    limit = source.settings.limits.vehicles
    roads, clock = _Roads(source), Clock(None)
    time: Any = None
    vehicles: list[Tag] = []
    for tag in events:
        if tag.name == "vehicle" and tag.attributes is not None:
            vehicles.append(tag)
            if len(vehicles) > limit:
                raise InputError(f"{source.path}:{tag.line}: a step has over {limit:,} vehicles")
        elif tag.name == "timestep" and tag.attributes is not None:
            time = tag.attributes.get("time")
            if time and ":" in time:  # --human-readable-time
                with contextlib.suppress(AmbiguousTimeError):
                    time = time if (seconds := clock.read(time)) is None else seconds
        elif tag.name == "timestep":
            yield from roads.step(time, vehicles)
            vehicles = []


def _number(text: Any) -> float:
    """NaN for what is no finite number."""
    try:
        return float(text) + 0 * float(text)
    except (TypeError, ValueError):
        return math.nan


def _same_way(one: Lane, other: Lane) -> bool:
    """Whether cars that came from one lane went the same way, for all that the file shows.

    A car may change lane as it passes, or cross a junction's inner lane (`:name`) unseen.
    """
    inner = [str(edge).startswith(":") for edge, _ in (one, other)]
    return one[0] == other[0] or inner[0] != inner[1]


class _Roads:
    """The file has no network, so which lane leads to which is learnt from the cars that pass."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._time = math.nan
        self._cars: dict[str, Car] = {}
        self._next: dict[Lane, tuple[Lane, float] | None] = {}
        """The lane that follows, and how far on it starts. None where cars went different ways."""
        self._ends: dict[object, float] = {}

    def step(self, time: Any, vehicles: list[Tag]) -> Iterator[Reading]:
        source = self._source
        given = [tag.attributes or {} for tag in vehicles]
        cars = [self._car(attributes) for attributes in given]
        self._learn(_number(time), [car for car in cars if car])
        frame = Frame(self._cars.values(), source.settings.files)
        lanes = int(float(source.profile.constants.get("lanes", 0)))
        for tag, attributes, car in zip(vehicles, given, cars, strict=True):
            fields: dict[str, Any] = {"t": time, "vehicle": as_vehicle_id(attributes.get("id", ""))}
            fields |= {field: attributes.get(name) for name, field in _ATTRIBUTES.items()}
            if car:
                fields |= {"lane": car.lane + 1, "objects": self._objects(frame, car, attributes)}
                if lanes:
                    fields["density"] = frame.density(car, lanes, 0, self._ends[car.road])
            yield source.reading(tag.line, fields)

    def _car(self, attributes: dict[str, str]) -> Car | None:
        edge, _, index = attributes.get("lane", "").rpartition("_")
        front, speed = _number(attributes.get("pos")), _number(attributes.get("speed"))
        if math.isnan(front + speed) or not (index.isdecimal() and len(index) < 3):
            return None
        name, length = (
            as_vehicle_id(attributes.get("id", "")),
            self._source.settings.files.car_length,
        )
        return Car(name, edge, int(index), front, length, speed)

    def _learn(self, time: float, cars: list[Car]) -> None:
        step = time - self._time
        for car in cars:
            self._ends[car.road] = max(self._ends.get(car.road, 0), car.front)
            before = self._cars.get(car.id)
            if before and before.road != car.road and step > 0:
                old, new = (before.road, before.lane), (car.road, car.lane)
                link = (new, before.front + car.speed * step - car.front)
                known = self._next.setdefault(old, link)
                if known:
                    self._next[old] = link if _same_way(known[0], new) else None
        self._time, self._cars = time, {car.id: car for car in cars}

    def _objects(self, frame: Frame, car: Car, attributes: dict[str, str]) -> list[dict[str, Any]]:
        objects = frame.objects(car)
        gap, speed = _number(attributes.get("leaderGap")), _number(attributes.get("leaderSpeed"))
        if attributes.get("leaderID") and gap >= 0 and speed >= 0:  # SUMO knows the true lengths
            name = as_vehicle_id(attributes["leaderID"])
            leader = {"id": name, "gap": gap, "rel_speed": speed - car.speed, "lane_offset": 0}
            return [leader, *(other for other in objects if other["id"] != name)]
        if frame.lane(car.road, car.lane)[-1:] == [car] and (ahead := self._beyond(frame, car)):
            objects.append(as_object(car, ahead))
        return objects

    def _beyond(self, frame: Frame, car: Car) -> Car | None:
        """The next car after the end of this one's lane, placed as if the lane went on."""
        lane: Lane = (car.road, car.lane)
        start, horizon = 0.0, car.front + self._source.settings.files.reach
        for _ in range(_MAX_HOPS):
            if not (link := self._next.get(lane)) or (start := start + link[1]) > horizon:
                break
            lane = link[0]
            for other in frame.lane(*lane)[:1]:
                if other is car or start + other.front > horizon:
                    return None
                return other._replace(lane=car.lane, front=start + other.front)
        return None
