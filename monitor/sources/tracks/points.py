"""A row of a trajectory table, and reading one."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from monitor.errors import InputError, quoted
from monitor.readings import Reading
from monitor.sources.profiles.columns import Columns, column_reader
from monitor.sources.profiles.mapping import Read, read_fields
from monitor.sources.profiles.model import Entry
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.tables.cells import Cell


class Point(NamedTuple):
    """One road user at one time, in SI units and the file's own axes."""

    scene: str
    vehicle: str
    t: float
    """A frame's number, until the frame rate is known."""
    line: int
    walks: bool
    """A pedestrian, a cyclist or a thing: in the way of drivers, but not scored."""
    x: float | None = None
    y: float | None = None
    vx: float | None = None
    vy: float | None = None
    ax: float | None = None
    ay: float | None = None
    heading: float | None = None
    speed: float | None = None
    accel_long: float | None = None
    accel_lat: float | None = None
    yaw_rate: float | None = None
    length: float | None = None
    width: float | None = None
    to_centre: float | None = None
    """m forward from x and y to the middle of the body."""
    lane: float | None = None
    leader: str | None = None
    leader_gap: float | None = None
    leader_vx: float | None = None


_READ_LIKE = {
    name: field
    for field, names in {
        "id": "scene vehicle kind leader",
        "t": "t",
        "count": "frame heading lane",
        "gap": "x y length width to_centre leader_gap",
        "speed": "vx vy speed leader_vx",
        "accel_long": "ax ay accel_long accel_lat",
        "yaw_rate": "yaw_rate",
    }.items()
    for name in names.split()
}
_NO_DRIVER = re.compile(
    r"pedestrian|person|walker|bicycl|tricycl|animal|(?<![a-z])(ped|bike|cyclist)(?![a-z])"
    r"|^(static|background|construction)$"
)


def is_no_driver(kind: str) -> bool:
    return bool(_NO_DRIVER.search(kind.lower()))


def point_reader(
    source: Source, table: Table, columns: Columns, prefix: str = ""
) -> Callable[[int, list[Cell]], Point | Reading]:
    """`columns` are by the names in Point, with `frame` for lack of a `t`, and `kind`."""
    readers: dict[str, Read] = {}
    for name, found in columns.items():
        label = name if name == "t" else prefix + name
        if reader := column_reader(source, table, _READ_LIKE[name], found, Entry(), label):
            readers[name] = reader
    clock = "t" if "t" in columns else "frame"
    motion = ("speed",) if "speed" in columns else ("vx", "vy")
    needed = [it for it in ("vehicle", clock, "x", "y", *motion) if it in columns]
    if lost := next((name for name in needed if name not in readers), None):
        title = quoted(table.header[columns[lost][0]])
        raise InputError(f"{table.path}:{table.header_line}: column {title} has no known unit")

    def read(line: int, cells: list[Cell]) -> Point | Reading:
        values: dict[str, Any] = read_fields(readers, cells)
        for name, value in values.items():
            if _READ_LIKE[name] == "id":
                values[name] = str(value).removesuffix(".0")
            elif not (isinstance(value, float) and math.isfinite(value) and abs(value) < 1e19):
                title = table.header[columns[name][0]]
                return source.refusal(line, f"{title} is {quoted(value)}, not a number")
        if lacking := next((name for name in needed if name not in values), None):
            return source.refusal(line, f"{table.header[columns[lacking][0]]} is missing")
        sizeless = values.get("length") == values.get("width") == 0  # as inD marks those on foot
        walks = is_no_driver(values.pop("kind")) if "kind" in values else sizeless
        values["t"] = values.pop(clock)
        return Point(values.pop("scene", ""), line=line, walks=walks, **values)

    return read
