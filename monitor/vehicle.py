"""One vehicle: a sample in, a state and alerts out. It runs on the samples' own time alone."""

from collections.abc import Callable, Iterator
from typing import Any

from monitor.alerts.attention import Attention, Timings
from monitor.alerts.brake_ahead import Followers
from monitor.alerts.hazard import Guard, Limits
from monitor.alerts.kinds import KINDS
from monitor.alerts.latch import Latch
from monitor.alerts.messages import Alert, Event, Reason, State
from monitor.alerts.policy import Policy
from monitor.alerts.watcher import Watcher
from monitor.drive import Drive, Start
from monitor.parsing import MAX_UNKNOWN_FIELDS, Problem
from monitor.scoring.context import values_of
from monitor.scoring.geometry import Geometry
from monitor.scoring.modes import ERROR_PROBABILITY, Modes
from monitor.scoring.table import (
    NAMES,
    POINTS,
    RATING_BITS,
    REDUCED,
    Table,
    Values,
    as_score,
    as_shown,
)
from monitor.sensing.held import Held
from monitor.sensing.senses import Senses
from monitor.settings import Settings
from monitor.telemetry import PlainSample, ticks

_PLACE = {kind: place for place, kind in enumerate(KINDS)}
_JUMPS_FORGIVEN = 3
"""In a row. A restart is one jump of t, and a wild timestamp is two."""
_STEADY_STEPS, _STEADY_SPAN = 10, ticks(1)
"""A drive with this many steps, and this long, ends a row of jumps."""


class LateSampleError(Exception):
    """The sample is at or shortly before the last one. Nothing has changed."""


class Rules:
    """What all vehicles share: the settings made ready for use, and the source of alert ids."""

    def __init__(self, settings: Settings, new_id: Callable[[], str]) -> None:
        self.settings = settings
        self.new_id = new_id
        self.table = Table(settings.conditions, settings.scoring)
        self.hazard = Limits(settings)
        self.attention = Timings(settings)
        self.geometry, self.modes = Geometry(settings.traffic), Modes(settings.scoring)
        self.window = ticks(settings.scoring.window)
        self.late_within = ticks(settings.drives.late_within)
        self.max_gap = ticks(settings.drives.max_gap)

    def watchers(self, vehicle: str) -> Iterator[Watcher]:
        """In the order in which a sample's alerts go out."""
        settings = self.settings
        if settings.hazard.enabled:
            yield Guard(self.hazard, self.new_id)
        attention = Attention(self.attention, self.new_id)
        yield attention
        yield Policy(settings.alerts, self.new_id, attention)
        if settings.brake_ahead.enabled:
            yield Followers(vehicle, settings, self.new_id)


