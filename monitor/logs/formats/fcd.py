"""SUMO's floating car data, as `--fcd-output` writes it: XML, CSV or Parquet."""

import contextlib
import itertools
import math
from collections.abc import Generator, Iterator
from operator import attrgetter
from typing import Any, NamedTuple

from monitor.containers.table import Table
from monitor.errors import InputError, quoted
from monitor.logs.columns import Columns
from monitor.logs.file import LogFile
from monitor.logs.store import Store, temporary_store
from monitor.logs.traffic.moments import stated_lanes, with_departures
from monitor.logs.traffic.neighbours import Car, Frame, as_object, with_leader
from monitor.logs.traffic.points import is_no_driver
from monitor.notation.times import AmbiguousTimeError, Clock
from monitor.profiles.model import Entry
from monitor.readings import Item, Note, Notice

Lane = tuple[object, int]


class _Row(NamedTuple):
    line: int
    t: Any
    id: Any
    type: Any
    edge: Any
    lane: Any
    pos: Any
    speed: Any
    accel_long: Any
    accel_lat: Any
    leader: Any
    leader_gap: Any
    leader_speed: Any


_RENAMED = {
    "accel_long": "acceleration",
    "accel_lat": "accelerationLat",
    "leader": "leaderID",
    "leader_gap": "leaderGap",
    "leader_speed": "leaderSpeed",
}
_ATTRIBUTES = {name: _RENAMED.get(name, name) for name in _Row._fields[2:]}
_TEXTS = ("id", "type", "edge", "lane", "leader")
_MAX_HOPS = 16


def columns(header: list[str]) -> Columns:
    """Under `timestep_time;vehicle_id`, or the plain names of `--output.column-header`."""
    places = {title.lower(): index for index, title in enumerate(header)}
    tagged = "timestep_time" in places
    if not (tagged or places.keys() >= {"time", "id", "pos", "lane", "angle"}):
        return {}
    # SUMO names the columns after the first that it writes, and puts everybody in them.
    tag = next((it for it in ("vehicle_", "person_", "container_") if f"{it}id" in places), "")
    titles = {name: tag + it.lower() for name, it in _ATTRIBUTES.items()}
    titles["t"] = "timestep_time" if tagged else "time"
    found = {name: [places[title]] for name, title in titles.items() if title in places}
    return found if "id" in found else {}


def read(file: LogFile, table: Table) -> Iterator[Item]:
    return with_departures(_steps(file, _table_rows(file, table)), file.settings.drives.max_gap)


def read_xml(file: LogFile, text: Iterator[str]) -> Iterator[Item]:
    return with_departures(_steps(file, _xml_rows(file, text)), file.settings.drives.max_gap)


def _seconds(time: Any, clock: Clock) -> Any:
    if isinstance(time, str) and ":" in time:  # --human-readable-time
        with contextlib.suppress(AmbiguousTimeError):
            return time if (seconds := clock.read(time)) is None else seconds
    return time


def _xml_rows(file: LogFile, text: Iterator[str]) -> Iterator[_Row]:
    from monitor.containers.markup import tags

    events = tags(text, file.path, file.settings)
    root = next(events).name
    if root != "fcd-export":
        raise InputError(f"{file.path} is XML with the root {quoted(root)}, not SUMO's fcd-export")
    time, clock = None, Clock(None)
    for tag in events:
        if tag.name == "vehicle" and tag.attributes is not None:
            yield _Row(tag.line, time, *map(tag.attributes.get, _ATTRIBUTES.values()))
        elif tag.name == "timestep" and tag.attributes is not None:
            time = _seconds(tag.attributes.get("time"), clock)


def _table_rows(file: LogFile, table: Table) -> Iterator[_Row | Notice]:
    found, clock = {name: it[0] for name, it in columns(table.header).items()}, Clock(None)
    table.decimal = table.decimal or "."
    mapped = {name: Entry.model_validate(table.header[it]) for name, it in found.items()}
    yield file.having(mapped=mapped).layout
    if not table.header[found["id"]].lower().startswith(("vehicle", "id")):
        yield file.remark(
            "no vehicle came first, so SUMO has left out any accelerations and leaders; "
            "its --person-fcd-output keeps them"
        )
    numbers = {name: table.numbers(it) for name, it in found.items() if name not in _TEXTS}
    for line, cells in table:
        if isinstance(cells, str):
            yield file.refusal(line, cells)
            continue
        values: dict[str, Any] = {name: read(cells[found[name]]) for name, read in numbers.items()}
        for name in found.keys() - numbers.keys():
            cell = cells[found[name]]
            values[name] = cell.strip() if isinstance(cell, str) else str(cell).removesuffix(".0")
        if values["id"]:  # else the step is empty, or the row is a person's
            values |= {"line": line, "t": _seconds(values["t"], clock)}
            yield _Row._make(map(values.get, _Row._fields))


def _steps(file: LogFile, rows: Iterator[_Row | Notice]) -> Iterator[Item]:
    limit = file.settings.limits.vehicles
    with temporary_store(file) as store:
        yield from store.fill(_Row, rows)
        slow_lanes = yield from _slow_lanes(file, store)
        roads = _Roads(file, slow_lanes)
        kept = (it for it in store.last_pass(_Row) if not _is_person(it, bool(slow_lanes)))
        for time, group in itertools.groupby(kept, attrgetter("t")):
            step = list(itertools.islice(group, limit + 1))
            if len(step) > limit:
                raise InputError(f"{file.path}:{step[-1].line}: a step has over {limit:,} vehicles")
            yield from roads.step(time, step)


