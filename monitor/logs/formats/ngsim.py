"""NGSIM trajectories, in feet and in any order. They are sorted on disk into frames.

A site was recorded in several periods, which reuse vehicle ids and can overlap in Global_Time.
Frame_ID starts afresh in each, so the time of frame 0 tells them apart.
"""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from monitor.containers.table import Table
from monitor.errors import quoted
from monitor.logs.blocks import read_records
from monitor.logs.columns import Column, Columns, Wanted, columns_named, entries_of, find_columns
from monitor.logs.file import LogFile, as_vehicle_id
from monitor.logs.store import Store, temporary_store
from monitor.logs.traffic.moments import Duplicates, one_frame, stated_lanes, with_departures
from monitor.logs.traffic.neighbours import Car, Frame
from monitor.notation.units import split_unit
from monitor.parsing import ABSENT
from monitor.profiles.model import Entry
from monitor.readings import Item, Note, Notice

# Our name for it: its column, the field that it is read like, and its unit.
_COLUMNS = {
    "vehicle": ("Vehicle_ID", "vehicle", None),
    "t": ("Global_Time", "t", "ms"),
    "speed": ("v_Vel", "speed", "ft/s"),
    "position": ("Local_Y", "gap", "ft"),
    "lane": ("Lane_ID", "lane", None),
    "accel_long": ("v_Acc", "accel_long", "ft/s²"),
    "length": ("v_Length", "gap", "ft"),
    "frame": ("Frame_ID", "count", None),
    "frames": ("Total_Frames", "count", None),
    "direction": ("Direction", "count", None),
    "leader": ("Preceding", "id", None),
    "site": ("Location", "id", None),
}
_REQUIRED = ("vehicle", "t", "speed", "position", "lane")
_TEXTS = ("vehicle", "leader", "site")
_FIRST_TITLES = (
    "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y "
    "v_Length v_Width v_Class v_Vel v_Acc Lane_ID"
)
_ARTERIAL = "O_Zone D_Zone Int_ID Section_ID Direction Movement"
_LAST_TITLES = "Preceding Following Space_Headway Time_Headway"
_YEARS = (1.1e12, 1.2e12)
"""Global_Time from late 2004 to early 2008."""
_FRAME = 0.1
_THROUGH_LANES = {"us-101": 5, "i-80": 6}
_MAX_LANE = 9
"""On the arterials, higher numbers are turning bays and 0 is inside a junction."""
_ALONG_Y = {None: 1, 0: 1, 2: 1, 4: -1}
"""By Direction. Those who drive east or west cross the road that Local_Y measures."""


class _Row(NamedTuple):
    site: str
    period: float
    t: float
    vehicle: str
    line: int
    speed: float
    position: float
    lane: float
    accel_long: float | str | None
    length: float | None
    frames: float | None
    direction: int | None
    leader: str | None


@dataclass(slots=True)
class _Track:
    name: str
    last: float
    total_frames: float
    rows: int = 0


def columns(header: list[str]) -> Columns:
    if not columns_named("v_Vel", header):
        return {}
    found = {name: columns_named(title, header) for name, (title, _, _) in _COLUMNS.items()}
    return found if all(found[name] for name in _REQUIRED) else {}


def original_header(table: Table) -> list[str] | None:
    """The names that the original text files lack, if these rows are of one."""
    names = f"{_FIRST_TITLES} {_ARTERIAL * (len(table.header) > 18)} {_LAST_TITLES}".split()
    if len(names) != len(table.header):
        return None
    for cells in itertools.islice(table.ahead(), 10):
        with contextlib.suppress(ValueError):
            row = dict(zip(names, map(float, cells), strict=True))
            if _YEARS[0] < row["Global_Time"] < _YEARS[1] and row["v_Class"] in (1, 2, 3):
                return names
    return None


def read(file: LogFile, table: Table) -> Iterator[Item]:
    return with_departures(_read_sorted(file, table), file.settings.drives.max_gap)


def _read_sorted(file: LogFile, table: Table) -> Iterator[Item]:
    with temporary_store(file) as store:
        yield from store.fill(_Row, _rows(file, table))
        frames = _Frames(file, store)
        rows = store.last_pass(_Row, "site, period, t, vehicle, line")
        for _, group in itertools.groupby(rows, attrgetter("site", "period", "t")):
            yield from frames.readings(
                one_frame(file, frames.duplicates.without(group, same="vehicle"))
            )
        yield from frames.notes()


def _rounded_start(table: Table, found: dict[str, Column]) -> float | None:
    """Global_Time, if a spreadsheet has cut it to a few digits, as in 1.11885E+12."""
    clocks = [name for name in ("t", "frame") if name in found]
    first = itertools.islice(table.ahead(), 100)
    rows = [{name: found[name].value(cells) for name in clocks} for cells in first]
    times = [row["t"] for row in rows if isinstance(row.get("t"), float)]
    if not times or any(t % 100 or not t for t in times):
        return None
    if len({row.get("frame") for row in rows}) <= len(set(times)):
        return None
    return float(times[0])


