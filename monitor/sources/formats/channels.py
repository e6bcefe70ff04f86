"""Signals that come each in its own time. A speed makes a row, and the others join it."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, get_args

from monitor.signals import TOO_MANY_MARKERS, Signals
from monitor.sources.formats import own
from monitor.sources.profiles.columns import Columns, amended, columns_named
from monitor.sources.source import Source
from monitor.sources.tables.cells import Cell, Row, is_missing
from monitor.sources.units import Quantity, size_of, split_unit

_LATEST = 1e12
"""s. No sample is this late, and ticks cannot count to infinity."""


class Event(NamedTuple):
    t: float
    line: int
    cells: dict[int, Cell]
    """By column. An empty one withdraws the value before it."""
    vehicle: Cell = ""


def as_time(value: object) -> float:
    """NaN for what cannot be one."""
    return value if isinstance(value, float) and abs(value) < _LATEST else math.nan


def ratio(unit: str, other: str) -> float | None:
    """How many of `other` make a `unit`. None unless they measure the same."""
    for quantity in get_args(Quantity):
        if (size := size_of(unit, quantity)) and (other_size := size_of(other, quantity)):
            return size / other_size
    return None


def titled(name: str, unit: str) -> str:
    """A column's title, in which the signal's own unit goes before what its name suggests."""
    name, unit = " ".join(name.split()), re.sub(r"[()\[\]\s]", "", unit)
    if is_missing(unit) or ratio(unit, split_unit(name)[1] or "") == 1:
        return name
    return f"{name} ({unit})"


def columns_of(source: Source, header: list[str]) -> Columns:
    profile = source.profile
    return amended({} if profile.is_complete else own.columns(header), profile, header)


def wanted(source: Source, header: list[str], columns: Columns) -> dict[int, str]:
    """The columns that may be read, each with its field if it has one."""
    parts = source.profile.model_dump(exclude_defaults=True, exclude={"signals", "constants"})
    named = {at: str(at) for name in _texts(parts) for at in columns_named(name, header)}
    return named | {at: field for field, found in columns.items() for at in found}


def _texts(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict | list | tuple):
        for item in part.items() if isinstance(part, dict) else part:
            yield from _texts(item)


def aligned(
    source: Source, width: int, names: dict[int, str], speed: int, events: Iterable[Event]
) -> Iterator[Row]:
    """A row for each speed. `names` is from `wanted`."""
    settings = source.settings
    places = {name: at for at, name in names.items()}
    marker = places.get("marker")  # even a row's own takes its turn
    vehicles: dict[Cell, Signals] = {}

    def of(vehicle: Cell) -> Signals:
        if vehicle not in vehicles:
            if len(vehicles) >= settings.limits.vehicles:
                del vehicles[next(iter(vehicles))]
            vehicles[vehicle] = Signals(settings)
        return vehicles[vehicle]

    lost = 0
    for t, moment in itertools.groupby(events, lambda it: it.t):
        while batch := list(itertools.islice(moment, settings.files.look_ahead)):
            if math.isnan(t):
                yield from ((it.line, "t is missing, or is no time") for it in batch)
                continue
            for event in batch:  # first, as what has the speed's own time may stand below it
                cells = ((at, it) for at, it in event.cells.items() if at in names)
                values = {names[at]: None if is_missing(it) else it for at, it in cells}
                lost += of(event.vehicle).offer(values, t)
            for event in batch:
                if speed in event.cells and is_missing(event.cells[speed]):
                    source.skipped += 1
                elif speed in event.cells:
                    held = {places[name]: it for name, it in of(event.vehicle).take(t).items()}
                    row: list[Cell] = [""] * width
                    own_cells = {at: it for at, it in event.cells.items() if at != marker}
                    for at, cell in (held | own_cells).items():
                        row[at] = cell
                    yield event.line, row
    if lost:
        source.note(f"warning: {lost:,} markers were dropped: {TOO_MANY_MARKERS}")