class Vehicle:
    """Scores one vehicle's samples. A state is built only when it is asked for."""

    __slots__ = (
        "_jumps",
        "_paused",
        "_reasons",
        "_steps",
        "_watchers",
        "drive",
        "held",
        "latches",
        "name",
        "rules",
    )

    def __init__(self, name: str, rules: Rules) -> None:
        self.name = name
        self.held = Held()
        self.drive: Drive | None = None
        self.rules = rules
        self._paused = False
        self._jumps = self._steps = 0
        self._reasons: tuple[Values | None, tuple[Reason, ...]] = None, ()
        self._watchers = tuple((it, it.step) for it in rules.watchers(name))
        self.latches = tuple(latch for _, latch in self._latches())
        """The vehicle's own alerts. Those that it addresses to its followers are not among them."""

    def update(self, sample: PlainSample) -> list[Alert]:
        """Score a sample, and return the alert events that it causes. Raises LateSampleError."""
        rules, drive, now = self.rules, self.drive, ticks(sample.t)
        if drive and 0 < now - drive.now <= rules.max_gap and drive.status != "stale":
            alerts: list[Alert] = []
            if self._jumps:
                self._count_step(drive, now)
        else:
            drive, alerts = self._begin_drive(now)

        senses = drive.senses
        senses.update(now, sample)

        drive.now, drive.sample = now, sample
        values = drive.values = values_of(sample, senses, rules.geometry)
        rating = drive.rating = rules.table.rating(values)
        points = drive.points = rating >> RATING_BITS
        mean = drive.window.add(now, points, POINTS) if now > drive.start else points / POINTS
        if mean != drive.hprs_window:
            drive.hprs_window, drive.mode = mean, rules.modes.of(mean)
        if drive.status == "warming_up" and now - drive.start >= rules.window:
            drive.status = "live"

        for watcher, step in self._watchers:
            if events := step(drive):
                for latch, event in events:
                    alerts.append(self._alert(drive, watcher, latch, event))
        return alerts

    def _count_step(self, drive: Drive, now: int) -> None:
        self._steps += 1
        if self._steps >= _STEADY_STEPS and now - drive.start >= _STEADY_SPAN:
            self._jumps, drive.trusted = 0, True

    def _begin_drive(self, now: int) -> tuple[Drive, list[Alert]]:
        """The new drive, and the alerts that the last one loses."""
        rules, cause = self.rules, self._why_a_new_drive(now)
        jumped = self.drive is not None and self.drive.status != "stale"
        self._jumps, self._steps = self._jumps + 1 if jumped else 0, 0
        lost = self.end_drive()
        if cause == "jump back":
            self.held = Held(self.held.labels, self.held.frame_rate, self.held.learnt)
        self.drive = Drive(now, cause, Senses(rules.settings, self.held, now), rules.window)
        self.drive.trusted = self._jumps <= _JUMPS_FORGIVEN
        return self.drive, lost

    def is_late(self, sample: PlainSample) -> bool:
        """Whether `update` would raise LateSampleError."""
        return self._is_late(ticks(sample.t))

    def _is_late(self, now: int) -> bool:
        drive = self.drive
        if drive is None or not 0 <= drive.now - now <= self.rules.late_within:
            return False
        return drive.status != "stale" or self._paused

    def _why_a_new_drive(self, now: int) -> Start:
        if self.drive is None:
            return "first sample"
        if self._is_late(now):
            raise LateSampleError
        if now - self.drive.now < -self.rules.late_within:
            return "jump back"
        return "silence" if self.drive.status == "stale" else "jump ahead"

    def end_drive(self, *, paused: bool = False) -> list[Alert]:
        """End the drive, as after silence. Its active alerts are lost; held fields are kept.

        A paused sender still repeats its last sample, and those repeats stay late.
        """
        drive, self._paused = self.drive, paused
        if drive is None:
            return []
        drive.status = "stale"
        return [
            self._alert(drive, watcher, latch, event)
            for watcher, latch in self._latches()
            if (event := latch.end())
        ]

    def acknowledge(self, alert_id: str) -> Latch | None:
        """Confirm an active alert. Returns its latch, the first time."""
        for _, latch in self._latches():
            if latch.active and latch.id == alert_id and not latch.acknowledged:
                latch.acknowledged = True
                return latch
        return None

    def active_alerts(self) -> list[Alert]:
        """A repeat of each active alert, out of turn, for whoever may have missed it."""
        drive = self.drive
        return [
            self._alert(drive, watcher, latch, "repeated")
            for watcher, latch in self._latches()
            if drive and latch.active
        ]

    def _latches(self) -> list[tuple[Watcher, Latch]]:
        """In the order of the kinds."""
        pairs = [(watcher, latch) for watcher, _ in self._watchers for latch in watcher.latches]
        return sorted(pairs, key=lambda pair: _PLACE[pair[1].kind])

    def worth_reporting(self, problems: tuple[Problem, ...]) -> tuple[Problem, ...]:
        """The latest sample's problems, less the unknown fields that this drive has reported."""
        seen = self.drive.unknown_fields if self.drive else set()
        news = []
        for problem in problems:
            if problem.reason == "unknown_field":
                if problem.field in seen or len(seen) >= MAX_UNKNOWN_FIELDS:
                    continue
                seen.add(problem.field)
            news.append(problem)
        return (*news, *(self.drive.senses.remarks if self.drive else ()))

    def state(self) -> State:
        """The state at the latest sample."""
        if (drive := self.drive) is None:
            raise LookupError(f"{self.name} has sent no sample yet")
        table, values, points = self.rules.table, drive.values, drive.points
        down, up = table.leeway(values)
        return State(
            vehicle=self.name,
            t=drive.sample.t,
            hprs=as_score(points),
            hprs_window=drive.hprs_window,
            mode=drive.mode,
            conditions=dict(zip(NAMES, table.rate(values), strict=True)),
            hprs_range=(as_score(points + down), as_score(points + up)),
            hep=ERROR_PROBABILITY[drive.mode],
            alerts=tuple([latch.kind for latch in self.latches if latch.active]),
            status=drive.status,
            driver=None if drive.status == "stale" else drive.driver,
        )

    def _alert(self, drive: Drive, watcher: Watcher, latch: Latch, event: Event) -> Alert:
        if self._reasons[0] is not drive.values:  # one sample's alerts share them
            self._reasons = drive.values, _reasons(self.rules.table, drive.values)
        fields: dict[str, Any] = {
            "vehicle": self.name,
            "id": latch.id,
            "kind": latch.kind,
            "event": event,
            "t": drive.sample.t,
            "ttl": self.rules.settings.alerts.ttl,
            "hprs": as_score(drive.points),
            "hprs_window": drive.hprs_window,
            "mode": drive.mode,
            "reasons": self._reasons[1],
            "acknowledged": latch.acknowledged,
        }
        return KINDS[latch.kind].model(**fields | watcher.details(latch))


def _reasons(table: Table, values: Values) -> tuple[Reason, ...]:
    rows = zip(NAMES, values, table.rate(values), table.rules_for(values), strict=True)
    return tuple(
        Reason(condition=name, value=as_shown(name, value), limit=as_shown(name, limit))
        for name, value, effect, rule in rows
        if effect == REDUCED and value is not None and (limit := rule.reduced_limit) is not None
    )
