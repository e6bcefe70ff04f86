"""Logs of OBD apps such as Torque. The phone's accelerometer is left out: its axes are unknown."""

from collections.abc import Iterator

from monitor.readings import Reading
from monitor.sources.profiles.columns import Columns, columns_named, read_columns
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.tables.cells import is_number

_TIMES = ("Device Time", "GPS Time", "Time")
_SPEEDS = ("Speed (OBD)", "Speed (GPS)", "GPS Speed")


def _among(names: tuple[str, ...], header: list[str]) -> list[int]:
    return [index for name in names for index in columns_named(name, header)]


def columns(header: list[str]) -> Columns:
    times, speeds = _among(_TIMES, header), _among(_SPEEDS, header)
    if not speeds or not (_among(_TIMES[:2], header) or _among(_SPEEDS[:1], header)):
        return {}
    return {"t": times[:1], "speed": speeds[:1]}


def read(source: Source, table: Table) -> Iterator[Reading]:
    found = columns(table.header)
    for column in _among(_SPEEDS, table.header):  # without its adapter, a phone still has GPS
        if any(is_number(cells[column]) for cells in table.ahead()):
            found["speed"] = [column]
            break
    return read_columns(source, table, found, sparse=True)
