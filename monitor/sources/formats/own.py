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
        return read_columns(source, table, found)
    excerpt = Excerpt(header, table.ahead(), table.delimiter)
    t, speed = (header[named[field][0]] for field in ("t", "speed"))
    if title := excerpt.vehicle_column(t, excerpt.numbers(speed)):
        return read_columns(source, table, found | {"vehicle": [header.index(title)]})
    readings = read_columns(source, table, found)
    steady = [it for it in titles if len(set(excerpt.words(it))) == 1]
    return _one_after_another(source, table, steady[0], readings) if steady else readings


def _one_after_another(
    source: Source, table: Table, title: str, readings: Iterator[Reading]
) -> Iterator[Reading]:
    """An id that has not changed so far tells vehicles apart once time starts again with it."""
    column, first, latest, apart = table.header.index(title), None, None, False
    for reading in readings:
        name = reading.sample and str(next(table.ahead())[column]).strip()
        if reading.sample and name:
            first = first or name
            if not apart and name != first and latest is not None and reading.sample.t <= latest:
                apart = True
                above = f"{quoted(first)} is called {reading.vehicle}"
                source.note(f"column {quoted(title)} tells vehicles apart; {above}", reading.line)
            latest = reading.sample.t
        is_other = apart and name != first
        yield reading._replace(vehicle=source.vehicle_id(name)) if name and is_other else reading
