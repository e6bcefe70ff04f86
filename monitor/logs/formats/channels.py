"""Signals that come each in its own time. A speed makes a row, and the others join it."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from monitor.containers.table import Table
from monitor.errors import quoted
from monitor.logs.columns import Columns, columns_named
from monitor.logs.file import LogFile
from monitor.logs.samples import read_samples
from monitor.marks import Mark, Marks
from monitor.notation.cells import Cell, Row, is_missing
from monitor.notation.units import split_unit, unit_ratio
from monitor.profiles.labels import label_entries
from monitor.readings import Counts, Item
from monitor.signals import Signals
from monitor.telemetry import PlainSample, ticks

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


def title_with_unit(name: str, unit: str) -> str:
    """A column's title, in which the signal's own unit goes before what its name suggests."""
    name, unit = " ".join(name.split()), re.sub(r"[()\[\]\s]", "", unit)
    if is_missing(unit) or unit_ratio(unit, split_unit(name)[1] or "") == 1:
        return name
    return f"{name} ({unit})"


def columns_in_use(file: LogFile, header: list[str], columns: Columns) -> dict[int, str]:
    """The columns that may be read, each with its field if it has one."""
    parts = file.profile.model_dump(exclude_defaults=True, exclude={"signals", "constants"})
    entries = [it for table in file.profile.entries for it in table.values()]
    expressions = [it.expr for it in entries] + [it.expr for it in file.profile.labels.values()]
    inputs = [name for it in expressions if it for name in it.names]
    names = (*_strings_in(parts), *inputs)
    named = {at: str(at) for name in names for at in columns_named(name, header)}
    computed = {field for field, it in file.profile.fields.items() if it.expr}
    return named | {
        at: field for field, found in columns.items() if field not in computed for at in found
    }


def _strings_in(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict | list | tuple):
        for item in part.items() if isinstance(part, dict) else part:
            yield from _strings_in(item)


def read_events(
    file: LogFile, saved: Table, header: list[str], columns: Columns, events: Iterable[Event]
) -> Iterator[Item]:
    """A sample for each speed. The events' cells are written as those of the `saved` table are."""
    aligner = _Aligner(file, header, columns)
    yield from read_samples(file, saved.with_rows(header, aligner.rows(events)), columns)
    yield from aligner.notices()


class _Aligner:
    """Makes a row of each speed and the latest of the other signals, and counts what is lost."""

    def __init__(self, file: LogFile, header: list[str], columns: Columns) -> None:
        self._file, self._header, self._speed = file, header, columns["speed"][0]
        self._names = columns_in_use(file, header, columns)
        self._places = {name: at for at, name in self._names.items()}
        labels = [it.source or name for name, it in label_entries(file.profile).items()]
        self._labels = {at for name in labels for at in columns_named(name, header)}
        rates = [it for table in file.profile.entries for it in table.values() if it.has_rate]
        inputs = [name for it in rates for name in it.names]
        self._rated = {at for name in inputs for at in columns_named(name, header)}
        self._vehicles: dict[Cell, tuple[Signals, Marks]] = {}
        self._empty_speeds = 0
        self._arrivals: Counter[int] = Counter()
        self._lost_markers: Counter[str] = Counter()

    def rows(self, events: Iterable[Event]) -> Iterator[Row]:
        for t, moment in itertools.groupby(events, lambda it: it.t):
            while batch := list(itertools.islice(moment, self._file.settings.files.look_ahead)):
                if self._rated:
                    self._arrivals.update(at for it in batch for at in it.cells)
                if math.isnan(t):
                    yield from ((it.line, "t is missing, or is no time") for it in batch)
                    continue
                for event in batch:  # first, as what has the speed's own time may stand below it
                    self._hold(event)
                for event in batch:
                    if self._speed in event.cells and is_missing(event.cells[self._speed]):
                        self._empty_speeds += 1
                    elif self._speed in event.cells:
                        yield event.line, self._row(event)
        for _, marks in self._vehicles.values():
            marks.give_up("no sample came after them")
            self._count_lost(marks)

    def _of(self, vehicle: Cell) -> tuple[Signals, Marks]:
        vehicles, settings = self._vehicles, self._file.settings
        if vehicle not in vehicles:
            if len(vehicles) >= settings.limits.vehicles:
                del vehicles[next(iter(vehicles))]
            vehicles[vehicle] = Signals(settings), Marks(settings.drives.max_gap)
        return vehicles[vehicle]

    def _hold(self, event: Event) -> None:
        names, cells = self._names, event.cells.items()
        values = {names[at]: None if is_missing(it) else it for at, it in cells if at in names}
        signals, marks = self._of(event.vehicle)
        if "marker" in values or not self._labels.isdisjoint(event.cells):
            # Labels go by their columns' numbers, and serve only to tell when they change.
            given = ((at, it) for at, it in cells if at in self._labels and not is_missing(it))
            labels = {str(at): str(it) for at, it in given}
            marker: Any = values.pop("marker", None)
            marks.offer(Mark(event.t, marks.own | labels if labels else None, marker, is_own=True))
        signals.offer(values, ticks(event.t))

    def _row(self, event: Event) -> list[Cell]:
        signals, marks = self._of(event.vehicle)
        row: list[Cell] = [""] * len(self._header)
        for name, cell in signals.take(event.t).items():
            row[self._places[name]] = cell
        for at, cell in event.cells.items():
            row[at] = cell
        if "marker" in self._places:  # even a row's own takes its turn
            text = marks.join(PlainSample(event.t, 0), event.t).marker
            row[self._places["marker"]] = "" if text is None else text
            self._count_lost(marks)
        return row

    def _count_lost(self, marks: Marks) -> None:
        if marks.lost:
            self._lost_markers.update(why for marker, why in marks.lost if marker not in ("0", 0))
            marks.lost.clear()

    def notices(self) -> Iterator[Item]:
        yield Counts(skipped=self._empty_speeds)
        for why, count in self._lost_markers.items():
            yield self._file.doubt("markers", f"{count:,} markers were dropped: {why}")
        for at in sorted(self._rated):
            if 1 < self._arrivals[at] < 0.9 * self._arrivals[self._speed] - 1:
                yield self._file.doubt(
                    "profile",
                    f"{quoted(self._header[at])} comes less often than the speed, so a rate of it "
                    "is 0 between its values and too large at each",
                )
