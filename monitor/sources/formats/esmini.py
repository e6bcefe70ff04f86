"""esmini's `--csv_logger`: a row for each time, with columns `#N ...` for each entity."""

import re
from collections.abc import Iterator

from monitor.readings import Reading
from monitor.sources.formats.tracks import named
from monitor.sources.profiles.columns import Columns
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.tables.cells import is_missing
from monitor.sources.tracks.points import Point, is_no_driver, point_reader
from monitor.sources.tracks.scenes import read_points
from monitor.sources.tracks.survey import Survey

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
_SHORTEST_VEHICLE = 1.5
"""m. The log does not say what an entity is, so only its size and name tell a pedestrian."""


def _entities(header: list[str]) -> dict[str, Columns]:
    groups: dict[str, dict[int, str]] = {}
    for index, title in enumerate(header):
        if match := _NUMBERED.fullmatch(title):
            groups.setdefault(match[1], {})[index] = match[2]
    time = named(header, {"t": "timestamp"}) if groups else {}
    entities = {}
    for number, titles in groups.items():
        indexes, found = list(titles), named(list(titles.values()), _NAMES)
        if time and "vehicle" in found and "speed" in found:
            entities[number] = time | {name: [indexes[it[0]]] for name, it in found.items()}
    return entities


def columns(header: list[str]) -> Columns:
    return next(iter(_entities(header).values()), {})


def read(source: Source, table: Table) -> Iterator[Reading]:
    known = Survey(tick=None, heading=lambda it: it, world_velocity=True)
    return read_points(source, _points(source, table), known=known)


def _points(source: Source, table: Table) -> Iterator[Point | Reading]:
    readers = [
        (found["vehicle"][0], point_reader(source, table, found, f"#{number} "))
        for number, found in _entities(table.header).items()
    ]
    for line, cells in table:
        if isinstance(cells, str):
            yield source.refusal(line, cells)
            continue
        for point in (read(line, cells) for name, read in readers if not is_missing(cells[name])):
            if isinstance(point, Reading):
                yield point
            else:
                small = 0 < (point.length or 0) < _SHORTEST_VEHICLE
                yield point._replace(
                    walks=small or (not point.length and is_no_driver(point.vehicle))
                )
