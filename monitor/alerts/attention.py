"""Distraction and drowsiness from the eyes and hands, and a driver who does not respond."""

from collections.abc import Callable
from typing import Any

from monitor.alerts.latch import Latch
from monitor.alerts.messages import Event, Kind
from monitor.alerts.watcher import Events, Watcher
from monitor.drive import Drive, DriverState
from monitor.scoring.window import Window
from monitor.sensing.cabin import Cabin
from monitor.settings import Settings
from monitor.telemetry import ticks

Causes = tuple[str, ...]


class Timings:
    """The settings in ticks, for all vehicles."""

    def __init__(self, settings: Settings, second: int = 1) -> None:
        """`second` is how far t moves in one: 1, unless it counts frames."""

        def span(seconds: float) -> int:
            return ticks(seconds * second)

        self.settings, self.second = settings, second
        it = settings.driver
        self.min_speed, self.fast_from = float(it.min_speed), float(it.addw.fast_from)
        addw = it.rule == "addw"
        self.fast_glance = span(it.addw.fast_glance if addw else it.long_glance)
        self.slow_glance = span(it.addw.slow_glance if addw else it.long_glance)
        self.many_glances, self.glances_window = span(it.many_glances), span(it.glances_window)
        self.afresh_after, self.hands_off = span(it.afresh_after), span(it.hands_off)
        self.eyes_closed, self.asleep_after = span(it.eyes_closed), span(it.asleep_after)
        self.perclos_window = span(it.perclos_window)
        self.perclos = span(it.perclos * it.perclos_window)
        self.respond_within, self.lost_after = span(it.respond_within), span(it.lost_after)
        self.clear_after = span(it.clear_after)
        self.repeat_every = span(settings.alerts.repeat_interval)


class _TimeSpent:
    """For how much of a sliding window something was so."""

    __slots__ = ("_length", "_was_so", "_window")

    def __init__(self, length: int, now: int) -> None:
        self._length, self._was_so = length, False
        self._window = Window(length, now - length)  # as if it had begun empty

    def add(self, now: int, so: bool) -> int:
        was_so, self._was_so = self._was_so, so
        share = self._window.add(now, was_so)
        return round(share * self._length) if share else 0

    def correct(self) -> None:
        """It has been so since the latest `add` after all."""
        self._was_so = True


class _Episode:
    """A latch for which not knowing is no recovery."""

    __slots__ = ("causes", "latch", "of_eyes", "of_hands")

    def __init__(self, kind: Kind, timings: Timings, new_id: Callable[[], str]) -> None:
        self.latch = Latch(
            kind, clear_after=timings.clear_after, repeat_every=timings.repeat_every, new_id=new_id
        )
        self.causes: Causes = ()
        self.of_eyes = self.of_hands = False

    def step(self, cabin: Cabin, causes: Causes, may_raise: bool, lost_after: int) -> Event | None:
        if not self.latch.active:
            self.of_eyes = self.of_hands = False
        if causes:
            self.causes = causes
            self.of_eyes = self.of_eyes or causes != ("hands_off",)
            self.of_hands = self.of_hands or "hands_off" in causes
            return self.latch.step(cabin.now, cause=True, may_raise=may_raise)
        blind = max(
            self.of_eyes * cabin.unknown_for(cabin.gaze_at),
            self.of_hands * cabin.unknown_for(cabin.hands_at),
        )
        if blind >= lost_after:
            return self.latch.end()
        sure = bool(cabin.gaze) or not self.of_eyes
        return self.latch.step(cabin.now, cause=blind > 0, may_raise=False, may_clear=sure)


