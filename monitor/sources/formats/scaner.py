"""SCANeR studio's exports of the VehicleUpdate channels, which are in SI units."""

import re
from collections import defaultdict
from collections.abc import Iterator

from monitor.readings import Reading
from monitor.sources.profiles.columns import Columns, columns_named, read_columns
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.units import name_key, split_unit

_CHANNEL = re.compile(r"\[(\d{1,6})\]\.vehicleupdate(.+)")
_FIELDS = {
    "speed.001": "speed",
    "accel.001": "accel_long",
    "accel.002": "accel_lat",
    "brake": "brake",
}


def _vehicles(header: list[str]) -> dict[int, Columns]:
    found: dict[int, Columns] = defaultdict(dict)
    for index, title in enumerate(header):
        channel = _CHANNEL.fullmatch(name_key(split_unit(title)[0]))
        if channel and channel[2] in _FIELDS:
            found[int(channel[1])].setdefault(_FIELDS[channel[2]], []).append(index)
    return {number: fields for number, fields in found.items() if "speed" in fields}


def columns(header: list[str]) -> Columns:
    """Those of the vehicle with the lowest number."""
    vehicles = _vehicles(header)
    return {"t": columns_named("time", header), **vehicles[min(vehicles)]} if vehicles else {}


def read(source: Source, table: Table) -> Iterator[Reading]:
    vehicles = _vehicles(table.header)
    if len(vehicles) > 1 and "speed" not in source.profile.fields:
        source.note(
            f"of its {len(vehicles)} vehicles, [{min(vehicles):02}] is read; "
            "a profile can name another's columns"
        )
    return read_columns(source, table, columns(table.header), sparse=True, bulk=True)
