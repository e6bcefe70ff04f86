"""Tables with one signal a row, as Car Scanner writes, and a profile's `where`.

Each signal becomes a column. Which there are is known only at the end, so rows wait on disk.
"""

import itertools
import json
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from monitor.containers.table import Table
from monitor.errors import InputError, nearest, quoted
from monitor.logs.columns import (
    Column,
    Columns,
    amended,
    columns_named,
    entries_of,
    find_columns,
    wanted_fields,
)
from monitor.logs.file import Layout, LogFile
from monitor.logs.formats import channels, own
from monitor.logs.formats.channels import Event
from monitor.logs.store import Store, temporary_store
from monitor.notation.cells import MAX_COLUMNS, Cell, is_missing, is_number, meanings
from monitor.notation.units import name_key, split_unit, unit_ratio
from monitor.profiles.lines import toml_text
from monitor.profiles.mapping import comparable
from monitor.profiles.model import Entry, Profile
from monitor.readings import Item, Note
from monitor.streams import Progress

_NAMES = ("PID", "signal", "signal name", "channel", "parameter", "variable", "name", "key")
_VALUES = ("value", "val", "physical value", "signal value")
_UNITS = ("units", "unit")
_CAR_SCANNER = ["seconds", "pid", "value"]
_SPEEDS = (
    *("Vehicle speed", "Velocidad del vehículo", "Velocidade do veículo", "Скорость автомобиля"),
    *("Fahrzeuggeschwindigkeit", "Vitesse du véhicule", "Velocità del veicolo", "Speed (GPS)"),
)
"""Car Scanner writes in the phone's language."""
_NOISE_MARGIN = 1.25
_SPELLINGS = {"км/ч": "km/h"}


class _SignalColumns(NamedTuple):
    """Where a row has its signal's name, value and unit."""

    name: int | None
    value: int | None
    unit: int | None


class _Row(NamedTuple):
    t: float
    vehicle: str
    signals: str
    content: str
    """As JSON: all that an Event is made from."""


def _signal_columns(header: list[str]) -> _SignalColumns:
    def first(names: tuple[str, ...]) -> int | None:
        return next((at for name in names for at in columns_named(name, header)), None)

    name, value = first(_NAMES), first(_VALUES)
    if name is None or value is None:
        name = value = None
    return _SignalColumns(name, value, first(_UNITS))


def _field_columns(profile: Profile, header: list[str]) -> Columns:
    seconds = {"t": columns_named("seconds", header)}
    return amended(seconds | ({} if profile.is_complete else own.columns(header)), profile, header)


def applies(profile: Profile, header: list[str]) -> bool:
    name, value, _ = _signal_columns(header)
    if (value is None and not profile.selects_rows) or profile.format not in (None, "hprs", "obd"):
        return False
    columns = _field_columns(profile, header)
    if not columns["t"]:
        return False
    return profile.selects_rows or (
        columns.get("speed") in (None, [], [value]) and columns.get("vehicle") != [name]
    )


def doubt(profile: Profile, table: Table) -> str | None:
    """Of a table with unknown titles: whether its one column of values takes turns among names."""
    columns = _field_columns(profile, table.header)
    if "speed" not in profile.fields or not columns.get("speed") or "vehicle" in columns:
        return None
    rows = list(itertools.islice(table.ahead(), 200))
    for at in sorted(set(range(len(table.header))).difference(*columns.values())):
        cells = [row[at] for row in rows]
        if any(is_number(it) or is_missing(it) for it in cells):
            continue
        changes = sum(a != b for a, b in itertools.pairwise(cells))
        if 2 * changes > len(cells) >= 2 * len(set(cells)):
            speeds = [row[columns["speed"][0]] for row in rows]
            if not any(map(str.isalpha, "".join(map(str, cells)))) or _is_one_signal(speeds, cells):
                continue
            title = table.header[at]
            return (
                f"{quoted(title)} takes turns among {quoted(sorted(set(cells)))}, and "
                f"each row is read as a speed. If these are signals, give speed "
                f"{_where_line(title, cells[0])}; if vehicles, name the column as vehicle"
            )
    return None


def _is_one_signal(cells: list[Cell], names: list[Cell]) -> bool:
    """Whether the values are as near to the row above as to the last row with the same name."""
    from_above = from_same_name = above = 0.0
    latest: dict[Cell, float] = {}
    for cell, name in zip(cells, names, strict=True):
        if not is_number(cell):
            return False
        value = next(iter(meanings(str(cell)).values()))
        if name in latest:
            from_above += abs(value - above)
            from_same_name += abs(value - latest[name])
        above = latest[name] = value
    return from_above < _NOISE_MARGIN * from_same_name


def _where_line(title: str, cell: Cell) -> str:
    key, value = (toml_text(str(it)[:70]) for it in (title, cell))
    return f"where = {{ {key} = {value} }}"


