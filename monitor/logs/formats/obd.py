"""Logs of OBD apps such as Torque. The phone's accelerometer is left out: its axes are unknown."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from monitor.containers.table import Table, row_size, titles
from monitor.errors import InputError
from monitor.logs.columns import Column, Columns, Wanted, amended, columns_named, find_columns
from monitor.logs.file import LogFile
from monitor.logs.formats.channels import as_time
from monitor.logs.samples import read_samples
from monitor.notation.cells import Cell, Row, is_missing, is_number
from monitor.notation.units import split_unit, unit_ratio
from monitor.readings import Item

_TIMES = ("Device Time", "GPS Time", "Time")
_SPEEDS = ("Speed (OBD)", "Speed (GPS)", "GPS Speed")
_FIX_LIFETIME = 1.5
"""s. A phone has a new fix each second, and repeats the last one when it has none."""
_BLEND = 10.0
"""s over which the GPS speed is eased from the OBD's last reading, and towards its next."""
_MAX_DIFFERENCE = 8.0
"""m/s. A GPS that lags a second behind the hardest braking differs by no more."""
_MESSAGES_HELD = 32


def _among(names: tuple[str, ...], header: list[str]) -> list[int]:
    return [index for name in names for index in columns_named(name, header)]


def columns(header: list[str]) -> Columns:
    times, speeds = _among(_TIMES, header), _among(_SPEEDS, header)
    if not speeds or not (_among(_TIMES[:2], header) or _among(_SPEEDS[:1], header)):
        return {}
    return {"t": times[:1], "speed": speeds[:1]}


def read(file: LogFile, table: Table) -> Iterator[Item]:
    found, header = columns(table.header), table.header
    filled = [it for it in _among(_SPEEDS, header) if any(is_number(c[it]) for c in table.ahead())]
    found["speed"] = filled[:1] or found["speed"]  # without its adapter, a phone still has GPS
    found = amended(found, file.profile, header)
    repair = _SpeedRepair(file, table, found, filled)
    rows = repair.without_headers()
    if repair.gps_at is not None:
        wanted = Wanted("t", found["t"], file.profile.entry("t"))
        clock = yield from find_columns(file, table, {"t": wanted})
        rows = repair.rows(clock["t"], repair.gps_at)
    yield from read_samples(file, table.with_rows(header, rows), found, sparse=True)
    if repair.frozen:
        yield file.remark(
            f"the GPS fix stands still in {repair.frozen:,} rows, which have no speed"
        )
    if repair.from_gps:
        yield file.remark(
            f"the GPS speed stands in for the OBD speed in {repair.from_gps:,} rows in motion"
        )


@dataclass(slots=True)
class _GpsRow:
    """A row, with its time and what the GPS says in it."""

    line: int
    cells: list[Cell] | str
    t: float = 0
    gps: float | None = None
    """In the unit of the speed's column."""
    fix: tuple[Cell, ...] = ()


