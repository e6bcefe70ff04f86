"""SCANeR studio's exports of the VehicleUpdate channels, which are in SI units."""

import re
from collections import defaultdict
from collections.abc import Iterator

from monitor.containers.table import Table
from monitor.logs.columns import Columns, columns_named
from monitor.logs.file import LogFile
from monitor.logs.samples import read_samples
from monitor.notation.units import title_key
from monitor.readings import Item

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
        channel = _CHANNEL.fullmatch(title_key(title))
        if channel and channel[2] in _FIELDS:
            found[int(channel[1])].setdefault(_FIELDS[channel[2]], []).append(index)
    return {number: fields for number, fields in found.items() if "speed" in fields}


def columns(header: list[str]) -> Columns:
    """Those of the vehicle with the lowest number."""
    vehicles = _vehicles(header)
    return {"t": columns_named("time", header), **vehicles[min(vehicles)]} if vehicles else {}


def read(file: LogFile, table: Table) -> Iterator[Item]:
    vehicles = _vehicles(table.header)
    if len(vehicles) > 1 and "speed" not in file.profile.fields:
        yield file.remark(
            f"of its {len(vehicles)} vehicles, [{min(vehicles):02}] is read; "
            "a profile can name another's columns"
        )
    yield from read_samples(file, table, columns(table.header), sparse=True)