def _rows(file: LogFile, table: Table) -> Iterator[_Row | Notice]:
    table.decimal = table.decimal or ("." if table.delimiter == "," else None)
    wanted = {}
    for name, indexes in columns(table.header).items():
        _, field, unit = _COLUMNS[name]
        if indexes:
            has_unit = split_unit(table.header[indexes[0]])[1]
            wanted[name] = Wanted(field, indexes, Entry(unit=None if has_unit else unit))
    found = yield from find_columns(file, table, wanted)
    yield file.having(mapped=entries_of(found)).layout
    if (start := _rounded_start(table, found)) is not None:
        yield file.remark(
            "Global_Time has lost its last digits, as in a spreadsheet, so the time is taken from "
            "Frame_ID. Recording periods cannot be told apart: the file must hold only one"
        )
    for row in read_records(file, table, found):
        if isinstance(row, Note):
            yield row
            continue
        line, given = row
        values: dict[str, Any] = {
            name: str(value).removesuffix(".0").replace(",", "") if name in _TEXTS else value
            for name, value in given.items()
            if name in (*_TEXTS, "accel_long")
            or (isinstance(value, float) and math.isfinite(value))
        }
        if bad := next((name for name in (*_REQUIRED, *given) if name not in values), None):
            value = given.get(bad, ABSENT)
            why = "missing" if value is ABSENT else f"{quoted(value)}, not a number"
            yield file.refusal(line, f"{_COLUMNS[bad][0]} is {why}")
            continue
        if start is not None and "frame" in values:
            values["t"] = round(start + values["frame"] * _FRAME, 1)
        period = round(values["t"] - values["frame"] * _FRAME, 1) if "frame" in values else 0
        values |= {"line": line, "period": period, "site": values.get("site", "").lower()}
        yield _Row._make(map(values.get, _Row._fields))


class _Frames:
    """Turns frames into samples, and keeps count of what is wrong with the tracks."""

    def __init__(self, file: LogFile, store: Store) -> None:
        self._file, self._store = file, store
        query = "SELECT site, min(position), max(position), count(*) FROM _Row GROUP BY site"
        sites = store.query(query)
        self._extents = {site: (low, high) for site, low, high, _ in sites}
        self._rows: int = sum(count for *_, count in sites)
        self._tracks: dict[tuple[str, float, str], _Track] = {}
        self._uses: Counter[str] = Counter()
        self._gaps = self._without_leader = 0
        self.duplicates = Duplicates()

    def _track(self, row: _Row) -> _Track:
        track = self._tracks.get((row.site, row.period, row.vehicle))
        if track is None:
            name = f"{row.site}:{row.vehicle}" if len(self._extents) > 1 else row.vehicle
            self._uses[name] += 1
            name = as_vehicle_id(f"{name}-{self._uses[name]}" if self._uses[name] > 1 else name)
            track = self._tracks[row.site, row.period, row.vehicle] = _Track(name, row.t, 0)
        self._gaps += row.t - track.last > 1.5 * _FRAME
        track.last, track.total_frames, track.rows = row.t, row.frames or 0, track.rows + 1
        return track

    def readings(self, rows: list[_Row]) -> Iterator[Item]:
        file, files = self._file, self._file.settings.files
        names = {row.vehicle: self._track(row).name for row in rows}
        cars = {
            row.vehicle: Car(
                names[row.vehicle],
                way,
                -int(row.lane),
                way * row.position,
                row.length or files.car_length,
                row.speed,
            )
            for row in rows
            if (way := _ALONG_Y.get(row.direction)) and 1 <= row.lane <= _MAX_LANE
        }
        frame = Frame(cars.values(), files)
        site = rows[0].site
        lanes = stated_lanes(file, _THROUGH_LANES.get(site, 0))
        low, high = self._extents[site]
        for row in rows:
            fields: dict[str, Any] = {"vehicle": names[row.vehicle], "t": row.t, "speed": row.speed}
            fields["accel_long"] = row.accel_long
            if (car := cars.get(row.vehicle)) and lanes:  # Lane_ID counts from the left
                fields |= {"lanes": lanes, "lane": max(lanes + 1 + car.lane, 1)}
            if row.leader not in (None, "0") and row.leader not in names:
                self._without_leader += 1
            elif car:
                fields["objects"] = frame.objects(car)
                if lanes:
                    ends = (low, high) if car.road == 1 else (-high, -low)
                    fields["density"] = frame.density(car, lanes, *ends)
            yield from file.items(row.line, file.parse(fields))

    def notes(self) -> Iterator[Note]:
        note, tracks = self._file.remark, self._tracks.values()
        if repeats := self.duplicates.count:
            yield note(
                f"{repeats:,} duplicate rows repeat a vehicle and frame, and were dropped "
                f"(the first is line {self.duplicates.first_line})"
            )
        if reused := sum(uses > 1 for uses in self._uses.values()):
            distinct = self._store.count_distinct(_Row, "site, vehicle, t")
            clashes = self._rows - repeats - distinct
            text = (
                f"{reused:,} ids recur in another recording period, and are scored as ID and ID-2"
            )
            if clashes:
                text += f"; {clashes:,} rows are duplicates in id and Global_Time for that reason"
            yield note(text)
        short = [track for track in tracks if track.rows < track.total_frames]
        if short or self._gaps:
            missing = sum(track.total_frames - track.rows for track in short)
            yield note(
                f"gaps: {len(short):,} of {len(tracks):,} tracks lack {missing:,.0f} of their "
                f"Total_Frames, and {self._gaps:,} gaps lie inside a track"
            )
        if unknown := self._without_leader:
            yield note(f"in {unknown:,} rows the car ahead is missing, so neighbours are unknown")
