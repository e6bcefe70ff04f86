"""What a report counts: time in each mode, episodes, and what each condition contributes.

Times are in ticks. As in the score's window, a sample stands for the time since the one before.
The gaze and the driver's state hold until the next sample, as they do for the alerts.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Alert, Event, Kind
from monitor.drive import Drive, DriverState
from monitor.report.trace import Trace, effect_bits
from monitor.scoring.modes import MODES, Mode, mode_of
from monitor.scoring.table import IMPROVED, NAMES, POINTS, REDUCED, Name
from monitor.scoring.window import Window
from monitor.telemetry import TICKS_PER_SECOND, Gaze
from monitor.vehicle import Rules, Vehicle

_FIRST_SWEEP = 64


@dataclass(slots=True)
class Episode:
    drive: "DriveTally"
    raised: Alert
    end: float
    ending: Event = "raised"
    """Its latest event."""
    causes: tuple[str, ...] = ()
    """All that held during it, in the order in which they came."""


@dataclass(slots=True, eq=False)
class DriveTally:
    number: int
    vehicle: str
    path: str
    """The file in which it began."""
    start: float
    """Its first t."""
    samples: int = 0
    lowest: float = math.inf
    """Of hprs_window."""
    area: float = 0
    in_mode: dict[Mode, int] = field(default_factory=lambda: dict.fromkeys(MODES, 0))
    has_driver: bool = False
    """Whether it told anything of the eyes or the hands."""
    has_gaze: bool = False
    in_state: Counter[DriverState | None] = field(default_factory=Counter)
    with_gaze: Counter[Gaze | None] = field(default_factory=Counter)
    episodes: list[Episode] = field(default_factory=list)
    trace: Trace | None = field(default_factory=Trace)
    """None for a drive that gets no chart."""

    def watched_for(self, kind: Kind) -> bool:
        """False for an alert about the driver that this drive's input could never raise."""
        offered = {"gaze": self.has_gaze, "gaze or hands_on": self.has_driver}
        return offered.get(KINDS[kind].needs, True)

    @property
    def length(self) -> int:
        return sum(self.in_mode.values())

    @property
    def seconds(self) -> float:
        return self.length / TICKS_PER_SECOND

    @property
    def concern(self) -> tuple[int, int, float, int]:
        """Orders drives: takeovers, then all episodes, then the lowest score."""
        takeovers = sum(episode.raised.kind == "takeover" for episode in self.episodes)
        return takeovers, len(self.episodes), -self.lowest, -self.number


@dataclass(slots=True)
class Influence:
    """One condition across all drives."""

    name: Name
    known: int = 0
    improved: int = 0
    reduced: int = 0
    better: int = 0
    """The time in which the mode would be a better one without this condition."""
    worse: int = 0
    differs_if_improved: int = 0
    """The time in which the mode would differ if this condition were always improved."""
    differs_if_reduced: int = 0

    def differs_if_fixed(self, length: int) -> int:
        """The time in which the mode would differ if it always had its most common effect."""
        return max(
            (length - self.improved - self.reduced, self.better + self.worse),
            (self.improved, self.differs_if_improved),
            (self.reduced, self.differs_if_reduced),
            key=lambda it: it[0],
        )[1]


@dataclass(slots=True)
class _UnderWay:
    drive: Drive
    tally: DriveTally
    now: int
    without: list[Window]
    """For each condition, the window of the score without it."""
    state: DriverState | None = None
    gaze: Gaze | None = None


class Tally:
    def __init__(self, rules: Rules, *, charts: int) -> None:
        self.drives: list[DriveTally] = []
        self.episodes: list[Episode] = []
        self.influences = [Influence(name) for name in NAMES]
        self._rules, self._charts = rules, charts
        self._under_way: dict[str, _UnderWay] = {}
        self._sweep_at = _FIRST_SWEEP
        self._active: dict[str, Episode] = {}
        self._charted: list[tuple[tuple[int, int, float, int], DriveTally]] = []

    def add(self, vehicle: Vehicle, alerts: Iterable[Alert], path: str) -> None:
        """Take a vehicle just after a sample was scored."""
        drive = vehicle.drive
        assert drive is not None
        run = self._under_way.get(vehicle.name)
        if run is None or run.drive is not drive:
            run = self._begin(vehicle.name, drive, path)
        self._count(run)
        for alert in alerts:
            if alert.event == "raised":
                episode = self._active[alert.id] = Episode(run.tally, alert, alert.t)
                self.episodes.append(episode)
                run.tally.episodes.append(episode)
            self._follow(alert)

    def finish(self, lost: Iterable[Alert]) -> None:
        for alert in lost:
            self._follow(alert)
        for name in list(self._under_way):
            self._end(name)

    def _follow(self, alert: Alert) -> None:
        episode = self._active[alert.id] if alert.active else self._active.pop(alert.id)
        episode.end, episode.ending = alert.t, alert.event
        episode.causes = tuple(dict.fromkeys((*episode.causes, *getattr(alert, "causes", ()))))

    def _begin(self, name: str, drive: Drive, path: str) -> _UnderWay:
        if name in self._under_way:
            self._end(name)
        if len(self._under_way) >= self._sweep_at:  # vehicles that have left a recording
            for other, run in list(self._under_way.items()):
                if run.drive.status == "stale":
                    self._end(other)
            self._sweep_at = _FIRST_SWEEP + 2 * len(self._under_way)
        tally = DriveTally(len(self.drives) + 1, name, path, drive.sample.t)
        self.drives.append(tally)
        windows = [Window(self._rules.window, drive.start) for _ in NAMES]
        run = self._under_way[name] = _UnderWay(drive, tally, drive.start, windows)
        return run

    def _end(self, name: str) -> None:
        tally = self._under_way.pop(name).tally
        if not tally.length:
            tally.trace = None
            return
        heapq.heappush(self._charted, (tally.concern, tally))
        if len(self._charted) > self._charts:
            heapq.heappop(self._charted)[1].trace = None

    def _count(self, run: _UnderWay) -> None:
        drive, tally, table = run.drive, run.tally, self._rules.table
        effects, hprs = table.rate(drive.values), drive.points / POINTS
        span, run.now = drive.now - run.now, drive.now
        tally.samples += 1
        tally.lowest = min(tally.lowest, drive.hprs_window)
        state, gaze = run.state, run.gaze
        if cabin := drive.senses.cabin:
            tally.has_driver, tally.has_gaze = True, cabin.gaze_at is not None
            run.state, run.gaze = drive.driver, cabin.gaze
        if not span:
            return
        tally.in_state[state] += span
        tally.with_gaze[gaze] += span
        tally.area += hprs * span
        tally.in_mode[drive.mode] += span
        assert tally.trace is not None
        tally.trace.add(
            drive.now - drive.start, hprs, drive.hprs_window, effect_bits(effects), gaze
        )

        scoring = self._rules.settings.scoring
        for effect, influence, window in zip(effects, self.influences, run.without, strict=True):
            if effect is not None:
                influence.known += span
            if effect == IMPROVED:
                influence.improved += span
            elif effect == REDUCED:
                influence.reduced += span
            mean = window.add(drive.now, drive.points - table.worth[effect], POINTS)
            if mode_of(mean, scoring) != drive.mode:
                if mean > drive.hprs_window:
                    influence.better += span
                else:
                    influence.worse += span
            if mode_of(mean + scoring.weight_improved, scoring) != drive.mode:
                influence.differs_if_improved += span
            if mode_of(mean + scoring.weight_reduced, scoring) != drive.mode:
                influence.differs_if_reduced += span
