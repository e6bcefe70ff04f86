"""One vehicle through the blocks of a table: scored by columns, and watched where it matters."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.alerts.messages import Alert, Kind
from monitor.arrays.columns import COUNTS, Floats
from monitor.arrays.score import rated, values_of
from monitor.arrays.timeline import Timeline, in_ticks
from monitor.drive import DriverState
from monitor.parsing import Problem
from monitor.scoring.modes import MODES
from monitor.scoring.table import NAMES, POINTS, Name, Values
from monitor.sensing.motion import SLOPE_STEP
from monitor.sources.bulk.block import WORDS, Block, Moment, Rows
from monitor.sources.bulk.cells import Flags
from monitor.telemetry import ticks
from monitor.vehicle import Rules, Vehicle

_HELD = ("density", "lanes", "lane", "visibility", "automation")
_WORDS: dict[str, tuple[Any, ...]] = {
    "gaze": (*WORDS["gaze"], None),
    "automation": (*WORDS["automation"], None),
    "hands_on": (False, True, None),
}


@dataclass(slots=True)
class Stretch:
    """One vehicle's scored samples of one block. Its lists hold what is new, by row."""

    vehicle: str
    lines: Rows
    fields: dict[str, Floats]
    """Held fields are filled in, and accel_long is given or derived."""
    values: dict[Name, Floats]
    scores: dict[str, NDArray[Any]]
    """As `rated` gives them."""
    begins: Flags
    labels: list[tuple[int, dict[str, str] | None]] = field(default_factory=list)
    """The first is from row 0."""
    markers: list[tuple[int, str]] = field(default_factory=list)
    alerts: list[tuple[int, list[Alert]]] = field(default_factory=list)
    verdicts: list[tuple[int, DriverState | None, tuple[Kind, ...]]] = field(default_factory=list)
    """The driver's state and the active kinds. The first is from row 0."""

    def column(self, name: str) -> Floats:
        return self.fields[name] if name in self.fields else np.full(len(self.lines), np.nan)

    def by_verdict(self, codes: list[int]) -> Rows:
        """A number for each verdict, as one for each row."""
        return np.repeat(codes, np.diff([it[0] for it in self.verdicts], append=len(self.lines)))

    def values_at(self, row: int) -> Values:
        values = ((name, self.values[name].item(row)) for name in NAMES)
        return tuple(None if it != it else int(it) if name in COUNTS else it for name, it in values)


class Course:
    def __init__(self, vehicle: Vehicle, rules: Rules) -> None:
        self._vehicle, self._rules = vehicle, rules
        self._past: dict[str, Floats] = {}
        """The latest rows, as far back as a window and a slope can reach."""
        self._slopes: Floats = np.empty(0)

    def score(self, block: Block) -> Stretch:
        """The rows must be on time."""
        settings, count = self._rules.settings, len(block.lines)
        fields = {
            name: np.concatenate((self._past.get(name, it[:0]), it))
            for name, it in block.fields.items()
        }
        now, span = in_ticks(fields["t"]), ticks(settings.scoring.accel_span)
        timeline = Timeline(now, np.arange(len(now)) == 0, settings.drives)
        fields |= {name: timeline.held(fields[name]) for name in _HELD if name in fields}
        values = values_of(fields, timeline, settings)
        scores = {name: it[-count:] for name, it in rated(values, timeline, settings).items()}

        start, reach = np.flatnonzero(timeline.age == 0)[-1], self._rules.window + span
        start += max(np.searchsorted(now[start:], now[-1] - reach - 2 * SLOPE_STEP) - 1, 0)
        self._past = {name: it[start:] for name, it in fields.items()}

        slopes, given = timeline.slope(fields["speed"], span)[-count:], block.column("accel_long")
        self._slopes = np.where(np.isnan(given), slopes, np.nan)
        fields = {name: it[-count:] for name, it in fields.items()}
        possible = np.abs(self._slopes) <= settings.scoring.max_accel
        fields["accel_long"] = np.where(possible, slopes, given)
        values = {name: it[-count:] for name, it in values.items()}
        begins = timeline.age[-count:] == 0
        return Stretch(self._vehicle.name, block.lines, fields, values, scores, begins)

    def watch(self, stretch: Stretch, remark: Callable[[int, Problem], None]) -> Iterator[int]:
        """Show the vehicle each row but those in which its watchers say that they are idle."""
        vehicle, scores, column = self._vehicle, stretch.scores, stretch.column
        turns = np.where(np.isnan(column("accel_lat")), column("speed") * column("yaw_rate"), 0)
        glitches = np.fmax(np.abs(self._slopes), np.abs(turns)) > self._rules.scoring.max_accel
        due = [*np.flatnonzero(self._eventful(stretch) | glitches).tolist(), len(glitches)]
        now, lines, begins, is_glitch = _cells(
            in_ticks(column("t")), stretch.lines, stretch.begins, glitches
        )
        t, speed, ttc = _cells(*map(column, ("t", "speed", "ttc")))
        hprs, mean, mode = _cells(scores["hprs"], scores["mean"], scores["mode"])
        gaze, automation, hands = _cells(*(_codes(column(it)) for it in _WORDS))
        gazes, automations, flags = _WORDS.values()
        row, count, verdict = 0, len(now), None

        def values() -> Values:
            return stretch.values_at(row)

        while row < count:
            yield lines[row]
            closing = ttc[row] if ttc[row] == ttc[row] else None
            moment: Any = Moment(t[row], speed[row], closing, gazes[gaze[row]], flags[hands[row]])
            score = round(hprs[row] * POINTS), mean[row], MODES[mode[row]]
            if alerts := vehicle.follow(
                now[row], moment, automations[automation[row]], score, values, begins=begins[row]
            ):
                stretch.alerts.append((row, alerts))
            drive = vehicle.drive
            assert drive is not None
            if is_glitch[row]:
                for problem in drive.senses.glitches(self._slopes.item(row), turns.item(row)):
                    remark(lines[row], problem)
            for problem in drive.senses.remarks:
                remark(lines[row], problem)
            if alerts or not verdict or verdict[1] != drive.driver:
                verdict = row, drive.driver, tuple(it.kind for it in vehicle.latches if it.active)
                stretch.verdicts.append(verdict)
            row += 1
            if row == count or begins[row]:  # the drive's alerts may be lost with these
                drive.values = stretch.values_at(row - 1)
            elif (end := due[bisect_right(due, row - 1)]) > row:
                row = bisect_left(now, vehicle.idle_until(), row, end)

    def _eventful(self, stretch: Stretch) -> Flags:
        """The rows that break the terms of `Watcher.idle_until`, and the last before each."""
        rules, column = self._rules, stretch.column
        changed = stretch.begins[1:].copy()
        for it in (
            *(stretch.scores["mode"], stretch.scores["live"]),
            np.abs(column("speed")) >= rules.settings.alerts.min_speed,
            *(_codes(column(it)) for it in _WORDS),
        ):
            changed |= it[1:] != it[:-1]
        eventful: Flags = column("ttc") < rules.hazard.ttc + rules.hazard.extra_reaction
        changed |= eventful[1:] != eventful[:-1]
        eventful[1:] |= changed
        eventful[:-1] |= changed
        eventful[-1] = True
        return eventful


def _codes(column: Floats) -> NDArray[np.int8]:
    """Unknown is the last of the words."""
    return np.where(np.isnan(column), -1, column).astype(np.int8)


def _cells(*columns: NDArray[Any]) -> Iterator[Any]:
    """Views whose items are Python's own numbers, and are quick to get one by one."""
    return (it.data for it in columns)
