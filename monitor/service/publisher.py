"""Addresses alerts, states and errors, counts them, and puts them in the outbox."""

import logging
import time
from collections.abc import Callable, Iterable

from monitor.alerts.messages import Alert, State
from monitor.bus.topics import Topics
from monitor.drive import Drive
from monitor.parsing import Problem
from monitor.service.member import Member
from monitor.service.outbox import Outbox, Outgoing
from monitor.service.partitions import NO_DOTS
from monitor.service.stats import Stats
from monitor.state_text import StateText
from monitor.telemetry import TICKS_PER_SECOND, ticks
from monitor.vehicle import Rules

log = logging.getLogger(__name__)


class Publisher:
    """`received` is when the sample that causes a message arrived, if one does."""

    def __init__(self, rules: Rules, outbox: Outbox, stats: Stats) -> None:
        self.alert_taps: list[Callable[[Alert], None]] = []
        self.state_taps: list[Callable[[State], None]] = []
        """Get each state that is published. A stale one marks a drive that ended in silence."""
        settings = rules.settings
        self._outbox, self._stats = outbox, stats
        self._topics, self._is_worker = Topics(settings.prefix), bool(settings.partitions)
        self._text = StateText(State.model_dump_json, as_json=True)
        self._state_interval = ticks(settings.state_interval)

    def can_address(self, name: str) -> bool:
        return not (self._is_worker and "." in name)

    def alerts(
        self, member: Member, alerts: Iterable[Alert], received: float | None = None
    ) -> None:
        for alert in alerts:
            if not self.can_address(alert.vehicle):  # a follower, named by an object's id
                log.warning("no %s for '%s': %s", alert.kind, alert.vehicle, NO_DOTS)
                continue
            now = time.perf_counter()
            if alert.active:
                member.told_at[alert.id] = now if received is None else received
            else:
                member.told_at.pop(alert.id, None)
            sent = alert.model_copy(update={"sent_at": time.time()})
            topic = self._topics.of(alert.vehicle, alert.kind)
            self._outbox.put_alert(Outgoing(topic, sent.model_dump_json(), now, received))
            self._stats.alerts[alert.kind, alert.event] += 1
            for cause in member.new_causes(alert):
                self._stats.causes[alert.kind, cause] += 1
            if alert.event == "raised":
                member.raised_at[alert.kind] = now
            for tap in self.alert_taps:
                tap(sent)

    def state(self, member: Member, drive: Drive, received: float | None) -> None:
        if member.state_drive and (mode := member.state_mode):
            # Each change of mode is published, so the time since the last state had one mode.
            seconds = (member.state_drive.now - member.state_now) / TICKS_PER_SECOND
            member.mode_seconds[mode] = member.mode_seconds.get(mode, 0) + seconds
            self._stats.mode_seconds[mode] += seconds
        member.state_drive, member.state_mode = drive, drive.mode
        member.state_now, member.state_due = drive.now, drive.now + self._state_interval
        vehicle = member.vehicle
        topic, text = self._topics.of(vehicle.name, "state"), self._text.of(vehicle)
        self._outbox.put(Outgoing(topic, text, time.perf_counter(), received))
        for tap in self.state_taps:
            tap(vehicle.state())

    def report(self, member: Member, problems: Iterable[Problem], now: float) -> None:
        """Add to the vehicle's problems, and tell one of them if it is time."""
        for problem in problems:
            member.add_problem(problem)
        if due := member.due_problem(now):
            self.tell(member.vehicle.name, due)

    def tell(self, name: str, problem: Problem) -> None:
        may_name_people = "labels" in problem.message.lower()
        words = f"{problem.reason}; see its errors topic" if may_name_people else problem.message
        log.warning("%s: %s", name, words)
        topic = self._topics.of(name, "errors")
        self._outbox.put(Outgoing(topic, problem.model_dump_json(), time.perf_counter(), None))
