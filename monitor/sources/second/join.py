"""Joins a second log to samples, and tells if it does not fit them.

Its rows wait in a temporary file, so its size and the order of its vehicles do not matter.
"""

import math
import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from monitor.errors import InputError, quoted
from monitor.sensing.held import Held
from monitor.signals import TOO_MANY_MARKERS, Signals
from monitor.sources.second.rows import Row
from monitor.sources.source import Source
from monitor.telemetry import TICKS_PER_SECOND, Sample, ticks

_ANY = ""
"""The vehicle of rows that name none."""
_FEW_SAMPLES, _FEW_ROWS = 0.5, 0.25
"""Shares below which the clocks are in doubt. A tracker often runs longer than the drive."""
_BETWEEN = (
    "SELECT rowid, at, t, said FROM row WHERE vehicle = ? AND at > ? AND at <= ? ORDER BY at, rowid"
)


@dataclass(slots=True)
class _Span:
    """Times in ticks."""

    count: int = 0
    first: float = math.inf
    last: float = -math.inf

    def add(self, at: int) -> None:
        self.count += 1
        self.first, self.last = min(self.first, at), max(self.last, at)


@dataclass(slots=True)
class _Place:
    """How far one vehicle's samples have come."""

    signals: Signals
    at: float = -math.inf
    is_over: bool = False


