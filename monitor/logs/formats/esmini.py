"""esmini's `--csv_logger`: a row for each time, with columns `#N ...` for each entity."""

import re
from collections.abc import Iterable, Iterator
from functools import partial

from monitor.containers.table import Table
from monitor.errors import quoted
from monitor.logs.columns import Columns
from monitor.logs.file import LogFile, as_vehicle_id
from monitor.logs.formats.tracks import columns_spelt
from monitor.logs.traffic.conventions import Conventions
from monitor.logs.traffic.points import Point, is_no_driver, read_points
from monitor.logs.traffic.scenes import read_scenes
from monitor.notation.cells import Cell, is_missing
from monitor.readings import Item, Notice

_NUMBERED = re.compile(r"#(\d{1,4}) ?(.+)")
_NAMES = {
    "vehicle": "entityname entitityname",  # so spelt in older versions
    "speed": "currentspeed",
    "x": "worldpositionx",
    "y": "worldpositiony",
    "vx": "velx",
    "vy": "vely",
    "ax": "accx",
    "ay": "accy",
    "heading": "worldheadingangle",
    "length": "bblength",
    "width": "bbwidth",
    "to_centre": "bbx",
}
_SHORTEST_VEHICLE, _NARROWEST_CAR = 1.5, 1.2
_BICYCLE = (2.0, 0.7)
"""m. A motorcycle is at least this long or this wide."""


def _entities(header: list[str]) -> dict[str, Columns]:
    groups: dict[str, dict[int, str]] = {}
    for index, title in enumerate(header):
        if match := _NUMBERED.fullmatch(title):
            groups.setdefault(match[1], {})[index] = match[2]
    time = columns_spelt(header, {"t": "timestamp"}) if groups else {}
    entities = {}
    for number, titles in groups.items():
        indexes, found = list(titles), columns_spelt(list(titles.values()), _NAMES)
        if time and "vehicle" in found and "speed" in found:
            entities[number] = time | {name: [indexes[it[0]]] for name, it in found.items()}
    return entities


def columns(header: list[str]) -> Columns:
    return next(iter(_entities(header).values()), {})


def read(file: LogFile, table: Table) -> Iterator[Item]:
    known = Conventions(time_unit=None, heading=lambda it: it, world_velocity=True)
    entities = {f"#{number} ": found for number, found in _entities(table.header).items()}
    points = read_points(file, table, entities, may_be_absent=True)
    table.split_long_row = partial(_with_added_entities, table.header)
    return read_scenes(file, _by_kind(file, points), known=known)


def _with_added_entities(header: list[str], cells: list[Cell]) -> list[list[Cell]]:
    """The header names only the entities that are there at the start, and later ones are appended.

    Such a row is made into several of the same time, each with as many as the header has room for.
    """
    numbers = [match and match[1] for match in map(_NUMBERED.fullmatch, header)]
    places = [index for index, number in enumerate(numbers) if number]
    first, room, each = places[0], len(places), numbers.count(numbers[places[0]])
    end = len(cells) - (len(cells) - first) % each
    if not all(map(is_missing, cells[end:])):
        return []
    rows = (cells[:first] + cells[at : min(at + room, end)] for at in range(first, end, room))
    return [it + [""] * (len(header) - len(it)) for it in rows]


def _by_kind(file: LogFile, points: Iterable[Point | Notice]) -> Iterator[Point | Notice]:
    """The log does not say what an entity is, so its name and size must tell.

    esmini calls the trailer of Truck `Truck+`. `Ego_ghost` drives ahead of Ego to lay the trail
    that Ego follows, and has no body.
    """
    names: set[str] = set()
    for point in points:
        if not isinstance(point, Point):
            yield point
            continue
        name, tractor = point.vehicle, point.vehicle.rstrip("+")
        if tractor.endswith("_ghost"):
            if name not in names:
                yield file.remark(f"{quoted(name)} is a ghost, and is left out")
        elif tractor != name and tractor in names:
            if name not in names:
                yield file.remark(f"{quoted(name)} is a trailer, and is an obstacle only")
            yield point._replace(towed_by=as_vehicle_id(tractor))
        else:
            yield point._replace(walks=_has_no_driver(point))
        names.add(name)


def _has_no_driver(point: Point) -> bool:
    length, width = point.length or 0, point.width or 0
    is_bicycle = 0 < length < _BICYCLE[0] and 0 < width < _BICYCLE[1]
    is_named_so = width < _NARROWEST_CAR and is_no_driver(point.vehicle)
    return 0 < length < _SHORTEST_VEHICLE or is_bicycle or is_named_so