@dataclass
class _Signal:
    name: str
    column: int
    """Of the long table, with its values."""
    where: dict[int, str]
    unit: str = ""
    rows: int = 0

    @property
    def title(self) -> str:
        return channels.title_with_unit(self.name, self.unit)


def read(file: LogFile, table: Table) -> Iterator[Item]:
    is_car_scanner = [name_key(it) for it in table.header[:3]] == _CAR_SCANNER
    known = None if file.profile.is_complete else "obd" if is_car_scanner else "hprs"
    file = file.having(format=known, form=f"{file.layout.form}, one signal a row")
    yield file.layout
    # Progress is counted as the table is read, so the store holds none of it back.
    with temporary_store(replace(file, progress=Progress(None))) as store:
        yield from _LongTable(file, table, store).read()


class _LongTable:
    def __init__(self, file: LogFile, table: Table, store: Store) -> None:
        self._file, self._table, self._store = file, table, store
        self._signal_at = _signal_columns(table.header)
        self._fields = _field_columns(file.profile, table.header)
        selected = {
            (group, field): [self._select(field, entry, it) for it in entry.names or [None]]
            for group, entries in enumerate(file.profile.entries)
            for field, entry in entries.items()
            if entry.where
        }
        alike = {it.title: it for axes in selected.values() for it in axes}
        self._selected = {key: [alike[it.title] for it in axes] for key, axes in selected.items()}
        """For each entry with a `where`, the signals that it reads. Entries may share one."""
        self._signals = list(alike.values())
        self._selected_count = len(alike)
        self._named: dict[str, int] = {}
        """The number of each signal that the table itself names."""
        self._runs = 0
        """Of rows with the same signal and vehicle."""
        self._numbers = {at: table.numbers(at) for at in range(len(table.header))}

    def _column(self, name: str, field: str) -> int:
        header = self._table.header
        if not (found := columns_named(name, header)):
            raise InputError(
                f"{self._file.path}: the profile's {field} needs a column {quoted(name)}, "
                f"but the nearest is {quoted(nearest(name, header))}"
            )
        return found[0]

    def _select(self, field: str, entry: Entry, title: str | None) -> _Signal:
        at = self._signal_at.value
        if title or at is None:
            at = self._column(title or field, field)
        name, unit = split_unit(self._table.header[at])
        rows = " and ".join(f"{key} = {quoted(it)}" for key, it in entry.where.items())
        where = {self._column(key, field): comparable(it) for key, it in entry.where.items()}
        return _Signal(f"{name} where {rows}", at, where, unit or "")

    def read(self) -> Iterator[Item]:
        file, table = self._file, self._table
        wanted = wanted_fields({"t": self._fields["t"]}, file.profile)
        clock = yield from find_columns(file, table, wanted)
        file = file.having(mapped=entries_of(clock))
        yield file.layout
        yield from self._store.fill(_Row, self._rows(clock["t"]))
        if self._store.cut_short:  # the signals that the profile names may lie beyond the cut
            raise self._store.cut_short
        profile = yield from self._profile_for_signals()
        header = [*table.header, *(it.title for it in self._signals)]
        signals = [header[self._fields["t"][0]], *header[len(table.header) :]]
        shown = file.having(names=signals if self._named else header)
        yield shown.layout
        file = shown.having(profile=profile)
        if not (columns := self._columns(file, header))["speed"]:
            yield shown.having(format=None).layout  # so that a starter profile guesses
            raise self._no_speed(profile)
        events = self._events(channels.columns_in_use(file, header, columns), columns["speed"][0])
        for item in channels.read_events(file, table, header, columns, events):
            # The lines that we offer the user are for their own profile.
            yield replace(item, profile=shown.profile) if isinstance(item, Layout) else item

    def _rows(self, clock: Column) -> Iterator[_Row | Note]:
        file, table = self._file, self._table
        last = None
        for line, cells in table:
            if isinstance(cells, str):
                yield file.refusal(line, cells)
                continue
            if isinstance(given := self._signals_in(cells), str):
                yield file.refusal(line, given)
                continue
            vehicle = "".join(str(cells[at]) for at in self._fields.get("vehicle", ()))
            t, run = channels.as_time(clock.value(cells)), (ascii(vehicle), str(list(given)))
            self._runs, last = self._runs + (run != last), run
            yield _Row(t, *run, json.dumps([t, line, vehicle, cells, list(given.items())]))

    def _signals_in(self, cells: list[Cell]) -> dict[int, Cell] | str:
        """Each one's number and value, in the unit that it first had; or else what is wrong."""
        found = [
            number
            for number, signal in enumerate(self._signals[: self._selected_count])
            if all(comparable(cells[at]) == word for at, word in signal.where.items())
        ]
        name_at, value_at, unit_at = self._signal_at
        if not found and name_at is not None and value_at is not None:
            name = str(cells[name_at]).strip()
            if name not in self._named:
                if len(self._signals) >= MAX_COLUMNS:
                    raise InputError(f"{self._file.path} has over {MAX_COLUMNS:,} signals")
                self._named[name] = len(self._signals)
                unit = split_unit(self._table.header[value_at])[1]
                self._signals.append(_Signal(name[:256], value_at, {}, unit or ""))
            found = [self._named[name]]
        unit = "" if unit_at is None or is_missing(cells[unit_at]) else str(cells[unit_at]).strip()
        unit = _SPELLINGS.get(unit, unit)[:64]
        given = {}
        for number in found:
            signal = self._signals[number]
            cell = cells[signal.column]
            signal.rows += 1
            if unit and value_at in (None, signal.column):
                signal.unit = signal.unit or unit
                if unit != signal.unit and (ratio := unit_ratio(unit, signal.unit)):
                    value = self._numbers[signal.column](cell)
                    cell = value * ratio if isinstance(value, float) else cell
                elif unit != signal.unit and unit_ratio(signal.unit, signal.unit):
                    return f"{quoted(signal.name)} was in {signal.unit}, and is in {quoted(unit)}"
            given[number] = cell
        return given

    def _profile_for_signals(self) -> Generator[Note, None, Profile]:
        """Returns one that names the signals' new columns in place of each `where`."""
        file, profile, header = self._file, self._file.profile, self._table.header
        mixed = {self._signal_at.value} if len(self._signals) > 1 else set()
        groups = [dict(entries) for entries in profile.entries]
        for group, entries in enumerate(groups):
            for field, entry in entries.items():
                if axes := self._selected.get((group, field)):
                    titles = tuple(it.title for it in axes)
                    place: dict[str, object] = {"source": titles[0]}
                    if entry.expr:
                        place = {"expr": entry.expr.reading(titles[: len(entry.names)])}
                    elif entry.magnitude:
                        place = {"magnitude": titles}
                    entries[field] = entry.model_copy(update={**place, "where": {}})
                    if not axes[0].rows:
                        yield self._found_no_row(field, entry)
                elif names := [
                    it
                    for it in entry.names or [field]
                    if mixed.intersection(columns_named(it, header))
                ]:
                    example = next((it for it in self._named if field in it.lower()), "...")
                    raise InputError(
                        f"{file.path}: {quoted(names[0])} holds several signals, like "
                        f"{quoted(list(self._named))}; say which is {field}, with "
                        + _where_line(header[self._signal_at.name or 0], example)
                    )
        objects = zip(profile.objects, groups[1:], strict=True)
        return profile.model_copy(
            update={
                "fields": groups[0],
                "objects": tuple(it.model_copy(update={"fields": new}) for it, new in objects),
            }
        )

    def _found_no_row(self, field: str, entry: Entry) -> Note:
        why = f"no row has {quoted(entry.where)}"
        if self._named:
            name = str(next(iter(entry.where.values())))
            why += f"; the nearest signal is {quoted(nearest(name, self._named))}"
        if field == "speed":
            raise InputError(f"{self._file.path}: there is no speed: {why}")
        return self._file.remark(f"{field} is unknown: {why}")

    def _columns(self, file: LogFile, header: list[str]) -> Columns:
        first = len(self._table.header)
        columns = own.columns_with(file.profile, header) | {"t": self._fields["t"]}
        if file.layout.format == "obd":  # names like Throttle position do not mean what ours do
            columns = amended({"t": columns["t"]}, file.profile, header)
        if not columns.get("speed") and not file.profile.entry("speed").names:
            known = {name_key(name): number for name, number in self._named.items()}
            found = [first + known[key] for key in map(name_key, _SPEEDS) if key in known]
            columns["speed"] = found[:1]
        return columns

    def _no_speed(self, profile: Profile) -> InputError:
        name = next(iter(profile.entry("speed").names), "speed")
        likely = [it.name for it in self._signals if unit_ratio(it.unit, "km/h")]
        return InputError(
            f"{self._file.path}: no signal is {quoted(name)} among "
            f"{quoted(likely or list(self._named))}; name it in a profile, like fields.speed."
            + _where_line(self._table.header[self._signal_at.name or 0], next(iter(likely), "..."))
        )

    def _events(self, names: dict[int, str], speed: int) -> Iterator[Event]:
        """In the file's order, unless that gives each signal whole, one after the other."""
        first = len(self._table.header)
        plain = [at for at in names if at < first]
        speed_at = speed if speed < first else self._signals[speed - first].column
        kinds = self._store.count_distinct(_Row, "vehicle, signals")
        order = "t, rowid" if self._runs == kinds > 1 else "rowid"
        for row in self._store.rows(_Row, order):
            t, line, vehicle, cells, signals = json.loads(row.content)
            given = {first + number: it for number, it in signals if first + number in names}
            own_cells = {at: cells[at] for at in plain if not is_missing(cells[at])}
            if speed in given or speed in own_cells:
                given |= {at: it for at, it in enumerate(cells) if not is_missing(it)}
            elif speed_at == self._signal_at.value or is_missing(cells[speed_at]):
                given |= own_cells  # but a row with another's speed tells nothing of ours
            if given:
                yield Event(t, line, given, vehicle)
