"""OpenACC platoons: a row has each car's SpeedN, and IVSN, the gap from car N back to car N+1."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from monitor.readings import Reading
from monitor.sources.profiles.columns import Columns, column_reader, columns_named
from monitor.sources.profiles.mapping import ABSENT, Read, read_fields
from monitor.sources.profiles.model import Entry
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.units import name_key, split_unit

_NUMBERED = re.compile(r"(speed|ivs)(\d{1,3})")


def _numbered(header: list[str], kind: str) -> dict[int, list[int]]:
    found: dict[int, list[int]] = {}
    for index, title in enumerate(header):
        if (match := _NUMBERED.fullmatch(name_key(split_unit(title)[0]))) and match[1] == kind:
            found.setdefault(int(match[2]), []).append(index)
    return dict(sorted(found.items()))


def columns(header: list[str]) -> Columns:
    speeds = _numbered(header, "speed")
    if not speeds or not _numbered(header, "ivs"):
        return {}
    return {"t": columns_named("Time", header), "speed": speeds[min(speeds)]}


def read(source: Source, table: Table) -> Iterator[Reading]:
    def reader(field: str, found: list[int], label: str = "") -> Read:
        return column_reader(source, table, field, found, Entry(), label) or (lambda _: ABSENT)

    time = {"t": reader("t", columns(table.header)["t"])}
    speed_readers = {
        car: reader("speed", found, f"car{car} speed")
        for car, found in _numbered(table.header, "speed").items()
    }
    gap_readers = {
        car + 1: reader("gap", found, f"car{car + 1} gap")
        for car, found in _numbered(table.header, "ivs").items()
    }
    bad_gaps: Counter[int] = Counter()
    for line, cells in table:
        if isinstance(cells, str):
            yield source.refusal(line, cells)
            continue
        moment = read_fields(time, cells)
        speeds = {car: read(cells) for car, read in speed_readers.items()}
        gaps = {}
        for car, read in gap_readers.items():
            if isinstance(gap := read(cells), float) and gap > 0:
                gaps[car] = gap
            elif gap is not ABSENT:
                bad_gaps[car] += 1
        for car, speed in speeds.items():
            if speed is ABSENT:
                source.skipped += 1
                continue
            fields = {**moment, "speed": speed, "vehicle": f"car{car}"}
            if ahead := _other(speeds, car, car - 1, gaps.get(car)):  # else the road is unknown
                fields["objects"] = ahead + _other(speeds, car, car + 1, gaps.get(car + 1))
            yield source.reading(line, fields)
    if bad_gaps:
        counts = ", ".join(f"{n:,} in IVS{car - 1}" for car, n in sorted(bad_gaps.items()))
        source.note(f"gaps that are negative, zero or no number count as unknown: {counts}")


def _other(speeds: dict[int, Any], car: int, other: int, gap: float | None) -> list[dict[str, Any]]:
    ours, theirs = speeds[car], speeds.get(other)
    if gap is None or not (isinstance(ours, float) and isinstance(theirs, float)):
        return []
    signed = gap if other < car else -gap
    return [{"id": f"car{other}", "gap": signed, "rel_speed": theirs - ours, "lane_offset": 0}]
