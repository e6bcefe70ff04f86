"""Holds each row of a file against its vehicle's row before, and takes sentinels out.

The judge hears only some runs of samples, and one sentinel is enough for an alert. A recording
passes as it is, since it must score as it did live.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from monitor.parsing import Problem
from monitor.sensing.motion import LONGEST_HOLD
from monitor.sources import sentinels
from monitor.sources.findings import Fault
from monitor.sources.losses import Losses
from monitor.sources.profiles.lines import line_for
from monitor.sources.profiles.model import SCENES, Entry
from monitor.sources.source import Source
from monitor.telemetry import Sample, TrafficObject

_OUT_OF_RANGE = re.compile(r"(\w+) is (-?\d[\d.]*), not a")
COUNTS = ("density", "surrounding")
"""No road is as full as any code says."""
_UNSCORED = ("steering", "throttle", "lane_position")
"""No score or alert is lost with these."""
_HALF_LANE = 1.5


@dataclass(slots=True)
class _Trail:
    sample: Sample
    """The latest that was kept and not late."""
    since: float
    """When its speed was first seen."""
    code: float | None = None
    """The sentinel that the speed has shown since."""


Trails = dict[str, _Trail]
"""By vehicle. The files of one log share them."""


class Screen:
    def __init__(self, source: Source, trails: Trails) -> None:
        self._source, self._trails, self._losses = source, trails, Losses(source)
        drives = source.settings.drives
        self._max_gap, self._late_within = drives.max_gap, drives.late_within
        self._rows = 0
        self._codes: dict[str, dict[float, float]] = {}
        self._speeds: dict[float, float] = {}
        self._gaps: dict[float, float] = {}
        self._counts: set[float] = set()
        self._drops = self._passes = False
        self._found: Counter[tuple[str, float]] = Counter()
        self._lines: dict[tuple[str, float], int] = {}
        self._leaps, self._first_leap = 0, ""

    def _prepare(self) -> None:
        """The format and the units are known by the first row."""
        source = self._source
        self._passes, self._drops = source.is_recording, source.settings.files.drop_sentinels
        if self._drops:
            self._speeds = self._codes_of("speed")
            self._counts = {code for field in COUNTS for code in self._codes_of(field)}
            if source.format in (None, "hprs") or source.profile.objects:  # not worked out by us
                self._gaps = self._codes_of("gap")

    def _entries(self, field: str) -> list[Entry]:
        mapped = self._source.mapped
        if field == "gap":
            return [it for name, it in mapped.items() if name.endswith("].gap")] or [Entry()]
        return [mapped.get(field) or Entry()]

    def _codes_of(self, field: str) -> dict[float, float]:
        if field not in self._codes:
            self._codes[field] = sentinels.codes(field, self._entries(field))
        return self._codes[field]

    def note(self, line: int, problems: tuple[Problem, ...]) -> None:
        """Take what the parser found. It has left out the codes that are beyond a field's range."""
        for problem in () if self._source.is_recording else problems:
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

    def sift(self, line: int, vehicle: str, sample: Sample) -> Sample | None:
        """The sample without its sentinels. None if the speed is one."""
        if not self._rows:
            self._prepare()
        self._rows += 1
        if self._passes:
            return sample
        t, speed, trail = sample.t, sample.speed, self._trails.get(vehicle)
        before, step = (trail.sample, t - trail.sample.t) if trail else (None, 0.0)
        span = step if 0 < step <= self._max_gap else min(abs(step), self._max_gap)
        if speed in self._speeds and self._is_no_speed(speed, trail, span):
            self._is_code(line, "speed", speed)
            return None
        if self._drops and self._may_have_a_code(sample.__dict__):
            sample = self._cleaned(line, sample, before, span)
        if trail is None:
            if len(self._trails) >= self._source.settings.limits.vehicles:
                del self._trails[next(iter(self._trails))]
            self._trails[vehicle] = _Trail(sample, t)
            return sample
        if not 0 < step <= self._max_gap + 1e-6:
            self._losses.add(t, step)
            if -self._late_within <= step <= 0:
                return sample
            trail.since = t
        elif speed != trail.sample.speed:
            if sample.accel_long is None and sentinels.speed_leaps(speed, trail.sample.speed, step):
                self._note_leap(line, trail, speed)
            trail.since = t
        trail.sample, trail.code = sample, None
        return sample

    def codes(self) -> tuple[list[float], list[float]]:
        """The speeds and the counts that may be sentinels."""
        self._prepare()
        return [*self._speeds], [*self._counts]

    def has_room(self, vehicles: Iterable[str]) -> bool:
        return len({*self._trails, *vehicles}) <= self._source.settings.limits.vehicles

    def follows(self, vehicle: str, sample: Sample) -> bool:
        """Whether the vehicle's next row will be held against this one."""
        return vehicle in self._trails and self._trails[vehicle].sample is sample

    def pass_over(
        self, vehicle: str, rows: int, zeros: int, last: Sample, since: float | None
    ) -> None:
        """Count rows in which `sift` would find nothing but more of the latest row's TTC of 0.

        `since` is when the speed last changed, if it did.
        """
        self._rows += rows
        if zeros:
            self._found["ttc", 0] += zeros
        trail = self._trails[vehicle]
        trail.sample, trail.since = last, trail.since if since is None else since

    def _is_no_speed(self, code: float, trail: _Trail | None, step: float) -> bool:
        if trail is None:
            return abs(code) > 1  # a log may well start while the car reverses
        if trail.code == code or not sentinels.speed_reaches(code, trail.sample.speed, step):
            trail.code = code
        return trail.code == code

    def _may_have_a_code(self, given: dict[str, Any]) -> bool:
        for other in given["objects"] or ():
            if other.gap in self._gaps:
                return True
        counts = self._counts
        return given["ttc"] == 0 or given["density"] in counts or given["surrounding"] in counts

    def _cleaned(self, line: int, sample: Sample, before: Sample | None, step: float) -> Sample:
        changes: dict[str, Any] = {
            field: None
            for field in COUNTS
            if self._counts and self._is_code(line, field, getattr(sample, field))
        }
        if sample.ttc == 0 and self._drops:
            ttc = before.ttc if before else None
            is_crash = ttc is not None and sentinels.ttc_reaches_zero(ttc, step)
            if not is_crash and self._is_code(line, "ttc", 0):
                changes["ttc"] = None
        objects = sample.objects or ()
        if ghosts := [it for it in objects if it.gap in self._gaps and _is_ghost(it, before, step)]:
            self._is_code(line, "gap", ghosts[0].gap)
            changes["objects"] = [it for it in objects if it not in ghosts] or None
        return sample.model_copy(update=changes) if changes else sample

    def _note_leap(self, line: int, trail: _Trail, speed: float) -> None:
        """It is only told: a crash at a steady speed looks the same."""
        old, stood = trail.sample.speed, trail.sample.t - trail.since
        if stood <= LONGEST_HOLD and old != 0 and old not in self._speeds:
            return
        self._leaps += 1
        if not self._first_leap:
            [entry] = self._entries("speed")
            was, now = (sentinels.as_written("speed", it, entry) for it in (old, speed))
            remedy = self._source.line_for("speed", "missing", (was if now else 0,))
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
            yield Fault("rows", why + self._remedy(field, code), is_loss=field not in _UNSCORED)
        if self._leaps:
            more = f". There are {self._leaps:,} such leaps" * (self._leaps > 1)
            yield Fault("rows", self._first_leap + more, is_loss=False)
        yield from self._losses.faults(self._rows)

    def _remedy(self, field: str, code: float) -> str:
        source = self._source
        if source.format in SCENES or (field == "gap" and not source.profile.objects):
            return "; files.drop_sentinels = false in the settings keeps what is in range"
        if field == "gap":
            line = line_for(field, source.profile.objects[0].fields[field], "missing", (code,))
            return f'. To say so, put {line} and empty = "clear" under the profile\'s [[objects]]'
        key, value = ("values", {"0": math.inf}) if field == "ttc" else ("missing", (code,))
        return f". To say so, put {source.line_for(field, key, value)} in a profile"


def _is_ghost(other: TrafficObject, before: Sample | None, step: float) -> bool:
    """In our lane, and out of nowhere. In the next lane a gap of 0 is a car alongside."""
    if other.lane_offset or (other.lane_offset is None and abs(other.lateral or 0) > _HALF_LANE):
        return False
    earlier = (before and before.objects) or ()
    return not any(sentinels.gap_reaches(other.gap, it.gap, it.rel_speed, step) for it in earlier)
