"""One vehicle: a sample in, a state and alerts out. It runs on the samples' own time alone."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

from monitor.alerts.brake_ahead import Follower, Followers
from monitor.alerts.hazard import Guard, Limits
from monitor.alerts.latch import Latch
from monitor.alerts.messages import (
    Alert,
    BrakeAhead,
    Event,
    Hazard,
    Reason,
    State,
    Status,
    Takeover,
)
from monitor.alerts.policy import Policy
from monitor.parsing import MAX_UNKNOWN_FIELDS, Problem
from monitor.scoring.context import values_of
from monitor.scoring.modes import ERROR_PROBABILITY, Mode, mode_of
from monitor.scoring.table import NAMES, POINTS, REDUCED, Table, Values, as_score, as_shown
from monitor.scoring.window import Window
from monitor.sensing.held import Held
from monitor.sensing.motion import SpeedSlope
from monitor.sensing.radar import Radar
from monitor.sensing.tracks import Track
from monitor.settings import Settings
from monitor.telemetry import Sample, TrafficObject, ticks

Start = Literal["first sample", "silence", "jump ahead", "jump back"]


class LateSampleError(Exception):
    """The sample is at or shortly before the last one. Nothing has changed."""


class Rules:
    """What all vehicles share: the settings made ready for use, and the source of alert ids."""

    def __init__(self, settings: Settings, new_id: Callable[[], str]) -> None:
        self.settings = settings
        self.new_id = new_id
        self.table = Table(settings.conditions, settings.scoring)
        self.hazard = Limits(settings)
        # Read for each sample, and a pydantic model's attributes are several times slower.
        self.traffic, self.scoring = settings.traffic, settings.scoring
        self.min_speed = settings.alerts.min_speed
        self.window = ticks(settings.scoring.window)
        self.accel_span = ticks(settings.scoring.accel_span)
        self.late_within = ticks(settings.drives.late_within)
        self.max_gap = ticks(settings.drives.max_gap)


class Drive:
    """An unbroken run of samples, and the score at the latest of them."""

    __slots__ = (
        "cause",
        "hprs_window",
        "mode",
        "now",
        "points",
        "radar",
        "reasons",
        "sample",
        "slope",
        "start",
        "status",
        "unknown_fields",
        "values",
        "window",
    )

    sample: Sample
    values: Values
    points: int
    reasons: tuple[Reason, ...] | None
    """Once an alert has needed them."""
    hprs_window: float
    mode: Mode

    def __init__(self, start: int, cause: Start, rules: Rules) -> None:
        self.start = self.now = start
        self.cause: Start = cause
        self.status: Status = "warming_up"
        self.window = Window(rules.window, start)
        self.slope = SpeedSlope(rules.accel_span)
        self.radar: Radar | None = None
        self.unknown_fields: set[str | None] = set()


class Vehicle:
    """Scores one vehicle's samples. A state is built only when it is asked for."""

    __slots__ = (
        "_followers",
        "_guard",
        "_paused",
        "_policy",
        "_rules",
        "drive",
        "held",
        "latches",
        "name",
    )

    def __init__(self, name: str, rules: Rules) -> None:
        self.name = name
        self.held = Held()
        self.drive: Drive | None = None
        self._rules = rules
        self._paused = False
        self._policy = Policy(rules.settings.alerts, rules.new_id)
        self._guard = Guard(rules.hazard, rules.new_id)
        self._followers = (
            Followers(name, rules.settings, rules.new_id)
            if rules.settings.brake_ahead.enabled
            else None
        )
        self.latches = (self._policy.warning, self._policy.takeover, self._guard.latch)
        """The vehicle's own alerts. Those that it addresses to its followers are not among them."""

    def update(self, sample: Sample) -> list[Alert]:
        """Score a sample, and return the alert events that it causes. Raises LateSampleError."""
        rules, drive = self._rules, self.drive
        now, speed, accel_long = ticks(sample.t), sample.speed, sample.accel_long
        if drive and 0 < now - drive.now <= rules.max_gap and drive.status != "stale":
            alerts = []
        else:
            cause = self._why_a_new_drive(now)
            alerts = self.end_drive()
            if cause == "jump back":
                self.held = Held()
            drive = self.drive = Drive(now, cause, rules)
            self._guard.forget()

        held, guard = self.held, self._guard
        held.update(sample)
        slope = drive.slope.add(now, speed)
        accel_long = slope if accel_long is None else accel_long
        objects: Sequence[TrafficObject | Track] | None = sample.objects
        if held.sensor == "radar":
            if drive.radar is None:
                drive.radar = Radar(rules.settings)
                guard.forget()
            vehicles, accel = drive.radar.vehicles(now, sample), drive.radar.accel
            objects = None if objects is None else vehicles
        else:
            drive.radar, vehicles, accel = None, None, accel_long or 0.0
        values = values_of(sample, objects, held, accel_long, rules.traffic)
        points = rules.table.points(values)
        mean = drive.window.add(now, points, POINTS) if now > drive.start else points / POINTS
        warm = now - drive.start >= rules.window

        drive.now, drive.sample, drive.values, drive.points = now, sample, values, points
        drive.hprs_window, drive.mode = mean, mode_of(mean, rules.scoring)
        drive.status = "live" if warm else "warming_up"
        drive.reasons = None

        if hazard := guard.step(now, sample, accel, held.surface, vehicles):
            alerts.append(self._alert(drive, guard.latch, hazard))
        moving = abs(speed) >= rules.min_speed
        for latch, event in self._policy.step(now, drive.mode, warm and moving):
            alerts.append(self._alert(drive, latch, event))
        if self._followers:
            events = self._followers.step(now, sample, accel, fused=drive.radar is None)
            alerts += [self._brake_ahead(drive, *event) for event in events]
        return alerts

    def _why_a_new_drive(self, now: int) -> Start:
        if self.drive is None:
            return "first sample"
        step = now - self.drive.now
        if step < -self._rules.late_within:
            return "jump back"
        if step <= 0 and (self.drive.status != "stale" or self._paused):
            raise LateSampleError
        return "silence" if self.drive.status == "stale" else "jump ahead"

    def end_drive(self, *, paused: bool = False) -> list[Alert]:
        """End the drive, as after silence. Its active alerts are lost; held fields are kept.

        A paused sender still repeats its last sample, and those repeats stay late.
        """
        drive, self._paused = self.drive, paused
        if drive is None:
            return []
        drive.status = "stale"
        alerts = [self._alert(drive, it, event) for it in self.latches if (event := it.end())]
        if self._followers:
            alerts += [self._brake_ahead(drive, *event) for event in self._followers.end()]
        return alerts

    def acknowledge(self, alert_id: str) -> Latch | None:
        """Confirm an active alert. Returns its latch, the first time."""
        for latch in (*self.latches, *(follower.latch for follower in self._addressed())):
            if latch.active and latch.id == alert_id and not latch.acknowledged:
                latch.acknowledged = True
                return latch
        return None

    def active_alerts(self) -> list[Alert]:
        """A repeat of each active alert, out of turn, for whoever may have missed it."""
        drive = self.drive
        if drive is None:
            return []
        own = [self._alert(drive, latch, "repeated") for latch in self.latches if latch.active]
        return own + [self._brake_ahead(drive, it, "repeated") for it in self._addressed()]

    def _addressed(self) -> Iterable[Follower]:
        return self._followers.active.values() if self._followers else ()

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
        return tuple(news)

    def state(self) -> State:
        """The state at the latest sample."""
        drive, table = self.drive, self._rules.table
        if drive is None:
            raise LookupError(f"{self.name} has sent no sample yet")
        down, up = table.leeway(drive.values)
        return State(
            vehicle=self.name,
            t=drive.sample.t,
            hprs=as_score(drive.points),
            hprs_window=drive.hprs_window,
            mode=drive.mode,
            conditions=dict(zip(NAMES, table.rate(drive.values), strict=True)),
            hprs_range=(as_score(drive.points + down), as_score(drive.points + up)),
            hep=ERROR_PROBABILITY[drive.mode],
            alerts=tuple([latch.kind for latch in self.latches if latch.active]),
            status=drive.status,
        )

    def _alert(self, drive: Drive, latch: Latch, event: Event) -> Alert:
        fields = self._common_fields(drive, latch, event)
        if latch.kind == "hazard":
            return Hazard(vehicle=self.name, **fields | self._guard.figures())
        return (Takeover if latch.kind == "takeover" else Alert)(vehicle=self.name, **fields)

    def _brake_ahead(self, drive: Drive, follower: Follower, event: Event) -> Alert:
        fields = self._common_fields(drive, follower.latch, event)
        return BrakeAhead(vehicle=follower.name, source=self.name, **fields | follower.figures)

    def _common_fields(self, drive: Drive, latch: Latch, event: Event) -> dict[str, Any]:
        if drive.reasons is None:
            drive.reasons = _reasons(self._rules.table, drive.values)
        return {
            "id": latch.id,
            "kind": latch.kind,
            "event": event,
            "t": drive.sample.t,
            "ttl": self._rules.settings.alerts.ttl,
            "hprs": as_score(drive.points),
            "hprs_window": drive.hprs_window,
            "mode": drive.mode,
            "reasons": drive.reasons,
            "acknowledged": latch.acknowledged,
        }


def _reasons(table: Table, values: Values) -> tuple[Reason, ...]:
    rows = zip(NAMES, values, table.rate(values), table.rules_for(values), strict=True)
    return tuple(
        Reason(condition=name, value=as_shown(name, value), limit=as_shown(name, limit))
        for name, value, effect, rule in rows
        if effect == REDUCED and value is not None and (limit := rule.reduced_limit) is not None
    )
