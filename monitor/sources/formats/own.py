"""Tables whose columns are named like the fields of a sample."""

from collections.abc import Iterator

from monitor.readings import Reading
from monitor.sources.profiles.columns import Columns, read_columns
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
    return read_columns(source, table, columns(table.header))