def _is_person(row: _Row, has_lanes: bool) -> bool:
    """Tables list them among the vehicles, on an edge. So is every car of a mesoscopic run."""
    return not row.lane and bool((row.edge and has_lanes) or is_no_driver(_type_name(row.type)))


def _edge_and_index(lane: str | None) -> tuple[str, int] | None:
    edge, _, index = (lane or "").rpartition("_")
    return (edge, int(index)) if index.isdecimal() and len(index) < 3 else None


def _slow_lanes(file: LogFile, store: Store) -> Generator[Note, None, dict[object, int]]:
    """For each edge, the index of its slow lane. SUMO numbers sidewalks as lanes too."""
    lowest: dict[object, int] = {}
    for lane, kind in store.query("SELECT DISTINCT lane, type FROM _Row"):
        place = _edge_and_index(lane)
        if place and not place[0].startswith(":") and not is_no_driver(_type_name(kind)):
            lowest[place[0]] = min(place[1], lowest.get(place[0], place[1]))
    unused = {f"{edge}_{it}": edge for edge, index in lowest.items() for it in range(index)}
    if not unused:
        return lowest
    from monitor.logs.traffic.sumo_network import open_to_cars

    if (is_open := open_to_cars(file, unused)) is None:
        yield file.remark(
            f"no car uses {len(unused):,} of the outer lanes, such as {quoted(min(unused))}, so "
            "they count as sidewalks. If they are not, put the run's .net.xml beside this file"
        )
        return lowest
    for lane, edge in unused.items():
        lowest[edge] -= is_open[lane]
    return lowest


def _type_name(kind: str | None) -> str:
    """`BIKE` for SUMO's own `DEFAULT_BIKETYPE`."""
    return (kind or "").removesuffix("TYPE")


def _number(text: Any) -> float:
    """NaN for what is no finite number."""
    try:
        return number if math.isfinite(number := float(text)) else math.nan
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

    def __init__(self, file: LogFile, slow_lanes: dict[object, int]) -> None:
        self._file, self._slow_lanes = file, slow_lanes
        self._time = math.nan
        self._cars: dict[str, Car] = {}
        self._next: dict[Lane, tuple[Lane, float] | None] = {}
        """The lane that follows, and how far on it starts. None where cars went different ways."""
        self._road_ends: dict[object, float] = {}

    def step(self, time: Any, rows: list[_Row]) -> Iterator[Item]:
        file = self._file
        cars = [self._car(row) for row in rows]
        self._learn_links(_number(time), [car for car in cars if car])
        frame = Frame(self._cars.values(), file.settings.files)
        lanes = stated_lanes(file)
        for row, car in zip(rows, cars, strict=True):
            fields: dict[str, Any] = {"t": time, "vehicle": file.ids.of(row.id or "")}
            fields |= {"speed": row.speed, "accel_long": row.accel_long, "accel_lat": row.accel_lat}
            if car:
                fields["objects"] = self._objects(frame, car, row)
                if (slow := self._slow_lanes.get(car.road)) is not None:  # else the last one holds
                    fields["lane"] = max(car.lane - slow, 0) + 1
                if lanes:
                    fields["density"] = frame.density(car, lanes, 0, self._road_ends[car.road])
            yield from file.items(row.line, file.parse(fields))

    def _car(self, row: _Row) -> Car | None:
        place, front, speed = _edge_and_index(row.lane), _number(row.pos), _number(row.speed)
        if math.isnan(front + speed) or not place:
            return None
        length = self._file.settings.files.car_length
        return Car(self._file.ids.of(row.id or ""), *place, front, length, speed)

    def _learn_links(self, time: float, cars: list[Car]) -> None:
        step = time - self._time
        for car in cars:
            self._road_ends[car.road] = max(self._road_ends.get(car.road, 0), car.front)
            before = self._cars.get(car.id)
            if before and before.road != car.road and step > 0:
                old, new = (before.road, before.lane), (car.road, car.lane)
                link = (new, before.front + car.speed * step - car.front)
                known = self._next.setdefault(old, link)
                if known:
                    self._next[old] = link if _same_way(known[0], new) else None
        self._time, self._cars = time, {car.id: car for car in cars}

    def _objects(self, frame: Frame, car: Car, row: _Row) -> list[dict[str, Any]]:
        objects = frame.objects(car)
        gap, speed = _number(row.leader_gap), _number(row.leader_speed)
        if row.leader and gap >= 0 and speed >= 0:  # SUMO knows the true lengths
            return with_leader(objects, self._file.ids.of(row.leader), gap, speed - car.speed)
        leads_lane = frame.lane(car.road, car.lane)[-1:] == [car]
        if leads_lane and (ahead := self._beyond_lane(frame, car)):
            objects.append(as_object(car, ahead))
        return objects

    def _beyond_lane(self, frame: Frame, car: Car) -> Car | None:
        """The next car after the end of this one's lane, placed as if the lane went on."""
        lane: Lane = (car.road, car.lane)
        start, horizon = 0.0, car.front + self._file.settings.files.reach
        for _ in range(_MAX_HOPS):
            if not (link := self._next.get(lane)) or (start := start + link[1]) > horizon:
                break
            lane = link[0]
            for other in frame.lane(*lane)[:1]:
                if other is car or start + other.front > horizon:
                    return None
                return other._replace(lane=car.lane, front=start + other.front)
        return None
