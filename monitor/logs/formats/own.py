"""Tables whose columns are named like the fields of a sample."""

import math
from collections.abc import Iterator

from monitor.containers.table import Table, runs
from monitor.errors import quoted
from monitor.logs.columns import Columns, amended
from monitor.logs.excerpt import Excerpt
from monitor.logs.file import LogFile
from monitor.logs.id_columns import id_titles
from monitor.logs.samples import read_samples
from monitor.notation.units import name_key, title_key
from monitor.profiles.model import FIELDS, Profile
from monitor.readings import Item, Readings

_OTHER_NAMES = {
    "t": ("time", "timestamp", "datetime", "simtime", "elapsedtime"),
    "speed": ("velocity", "vehiclespeed"),
    "accel_long": ("longitudinalacceleration",),
    "accel_lat": ("lateralacceleration",),
    "ttc": ("timetocollision",),
    "vehicle": ("vehicleid",),
}


def columns(header: list[str]) -> Columns:
    keys = [title_key(title) for title in header]
    found = {}
    for field in FIELDS:
        key, others = name_key(field), _OTHER_NAMES.get(field, ())
        found[field] = (
            [index for index, title in enumerate(header) if title == field]
            or [index for index, name in enumerate(keys) if name == key]
            or [index for index, name in enumerate(keys) if name in others]
        )
    return {field: indexes for field, indexes in found.items() if indexes}


def columns_with(profile: Profile, header: list[str]) -> Columns:
    """Those that the profile names and, unless it is complete, those that have our names."""
    return amended({} if profile.is_complete else columns(header), profile, header)


def read(file: LogFile, table: Table) -> Iterator[Item]:
    header, found = table.header, columns(table.header)
    named = amended(found, file.profile, header)
    titles = [it for it in id_titles(header) if header.count(it) == 1]
    if not titles or "vehicle" in named or "vehicle" in file.profile.constants:
        return read_samples(file, table, found)
    excerpt = Excerpt(header, table.ahead(), table.delimiter)
    t = header[named["t"][0]]
    if named.get("speed"):
        speeds = excerpt.numbers(header[named["speed"][0]])
    else:  # it is a constant
        speeds = [0.0] * len(excerpt.words(t))
    if title := excerpt.vehicle_column(t, speeds):
        return read_samples(file, table, found | {"vehicle": [header.index(title)]})
    items = read_samples(file, table, found)
    steady = [it for it in titles if len(set(excerpt.words(it))) == 1]
    return _one_after_another(file, table, steady[0], items) if steady else items


def _one_after_another(
    file: LogFile, table: Table, title: str, items: Iterator[Item]
) -> Iterator[Item]:
    """An id that has not changed so far tells vehicles apart once time starts again with it."""
    column, is_id, first, latest = table.header.index(title), False, "", -math.inf
    for item in items:
        if not isinstance(item, Readings):
            yield item
            continue
        for cell, run in runs(table.cells_from(item.lines[0], len(item.lines), column)):
            name, [rows] = str(cell).strip(), item.part(run.start, run.stop)
            first, start = first or name, 0
            for place, sample in enumerate(rows.samples if name and not is_id else ()):
                if name != first and sample.t <= latest:
                    is_id, start = True, place
                    yield from rows.part(0, place)
                    above = f"{quoted(first)} is called {item.vehicle}"
                    why = f"column {quoted(title)} tells vehicles apart; {above}"
                    yield file.remark(why, rows.lines[place])
                    break
                latest = sample.t
            if is_id and name not in (first, ""):
                rows.vehicle = file.ids.of(name)
            yield from rows.part(start)