class Attention(Watcher):
    __slots__ = (
        "_away",
        "_cabin",
        "_closures",
        "_distraction",
        "_drowsiness",
        "_glance_causes",
        "_glances",
        "_is_settled",
        "_may_be_blink",
        "_told_at",
        "may_raise",
        "timings",
        "unresponsive",
    )

    _away: int
    """What `_glances` last came to."""
    _is_settled: bool
    """Whether nothing can change for as long as the eyes stay on the road and the hands on."""
    _may_be_blink: bool
    """Whether `_glances` waits to learn how long a closure lasts."""
    _closures: _TimeSpent
    _glances: _TimeSpent | None
    _glance_causes: Causes
    _told_at: int | None
    """When an alert for glances went out that the eyes have not yet answered."""

    def __init__(self, timings: Timings, new_id: Callable[[], str]) -> None:
        self.unresponsive = False
        """From when the driver fails to respond until their eyes are back on the road."""
        self.may_raise = False
        self.timings = timings
        self._cabin: Cabin | None = None
        self._distraction = _Episode("distraction", timings, new_id)
        self._drowsiness = _Episode("drowsiness", timings, new_id)
        self.latches = (self._distraction.latch, self._drowsiness.latch)

    def step(self, drive: Drive) -> Events:
        cabin = drive.senses.cabin
        if cabin is None:
            self.unresponsive = False
            return ()
        if cabin is not self._cabin:
            self._begin(cabin)
        elif self._is_settled and cabin.gaze == "road" and not cabin.hands_off.on:
            return ()
        timings, speed = self.timings, abs(drive.sample.speed)
        self.may_raise = drive.trusted and speed >= timings.min_speed
        glance_causes, drowsy = self._glances_away(cabin, speed), self._drowsy(cabin)
        distracted = glance_causes
        if glance_causes and cabin.only_closed:  # a sleeper is drowsy, and not also distracted
            distracted = tuple(it for it in glance_causes if it != "long_glance")
        if cabin.hands_off.length >= timings.hands_off:
            distracted += ("hands_off",)
        on_duty = drive.senses.held.automation != "automated"
        events: list[tuple[Latch, Event]] = []
        if (distracted and on_duty) or self._distraction.latch.active:
            events += self._step_episode(self._distraction, cabin, distracted if on_duty else ())
        if drowsy or self._drowsiness.latch.active:
            events += self._step_episode(self._drowsiness, cabin, drowsy)
        self._await_response(cabin, glance_causes, on_duty)
        drive.driver = self._state(cabin, distracted, drowsy)
        is_on_road = cabin.gaze == "road" and cabin.looked_at_road and self._glances is None
        self._is_settled = is_on_road and drive.driver == "attentive"
        return events

    def details(self, latch: Latch) -> dict[str, Any]:
        episode = self._distraction if latch is self._distraction.latch else self._drowsiness
        return {"causes": episode.causes}

    def _step_episode(self, episode: _Episode, cabin: Cabin, causes: Causes) -> Events:
        event = episode.step(cabin, causes, self.may_raise, self.timings.lost_after)
        return ((episode.latch, event),) if event else ()

    def _begin(self, cabin: Cabin) -> None:
        if cabin.second != self.timings.second:
            self.timings = Timings(self.timings.settings, cabin.second)
        self._cabin, self._closures = cabin, _TimeSpent(self.timings.perclos_window, cabin.now)
        self._glances = self._told_at = None
        self._glance_causes, self.unresponsive = (), False
        self._away, self._may_be_blink = 0, False

    def _glances_away(self, cabin: Cabin, speed: float) -> Causes:
        timings, glance = self.timings, cabin.glance
        if cabin.on_road.length >= timings.afresh_after:
            self._glances = None
        if self._glances is None:
            if not glance.on or glance.since is None:
                return ()
            self._glances = _TimeSpent(timings.glances_window, glance.since - 1)
            self._glances.add(glance.since, True)
            self._away, self._may_be_blink = 0, False
        causes: Causes = ()
        too_long = timings.fast_glance if speed >= timings.fast_from else timings.slow_glance
        if glance.length >= too_long or (glance.on and "long_glance" in self._glance_causes):
            causes += ("long_glance",)
        self._count_glances(cabin, self._glances)
        if self._away >= timings.many_glances and not cabin.unknown_for(cabin.gaze_at):
            causes += ("many_glances",)
        return causes

    def _count_glances(self, cabin: Cabin, spent: _TimeSpent) -> None:
        """A closure counts from its start once it is no blink, and until it is a microsleep."""
        waited, self._may_be_blink = self._may_be_blink, cabin.closed.on and not cabin.glance.on
        if waited and self._may_be_blink:
            return
        if waited and cabin.glance.length:
            spent.correct()
        asleep = cabin.only_closed and cabin.closed.length >= self.timings.eyes_closed
        self._away = spent.add(cabin.now, cabin.glance.on and not asleep)

    def _drowsy(self, cabin: Cabin) -> Causes:
        causes: Causes = ("eyes_closed",) if cabin.closed.length >= self.timings.eyes_closed else ()
        closed = self._closures.add(cabin.now, cabin.gaze == "closed")
        if closed > self.timings.perclos and not cabin.unknown_for(cabin.gaze_at):
            causes += ("perclos",)
        return causes

    def _await_response(self, cabin: Cabin, causes: Causes, on_duty: bool) -> None:
        if cabin.looked_at_road and cabin.gaze == "road" and not causes:  # nothing to respond to
            self._glance_causes, self._told_at, self.unresponsive = (), None, False
            return
        timings = self.timings
        # One closure has its own limit, but its time counts if the eyes open and look elsewhere.
        asleep = cabin.only_closed and not self._distraction.latch.active
        alert = self._drowsiness if asleep else self._distraction
        told = causes if on_duty and alert.latch.active else ()
        if told and self._told_at is None and not set(told) <= set(self._glance_causes):
            self._told_at = cabin.now
        self._glance_causes = told
        if cabin.looked_at_road or cabin.unknown_for(cabin.gaze_at) >= timings.lost_after:
            self._told_at, self.unresponsive = None, False
        elif not on_duty:
            self._told_at = None
        ignored = self._told_at is not None and cabin.now - self._told_at >= timings.respond_within
        if cabin.closed.length >= timings.asleep_after or (
            ignored and cabin.off_road and not asleep
        ):
            self.unresponsive = True

    def _state(self, cabin: Cabin, distracted: Causes, drowsy: Causes) -> DriverState | None:
        if self.unresponsive:
            return "unresponsive"
        if drowsy or self._drowsiness.latch.active:
            return "drowsy"
        if distracted or self._distraction.latch.active:
            return "distracted"
        if cabin.gaze:
            return "attentive"
        known_at = cabin.hands_at if cabin.gaze_at is None else cabin.gaze_at
        return None if known_at is None or cabin.unknown_for(known_at) else "attentive"