class Join:
    def __init__(self, source: Source) -> None:
        self.path, self._settings = source.path, source.settings
        self.fields: set[str] = set()
        """Those for which the log has a value."""
        self.samples = self.joined = 0
        self._late_within = ticks(self._settings.drives.late_within)
        self._lasts = ticks(self._settings.driver.signals_last)
        self._rows: dict[str, _Span] = {}
        self._places: dict[str, _Place] = {}
        self._strangers: dict[str, None] = {}
        """Some of the vehicles that the log lacks."""
        self._times = _Span()
        """Of the samples whose vehicle the log has."""
        self._met = self._restarts = 0
        self._markers = self._markers_early = self._markers_lost = self._markers_left = 0
        self._marked: set[int] = set()
        """The rows whose marker has been offered."""
        self._database = sqlite3.connect("")

    def close(self) -> None:
        self._database.close()

    def load(self, rows: Iterable[Row]) -> None:
        try:
            self._database.execute("CREATE TABLE row (vehicle, at, t, said)")
            self._database.executemany("INSERT INTO row VALUES (?, ?, ?, ?)", self._stored(rows))
            self._database.execute("CREATE INDEX moment ON row (vehicle, at)")
        except sqlite3.OperationalError as error:
            raise InputError(f"{self.path} does not fit in a temporary file: {error}") from None
        if not self.fields:
            raise InputError(f"{self.path} has no value to join")

    def _stored(self, rows: Iterable[Row]) -> Iterator[tuple[str, int, float, bytes]]:
        most = self._settings.limits.vehicles
        for line, _, t, name, values in rows:
            if t is None:
                continue
            vehicle, at = name or _ANY, ticks(t)
            span = self._rows.get(vehicle) or self._rows.setdefault(vehicle, _Span())
            if len(self._rows) > most:
                raise InputError(f"{self.path}:{line}: more than the limit of {most:,} vehicles")
            if at < span.last - self._late_within:
                raise InputError(
                    f"{self.path}:{line}: t jumps back from {_seconds(span.last)} to "
                    f"{_seconds(at)}, so a time could mean two rows; sort the rows, or give "
                    "each drive its own vehicle or file"
                )
            span.add(at)
            self._markers += values.get("marker") is not None
            self.fields.update(field for field, value in values.items() if value is not None)
            yield vehicle, at, t, pickle.dumps(values)

    def join(self, vehicle: str, sample: Sample) -> Sample:
        """The sample, with what it lacks from the rows up to its time."""
        key, now = vehicle if vehicle in self._rows else _ANY, ticks(sample.t)
        if key not in self._rows:
            self.samples += 1
            if len(self._strangers) < 4:
                self._strangers[vehicle] = None
            return sample
        place = self._places.get(vehicle)
        if place is None or place.is_over or now < place.at - self._late_within:
            self._restarts += place is not None and max(now, self._rows[key].first) <= place.at
            waiting = place.signals.markers if place else []
            place = self._places[vehicle] = _Place(Signals(self._settings))
            place.signals.markers = waiting
        elif now <= place.at:  # late, so it will not be scored
            return sample
        start = now - self._lasts if place.at == -math.inf else place.at
        for row, at, t, said in self._database.execute(_BETWEEN, (key, place.at, now)):
            values = pickle.loads(said)
            if values.get("marker"):
                if at <= start and row in self._marked:  # an earlier drive has it
                    del values["marker"]
                else:
                    self._markers_early += at <= start
                    self._marked.add(row)
            self._markers_lost += place.signals.offer(values, t)
            self._met += at > start
        joined = place.signals.join(sample)
        place.signals.spend(sample)
        place.at = now
        self._times.add(now)
        self.samples += 1
        self.joined += joined is not sample
        return joined

    def end_log(self) -> None:
        """The next log is joined as if it were the only one."""
        for place in self._places.values():
            place.is_over = True
            self._markers_left += len(place.signals.markers)
            place.signals.markers.clear()

    def failure(self) -> str | None:
        """Why nothing was joined, if nothing was."""
        if self.joined or not self.samples:
            return None
        if not self._places:
            why = f"its vehicles are {_some(self._rows)}, and the log's {_some(self._strangers)}"
        elif self._rows_met >= _FEW_ROWS:
            why = f"where it has {self._what}, the log has its own, or no sample"
        else:
            why = self._clocks
        return f"{self.path}: nothing was joined: {why}"

    def doubts(self) -> Iterator[str]:
        """What may be wrong, although something was joined."""
        if not self.joined:
            return
        share = self.joined / self._times.count
        if share < _FEW_SAMPLES and not self.fields.issubset({*Held.__slots__, "marker"}):
            got = f"{self.joined:,} of {self._times.count:,} samples"
            yield f"only {got} got {self._what} from it; {self._clocks}"
        elif self._rows_met < _FEW_ROWS:
            yield f"only {self._rows_met:.1%} of its rows fall within the drives; {self._clocks}"
        if early := self._markers_early:
            yield f"{early:,} of its markers precede a drive, and went to its first samples"
        if self._markers_lost:
            yield f"{self._markers_lost:,} of its markers were dropped: {TOO_MANY_MARKERS}"
        if left := self._markers - len(self._marked) + self._markers_left:
            yield f"no sample came to take {left:,} of its markers"
        if unmet := [it for it in self._rows if it != _ANY and it not in self._places]:
            yield f"the log has no vehicle {_some(unmet)}"
        if self._strangers:
            yield f"it has no rows for {_some(self._strangers)}"
        if _ANY in self._rows and len(self._places) > 1:
            yield f"it names no vehicle, so it was joined to each of {_some(self._places)}"
        if self._restarts:
            yield "the log's t jumps back, so the same rows were joined to more than one drive"

    @property
    def _what(self) -> str:
        return " or ".join(sorted(self.fields))

    @property
    def _spans(self) -> list[_Span]:
        return [span for name, span in self._rows.items() if name in self._places or name == _ANY]

    @property
    def _rows_met(self) -> float:
        return self._met / sum(span.count for span in self._spans)

    @property
    def _clocks(self) -> str:
        first, last = min(it.first for it in self._spans), max(it.last for it in self._spans)
        return (
            f"its t runs from {_seconds(first)} to {_seconds(last)} s, and the log's from "
            f"{_seconds(self._times.first)} to {_seconds(self._times.last)} s. "
            "Are the clock and the unit the same?"
        )


def _seconds(at: float) -> str:
    return f"{round(at / TICKS_PER_SECOND, 3):.15g}"


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(map(quoted, listed[:3])) + " and more" * (len(listed) > 3)
