"""Tables whose columns are named like the fields of a sample."""

from collections.abc import Iterator

from monitor.errors import quoted
from monitor.readings import Reading
from monitor.sources.identity import id_titles
from monitor.sources.profiles.columns import Columns, amended, read_columns
from monitor.sources.profiles.excerpt import Excerpt
from monitor.sources.profiles.model import FIELDS
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.tables.cells import Cell
from monitor.sources.units import name_key, split_unit

_OTHER_NAMES = {
    "t": ("time", "timestamp", "datetime", "simtime", "elapsedtime"),
    "speed": ("velocity", "vehiclespeed"),
    "accel_long": ("longitudinalacceleration",),
    "accel_lat": ("lateralacceleration",),
    "ttc": ("timetocollision",),
    "vehicle": ("vehicleid",),
}


def columns(header: list[str]) -> Columns:
    keys = [name_key(split_unit(title)[0]) for title in header]
    found = {}
    for field in FIELDS:
        key, others = name_key(field), _OTHER_NAMES.get(field, ())
        found[field] = (
            [index for index, title in enumerate(header) if title == field]
            or [index for index, name in enumerate(keys) if name == key]
            or [index for index, name in enumerate(keys) if name in others]
        )
    return {field: indexes for field, indexes in found.items() if indexes}


def read(source: Source, table: Table) -> Iterator[Reading]:
    header, found = table.header, columns(table.header)
    named = amended(found, source.profile, header)
    titles = [it for it in id_titles(header) if header.count(it) == 1]
    if not titles or "vehicle" in named or "vehicle" in source.profile.constants:
        return read_columns(source, table, found, bulk=True)
    excerpt = Excerpt(header, table.ahead(), table.delimiter)
    t, speed = (header[named[field][0]] for field in ("t", "speed"))
    if title := excerpt.vehicle_column(t, excerpt.numbers(speed)):
        return read_columns(source, table, found | {"vehicle": [header.index(title)]}, bulk=True)
    readings = read_columns(source, table, found, bulk=True)
    steady = [it for it in titles if len(set(excerpt.words(it))) == 1]
    return _one_after_another(source, table, steady[0], readings) if steady else readings


def _one_after_another(
    source: Source, table: Table, title: str, readings: Iterator[Reading]
) -> Iterator[Reading]:
    """An id that has not changed so far tells vehicles apart once time starts again with it."""
    column, apart = table.header.index(title), False
    first: str | None = None
    latest: float | None = None

    def vehicle_of(line: int, vehicle: str, t: float, cell: Cell) -> str:
        nonlocal first, latest, apart
        if not (name := str(cell).strip()):
            return vehicle
        first = first or name
        if not apart and name != first and latest is not None and t <= latest:
            apart = True
            above = f"{quoted(first)} is called {vehicle}"
            source.note(f"column {quoted(title)} tells vehicles apart; {above}", line)
        latest = t
        return source.vehicle_id(name) if apart and name != first else vehicle

    for reading in readings:
        if block := reading.block:
            cells = block.cells(column)
            rows = slice(-1 if len(set(cells)) == 1 and cells[0] == first else 0, None)
            given = (it[rows].tolist() for it in (block.lines, block.vehicles, block.fields["t"]))
            block.vehicles[rows] = list(map(vehicle_of, *given, cells[rows]))
            yield reading
        elif reading.sample:
            cell = next(table.ahead())[column]
            vehicle = vehicle_of(reading.line, reading.vehicle, reading.sample.t, cell)
            yield reading._replace(vehicle=vehicle)
        else:
            yield reading
