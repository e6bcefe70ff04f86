"""Holds each row of a file against its vehicle's row before, and takes sentinels out.

The check on units sees only some runs of samples, and one sentinel is enough for an alert. A
recording or an export passes as it is, since it must score as it did before.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from monitor.logs.checks import codes
from monitor.logs.checks.lost_rows import Fault, LostRows
from monitor.logs.file import Layout, LogFile, Unscored
from monitor.parsing import Problem
from monitor.profiles.formats import WITH_TRAFFIC
from monitor.profiles.lines import line_for
from monitor.profiles.model import UNSCORED, Entry
from monitor.readings import Counts, Item, Note, Readings
from monitor.sensing.motion import LONGEST_HOLD
from monitor.telemetry import PlainObject, PlainSample

_OUT_OF_RANGE = re.compile(r"(\w+) is (-?\d[\d.]*), not a")
_COUNTS = ("density", "surrounding")
"""No road is as full as any code says."""
_HALF_LANE = 1.5


@dataclass(slots=True)
class _Before:
    """Of a vehicle's latest sample that was kept and not late."""

    t: float
    speed: float
    ttc: float | None
    objects: list[PlainObject] | None
    since: float
    """When its speed was first seen."""
    code: float | None = None
    """The sentinel that the speed has shown since."""


RowsBefore = dict[str, _Before]
"""By vehicle. The files of one log share them."""


def without_sentinels(items: Iterable[Item], file: LogFile, before: RowsBefore) -> Iterator[Item]:
    """At the file's end come the faults that its rows have shown."""
    check = _Check(file, before)
    for item in items:
        if isinstance(item, Readings) and not check.layout.was_scored:
            yield from check.cleaned(item)
            continue
        if isinstance(item, Layout):
            check.use(item)
        elif isinstance(item, Counts):
            check.lost_rows.skipped += item.skipped
        elif isinstance(item, Note) and item.problem and not check.layout.is_recording:
            check.count_refused_code(item.line or 0, item.problem)
        yield item
    yield from check.faults()