class _SpeedRepair:
    """Mends the speed's column: blanks a frozen GPS, and fills the OBD's holes from a live one."""

    def __init__(self, file: LogFile, table: Table, found: Columns, filled: list[int]) -> None:
        self._file, self._table, self._found = file, table, found
        self.frozen = self.from_gps = 0
        header, entry = table.header, file.profile.entry("speed")
        self._at = at = found["speed"][0]
        by_gps = sorted(_among(_SPEEDS[1:], header), key=lambda it: it not in filled)
        is_chosen = entry.names or entry.expr
        self.gps_at = at if at in by_gps else None if is_chosen else next(iter(by_gps), None)
        self._unit = entry.unit or split_unit(header[at])[1] or "m/s"
        self._missing = (*file.profile.missing, *entry.missing)
        self._most_bytes = _MESSAGES_HELD * file.settings.limits.message_bytes

    def rows(self, clock: Column, gps_at: int) -> Iterator[Row]:
        rows = self._without_stale_fixes(self._gps_rows(clock, gps_at))
        if gps_at != self._at:
            rows = self._filled(rows)
        return ((it.line, it.cells) for it in rows)

    def without_headers(self) -> Iterator[Row]:
        """When logging starts anew, Torque writes another header, maybe with other columns."""
        header, time_at = self._table.header, self._found["t"][0]
        used = {at for found in self._found.values() for at in found} | {self.gps_at or time_at}
        for line, cells in self._table:
            if isinstance(cells, str) or str(cells[time_at]).strip() != header[time_at]:
                yield line, cells
            elif any(titles(cells)[at] != header[at] for at in used):
                why = "a new header moves the columns; save the rest as a file of its own"
                raise InputError(f"{self._file.path}:{line}: {why}")

    def _numbers(self, column: int) -> Callable[[list[Cell]], float | None]:
        read, missing = self._table.numbers(column), self._missing

        def number(cells: list[Cell]) -> float | None:
            value = read(cells[column])
            return value if isinstance(value, float) and value not in missing else None

        return number

    def _gps_rows(self, clock: Column, gps_at: int) -> Iterator[_GpsRow]:
        header, time = self._table.header, clock.value
        unit = split_unit(header[gps_at])[1] or "m/s"
        speed = self._numbers(gps_at)
        size = 1 if gps_at == self._at else unit_ratio(unit, self._unit)
        stamp, place = _among(("GPS Time",), header), _among(("Longitude", "Latitude"), header)
        for line, cells in self.without_headers():
            if isinstance(cells, str) or not size or (gps := speed(cells)) is None or gps < 0:
                yield _GpsRow(line, cells, as_time(None if isinstance(cells, str) else time(cells)))
                continue
            stamped = any(not is_missing(cells[at]) for at in stamp)
            moves = gps > 0 and any(str(cells[at]).strip("0.,- ") for at in place)
            fix = (gps, *(cells[at] for at in stamp + place)) if stamped or moves else (line,)
            yield _GpsRow(line, cells, as_time(time(cells)), gps * size, fix)

    def _without_stale_fixes(self, rows: Iterator[_GpsRow]) -> Iterator[_GpsRow]:
        """A fix that is repeated until the next is overdue counts in its first row only."""
        first, frozen = _GpsRow(0, ""), False
        held: list[_GpsRow] = []
        size = 0
        for row in itertools.chain(rows, [None]):
            repeats = row is not None and bool(row.fix) and row.fix == first.fix
            frozen = frozen or (row is not None and row.t - first.t > _FIX_LIFETIME)
            if row and repeats:
                held.append(row)
                size += row_size(row.cells)
            if frozen or not repeats or size > self._most_bytes:
                yield from map(self._without_gps, held) if frozen else held
                held, size = [], 0
            if row and not repeats:
                if row.fix:
                    first, frozen = row, False
                yield row

    def _without_gps(self, row: _GpsRow) -> _GpsRow:
        row.gps = None
        if self.gps_at == self._at and not isinstance(row.cells, str):
            row.cells[self._at] = ""
            self.frozen += 1
        return row

    def _filled(self, rows: Iterator[_GpsRow]) -> Iterator[_GpsRow]:
        """The OBD's own readings stay as they are."""
        obd = self._numbers(self._at)
        most = _MAX_DIFFERENCE * (unit_ratio("m/s", self._unit) or 1)
        before: tuple[float, float] | None = None
        hole: list[_GpsRow] = []
        size = 0
        for row in rows:
            speed = None if isinstance(row.cells, str) else obd(row.cells)
            if speed is None:
                hole.append(row)
                size += row_size(row.cells)
                if size > self._most_bytes:
                    yield from self._blended(hole, before, None)
                    hole, size = [], 0
                continue
            near = [it.gps for it in (row, *hole[-1:]) if it.gps is not None]
            offset = speed - near[0] if near else most
            after = (row.t, offset) if abs(offset) < most else None
            yield from self._blended(hole, before, after)
            yield row
            before, hole, size = after or before, [], 0
        yield from self._blended(hole, before, None)

    def _blended(
        self,
        hole: list[_GpsRow],
        before: tuple[float, float] | None,
        after: tuple[float, float] | None,
    ) -> Iterator[_GpsRow]:
        """Each end is a time, and by how much the OBD read more than the GPS then."""
        span = after[0] - before[0] if before and after else _BLEND
        span = span if 0 < span < _BLEND else _BLEND
        for row in hole:
            if row.gps is not None and not isinstance(row.cells, str):
                ends = filter(None, (before, after))
                shift = sum(offset * max(0, 1 - abs(row.t - t) / span) for t, offset in ends)
                row.cells[self._at] = row.gps + max(-row.gps, min(shift, row.gps))
                self.from_gps += row.gps > 0
            yield row
