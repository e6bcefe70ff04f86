"""A row of a trajectory table, and reading one."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from monitor.containers.table import Table
from monitor.errors import InputError, quoted
from monitor.logs.blocks import read_records
from monitor.logs.columns import Column, Columns, Wanted, entries_of, find_columns
from monitor.logs.file import LogFile
from monitor.readings import Note, Notice

STANDING = 0.5
"""m/s. Below this, a change of position is mostly noise, and says nothing about the heading."""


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
    towed_by: str | None = None
    """Of a trailer, which is traffic to all but that vehicle, and is not scored."""

    @property
    def has_driver(self) -> bool:
        return not (self.walks or self.towed_by)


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


def read_points(
    file: LogFile, table: Table, users: Mapping[str, Columns], *, may_be_absent: bool = False
) -> Iterator[Point | Notice]:
    """`users` has the columns of each road user in a row, by the prefix that the user is shown.

    They are by the names in Point, with `frame` for lack of a `t`, and `kind`.
    """
    columns: dict[str, Column] = {}
    keys = {it: {name: name if name == "t" else it + name for name in users[it]} for it in users}
    for prefix, found in users.items():
        wanted = {key: Wanted(_READ_LIKE[it], found[it]) for it, key in keys[prefix].items()}
        columns |= yield from find_columns(file, table, wanted)
        if lost := next((it for it in _needed(found) if keys[prefix][it] not in columns), None):
            title = quoted(table.header[found[lost][0]])
            raise InputError(f"{table.path}:{table.header_line}: column {title} has no known unit")
    yield file.having(mapped=entries_of(columns)).layout
    titles = {it: {name: table.header[at[0]] for name, at in users[it].items()} for it in users}
    for row in read_records(file, table, columns):
        if isinstance(row, Note):
            yield row
            continue
        line, record = row
        for prefix in users:
            values = {name: record[key] for name, key in keys[prefix].items() if key in record}
            if "vehicle" in values or not may_be_absent:
                point = _point(line, values, titles[prefix])
                yield file.refusal(line, point) if isinstance(point, str) else point


def _needed(names: Collection[str]) -> list[str]:
    motion = ("speed",) if "speed" in names else ("vx", "vy")
    clock = "t" if "t" in names else "frame"
    return [it for it in ("vehicle", clock, "x", "y", *motion) if it in names]


def _point(line: int, values: dict[str, Any], titles: Mapping[str, str]) -> Point | str:
    """Or else what is wrong with the row."""
    for name, value in values.items():
        if _READ_LIKE[name] == "id":
            values[name] = str(value).removesuffix(".0")
        elif not (isinstance(value, float) and math.isfinite(value) and abs(value) < 1e19):
            return f"{titles[name]} is {quoted(value)}, not a number"
    if lacking := next((name for name in _needed(titles) if name not in values), None):
        return f"{titles[lacking]} is missing"
    sizeless = values.get("length") == values.get("width") == 0  # as inD marks those on foot
    walks = is_no_driver(values.pop("kind")) if "kind" in values else sizeless
    values["t"] = values.pop("t" if "t" in titles else "frame")
    return Point(values.pop("scene", ""), line=line, walks=walks, **values)
