"""OpenACC platoons: a row has each car's SpeedN, and IVSN, the gap from car N back to car N+1."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from monitor.containers.table import Table
from monitor.logs.blocks import read_records
from monitor.logs.columns import Columns, Wanted, columns_named, entries_of, find_columns
from monitor.logs.file import LogFile
from monitor.notation.units import title_key
from monitor.parsing import ABSENT
from monitor.readings import Counts, Item, Note

_NUMBERED = re.compile(r"(speed|ivs)(\d{1,3})")


def _numbered(header: list[str], kind: str) -> dict[int, list[int]]:
    found: dict[int, list[int]] = {}
    for index, title in enumerate(header):
        if (match := _NUMBERED.fullmatch(title_key(title))) and match[1] == kind:
            found.setdefault(int(match[2]), []).append(index)
    return dict(sorted(found.items()))


def columns(header: list[str]) -> Columns:
    speeds = _numbered(header, "speed")
    if not speeds or not _numbered(header, "ivs"):
        return {}
    return {"t": columns_named("Time", header), "speed": speeds[min(speeds)]}


def read(file: LogFile, table: Table) -> Iterator[Item]:
    speed_cars, gap_cars = (_numbered(table.header, it) for it in ("speed", "ivs"))
    wanted = {"t": Wanted("t", columns(table.header)["t"])}
    wanted |= {f"car{car} speed": Wanted("speed", at) for car, at in speed_cars.items()}
    wanted |= {f"car{car + 1} gap": Wanted("gap", at) for car, at in gap_cars.items()}
    found = yield from find_columns(file, table, wanted)
    yield file.having(mapped=entries_of(found)).layout
    bad_gaps: Counter[int] = Counter()
    for row in read_records(file, table, found):
        if isinstance(row, Note):
            yield row
            continue
        line, values = row
        speeds = {car: values.get(f"car{car} speed", ABSENT) for car in speed_cars}
        gaps = {}
        for car in (ahead + 1 for ahead in gap_cars):
            if isinstance(gap := values.get(f"car{car} gap", ABSENT), float) and gap > 0:
                gaps[car] = gap
            elif gap is not ABSENT:
                bad_gaps[car] += 1
        for car, speed in speeds.items():
            if speed is ABSENT:
                yield Counts(skipped=1)
                continue
            fields = {"t": values.get("t"), "speed": speed, "vehicle": f"car{car}"}
            if ahead := _neighbour(speeds, car, car - 1, gaps.get(car)):  # else the road is unknown
                fields["objects"] = ahead + _neighbour(speeds, car, car + 1, gaps.get(car + 1))
            yield from file.items(line, file.parse(fields))
    if bad_gaps:
        counts = ", ".join(f"{n:,} in IVS{car - 1}" for car, n in sorted(bad_gaps.items()))
        yield file.remark(f"gaps that are negative, zero or no number count as unknown: {counts}")


def _neighbour(
    speeds: dict[int, Any], car: int, other: int, gap: float | None
) -> list[dict[str, Any]]:
    ours, theirs = speeds[car], speeds.get(other)
    if gap is None or not (isinstance(ours, float) and isinstance(theirs, float)):
        return []
    signed = gap if other < car else -gap
    return [{"id": f"car{other}", "gap": signed, "rel_speed": theirs - ours, "lane_offset": 0}]