class _Check:
    def __init__(self, file: LogFile, before: RowsBefore) -> None:
        self.lost_rows = LostRows(file.settings)
        self._settings, self._before = file.settings, before
        drives = file.settings.drives
        self._max_gap, self._late_within = drives.max_gap, drives.late_within
        self._drops = file.settings.files.drop_sentinels
        self._rows = 0
        self._found: Counter[tuple[str, float]] = Counter()
        self._lines: dict[tuple[str, float], int] = {}
        self._leaps, self._first_leap = 0, ""
        self.use(file.layout)

    def use(self, layout: Layout) -> None:
        """What a code looks like in a sample depends on its column's unit."""
        self.layout = layout
        self._codes: dict[str, dict[float, float]] = {}
        has_own_gaps = layout.format in (None, "hprs") or layout.profile.objects
        self._speeds = self._codes_of("speed") if self._drops else {}
        self._gaps = self._codes_of("gap") if self._drops and has_own_gaps else {}
        self._counts = {it for field in _COUNTS if self._drops for it in self._codes_of(field)}

    def _entries(self, field: str) -> list[Entry]:
        mapped = self.layout.mapped
        if field == "gap":
            return [it for name, it in mapped.items() if name.endswith("].gap")] or [Entry()]
        return [mapped.get(field) or Entry()]

    def _codes_of(self, field: str) -> dict[float, float]:
        if field not in self._codes:
            self._codes[field] = codes.of_field(field, self._entries(field))
        return self._codes[field]

    def count_refused_code(self, line: int, problem: Problem) -> None:
        """The parser has left out the codes that are beyond a field's range."""
        found = problem.field and _OUT_OF_RANGE.search(problem.message)
        if found and found[1] in (problem.field, "gap") and found[1] != "t":
            self._is_code(line, found[1], float(found[2]))

    def _is_code(self, line: int, field: str, value: float | None) -> bool:
        """Counts it, if so."""
        code = None if value is None else self._codes_of(field).get(value)
        if code is not None:
            self._found[field, code] += 1
            self._lines.setdefault((field, code), line)
        return code is not None

    def cleaned(self, readings: Readings) -> Iterator[Item]:
        """The samples without their sentinels. One whose speed is a sentinel is `Unscored`."""
        vehicle, lines, start = readings.vehicle, readings.lines, 0
        speeds, gaps, counts = self._speeds, self._gaps, self._counts
        row, longest_step = self._before.get(vehicle), self._max_gap + 1e-6
        self._rows += len(lines)
        for place, sample in enumerate(readings.samples):
            t, speed = sample.t, sample.speed
            step = t - row.t if row else 0.0
            if speed in speeds and self._is_no_speed(lines[place], speed, row, step):
                yield from readings.part(start, place)
                yield Unscored(vehicle, sample, () if place else readings.earlier_markers)
                start = place + 1
                continue
            if sample.ttc == 0.0 or sample.density in counts or sample.surrounding in counts:
                self._drop_codes(lines[place], sample, row, step)
            for other in sample.objects or ():
                if other.gap in gaps:
                    self._drop_ghosts(lines[place], sample, row, step)
                    break
            if row is None:
                row = self._begin_vehicle(vehicle, sample)
            elif not 0.0 < step <= longest_step:
                self.lost_rows.add(t, step)
                if -self._late_within <= step <= 0:
                    continue
                row.since = t
            elif speed != row.speed:
                if sample.accel_long is None and codes.speed_leaps(speed, row.speed, step):
                    self._note_leap(lines[place], row, speed)
                row.since = t
            row.t, row.speed, row.code = t, speed, None
            row.ttc, row.objects = sample.ttc, sample.objects
        yield from readings.part(start)

    def _begin_vehicle(self, vehicle: str, sample: PlainSample) -> _Before:
        if len(self._before) >= self._settings.limits.vehicles:
            del self._before[next(iter(self._before))]
        row = self._before[vehicle] = _Before(sample.t, sample.speed, None, None, since=sample.t)
        return row

    def _time_to_change(self, step: float) -> float:
        return min(abs(step), self._max_gap)

    def _is_no_speed(self, line: int, code: float, row: _Before | None, step: float) -> bool:
        if row and not codes.speed_reaches(code, row.speed, self._time_to_change(step)):
            row.code = code
        is_code = row.code == code if row else abs(code) > 1  # a log may start in reverse
        return is_code and self._is_code(line, "speed", code)

    def _drop_codes(self, line: int, sample: PlainSample, row: _Before | None, step: float) -> None:
        if not self._drops:
            return
        for field in _COUNTS:
            if self._is_code(line, field, getattr(sample, field)):
                setattr(sample, field, None)
        ttc = row.ttc if row else None
        is_crash = ttc is not None and codes.ttc_reaches_zero(ttc, self._time_to_change(step))
        if sample.ttc == 0 and not is_crash and self._is_code(line, "ttc", 0):
            sample.ttc = None

    def _drop_ghosts(
        self, line: int, sample: PlainSample, row: _Before | None, step: float
    ) -> None:
        objects, step = sample.objects or (), self._time_to_change(step)
        if ghosts := [it for it in objects if it.gap in self._gaps and _is_ghost(it, row, step)]:
            self._is_code(line, "gap", ghosts[0].gap)
            sample.objects = [it for it in objects if it not in ghosts] or None

    def _note_leap(self, line: int, row: _Before, speed: float) -> None:
        """It is only told: a crash at a steady speed looks the same."""
        old, stood = row.speed, row.t - row.since
        if stood <= LONGEST_HOLD and old != 0 and old not in self._speeds:
            return
        self._leaps += 1
        if not self._first_leap:
            [entry] = self._entries("speed")
            was, now = (codes.as_written("speed", it, entry) for it in (old, speed))
            remedy = self.layout.line_for("speed", "missing", (was if now else 0,))
            self._first_leap = (
                f"the speed stands at {was:g} for {stood:.3g} s, and leaps to {now:g} in line "
                f"{line}, which may raise an alert. Unless that is a crash, name a sounder column "
                f"or put {remedy} in a profile"
            )

    def faults(self) -> Iterator[Fault]:
        for (field, code), count in self._found.items():
            where = f"{count:,} row{'s' * (count != 1)} from line {self._lines[field, code]}"
            meaning = "no leader" if field in ("ttc", "gap") else "no value"
            why = f'{field} is {code:g} in {where}, which may mean "{meaning}", and is left out'
            why += self._remedy(field, code)
            yield Fault("rows", "sentinel", why, is_loss=field not in UNSCORED)
        if self._leaps:
            more = f". There are {self._leaps:,} such leaps" * (self._leaps > 1)
            yield Fault("rows", "speed_leap", self._first_leap + more, is_loss=False)
        yield from self.lost_rows.faults(self._rows, self.layout)

    def _remedy(self, field: str, code: float) -> str:
        layout = self.layout
        if layout.format in WITH_TRAFFIC or (field == "gap" and not layout.profile.objects):
            return "; files.drop_sentinels = false in the settings keeps what is in range"
        if field == "gap":
            line = line_for(field, layout.profile.objects[0].fields[field], "missing", (code,))
            return f'. To say so, put {line} and empty = "clear" under the profile\'s [[objects]]'
        key, value = ("values", {"0": math.inf}) if field == "ttc" else ("missing", (code,))
        return f". To say so, put {layout.line_for(field, key, value)} in a profile"


def _is_ghost(other: PlainObject, before: _Before | None, step: float) -> bool:
    """In our lane, and out of nowhere. In the next lane a gap of 0 is a car alongside."""
    if other.lane_offset or (other.lane_offset is None and abs(other.lateral or 0) > _HALF_LANE):
        return False
    earlier = (before and before.objects) or ()
    return not any(codes.gap_reaches(other.gap, it.gap, it.rel_speed, step) for it in earlier)
