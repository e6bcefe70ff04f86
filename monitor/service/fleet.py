"""All vehicles of one process: messages in, messages for the outbox out.

It is told the time and never waits, so its behaviour can be tested without a broker.
"""

import logging
from collections.abc import Callable
from typing import Any

from monitor.api import alert_ids
from monitor.clock_and_units import ClockAndUnitCheck
from monitor.drive import Drive
from monitor.marks import Mark
from monitor.parsing import (
    Parser,
    Problem,
    SignalsParser,
    bad_signals,
    count_samples,
    parse_ack,
    parse_payload,
    parse_signals_payload,
)
from monitor.readings import Ack, Discard
from monitor.service.marking import Marking
from monitor.service.member import Member
from monitor.service.outbox import Outbox
from monitor.service.partitions import NO_DOTS
from monitor.service.publisher import Publisher
from monitor.service.senders import Senders
from monitor.service.stats import Stats
from monitor.service.unscored import SampleMarks
from monitor.settings import Settings
from monitor.signals import HELD, Lasting, Signals
from monitor.telemetry import VEHICLE_ID, PlainSample, explain_bad_id
from monitor.vehicle import LateSampleError, Rules, Vehicle

log = logging.getLogger(__name__)

_REPEAT_SHARE = 2 / 3
"""Of the ttl. A simulator far slower than real time would let active alerts lapse between
repeats, so after this long on the wall clock they are repeated out of turn."""
_LASTING = HELD | {"marks"}
"""Signals that outlast a shed sample. The others would be out of date by the next one."""
_SIGNALS_BYTES = 1 << 16
"""Signals are read as they arrive, out of turn, so a message must be quick to read."""


class Fleet:
    """Whoever adds a tap must return from it at once: it runs between a sample and its alert."""

    def __init__(self, settings: Settings, outbox: Outbox, stats: Stats) -> None:
        self.members: dict[str, Member] = {}
        self.senders = Senders(settings)
        self.rules = Rules(settings, alert_ids())
        self.publisher = Publisher(self.rules, outbox, stats)
        self.marking = Marking(settings, self.members, self.senders, self.publisher, stats)
        self.sample_taps: list[Callable[[str, PlainSample], None]] = []
        """Get each sample that was scored, before its alerts and state."""
        self.marker_taps: list[Callable[[str, float, str], None]] = []
        """Get only the t and the marker of those that have one."""
        self.cabin_taps: list[Callable[[str, PlainSample], None]] = []
        """Get only those of a drive that tells of its driver."""
        self.ack_taps: list[Callable[[str, Ack], object]] = []
        self.discard_taps: list[Callable[[str, Discard], object]] = []
        self._settings, self._limits, self._stats = settings, settings.limits, stats

    def telemetry(
        self, name: str, payload: bytes, received: float, parse: Parser = parse_payload
    ) -> None:
        """Score a message. It has already been counted as one sample received."""
        stats = self._stats
        member = self.members.get(name) or self.admit(name, payload, received)
        if member is None:
            return
        member.heard_at = received
        try:
            batch = parse(payload, self._limits)
        except Exception:
            self._restart_after_fault(member, received)
            return
        stats.received += len(batch) - 1
        check, unscored = member.check, None
        for place, (own, problems) in enumerate(batch):
            if own is None:
                stats.refused[problems[0].reason] += 1
                self.publisher.report(member, problems, received)
                unscored = self.marking.marks_in(payload) if unscored is None else unscored
                for marks in unscored.values() if len(batch) == 1 else [unscored.get(place)]:
                    self.marking.carry_over(member, marks, received)
                continue
            sample, signals, drive = own, member.signals, member.vehicle.drive
            has_marks = own.marker or own.labels is not None
            marks = SampleMarks(own.t, own.marker, own.labels) if has_marks else None
            try:
                sample = self._joined(member, own, received) if signals or member.marks else own
                remarks = self._score(member, sample, received).senses.remarks
            except LateSampleError:
                stats.late += 1
                check.stop_skipping()
                self.marking.carry_over(member, marks, received, late=True)
            except Exception:
                self._restart_after_fault(member, received)
                self.marking.carry_over(member, marks, received)
            else:
                stats.taken += 1
                if signals:
                    signals.spend(own)
                if marks or member.recent_marks:
                    member.remember(marks, afresh=drive is not member.vehicle.drive)
                if problems or remarks:
                    problems = member.vehicle.worth_reporting(problems)
                    stats.count_remarks(problems)
                    self.publisher.report(member, problems, received)
            if check.to_skip:
                check.to_skip -= 1
            elif news := member.check_clock_and_units(sample, received):
                stats.count_remarks(news)
                self.publisher.report(member, (), received)

    def hear(
        self, name: str, payload: bytes, now: float, parse: SignalsParser = parse_signals_payload
    ) -> None:
        """Keep a second sender's message for the vehicle's next telemetry. It is no sample."""
        member, limit = self.members.get(name), min(self._limits.message_bytes, _SIGNALS_BYTES)
        if member is None and (why := self._explain_bad_id(name)):
            self._stats.remarks["bad_signals"] += 1
            log.warning("refused signals: %s", why)
            return
        try:
            values, problems = (
                parse(payload, self._limits)
                if len(payload) <= limit
                else bad_signals(f"the message has over {limit:,} bytes")
            )
        except Exception:
            log.exception("%s: internal error in reading signals", name)
            values, problems = bad_signals("the monitor failed on them; see its log")
        sender = self.senders.hear(name, now)
        sender.note(values)
        mark = Mark(now, values.get("labels"), values.get("marker"))
        if mark.marker or mark.labels is not None:
            self.marking.hear(name, sender, mark)
        if problems:
            self.marking.report(name, problems, now)

    def offer(self, name: str, values: dict[str, Any]) -> None:
        """What `Senders.take` gave, for the samples that are scored from now on."""
        if member := self.members.get(name):
            if marks := values.pop("marks", None):
                self.marking.offer(member, marks)
            if values:
                if member.signals is None:
                    member.signals = Signals(self._settings)
                member.signals.offer(values)

    def admit(self, name: str, payload: bytes, now: float) -> Member | None:
        """Take on a new vehicle, or count its message as refused."""
        limit = self._limits.vehicles
        if why := self._explain_bad_id(name):
            reason = "bad_vehicle_id"
        elif len(self.members) >= limit:
            reason, why = "too_many_vehicles", f"{name} is beyond the limit of {limit:,} vehicles"
        else:
            member = self.members[name] = Member(
                Vehicle(name, self.rules), ClockAndUnitCheck(self._settings), now
            )
            if sender := self.senders.get(name):
                member.vehicle.held.learnt, sender.learnt = sender.learnt, None
                member.marks, sender.marks = sender.marks, None
            return member
        self._stats.refused[reason] += self._count(payload)
        log.warning("refused telemetry: %s", why)
        return None

    def _explain_bad_id(self, name: str) -> str | None:
        if not VEHICLE_ID.fullmatch(name):
            return explain_bad_id(name)
        if not self.publisher.can_address(name):
            return f"'{name}' cannot be used here: {NO_DOTS}"
        return None

    def shed(
        self, name: str, payload: bytes, received: float, signals: dict[str, Any] | None
    ) -> None:
        """Count a message that will not be scored for lack of time or room."""
        self._stats.shed += self._count(payload)
        if signals:
            kept = {
                key: it for key, it in signals.items() if key in _LASTING or type(it) is Lasting
            }
            self.offer(name, dict.fromkeys(signals) | kept)
        if member := self.members.get(name):
            for marks in self.marking.marks_in(payload).values():
                self.marking.carry_over(member, marks, received)
        log.warning("overloaded: shedding the oldest samples of %.70r", name)

    def _count(self, payload: bytes) -> int:
        count = count_samples(payload, self._limits)
        self._stats.received += count - 1
        return count

    def _joined(self, member: Member, sample: PlainSample, received: float) -> PlainSample:
        """The sample with what second senders have said."""
        if member.signals:
            member.signals.fill(sample)
        return self.marking.join(member, sample, received) if member.marks else sample

    def _score(self, member: Member, sample: PlainSample, received: float) -> Drive:
        vehicle = member.vehicle
        alerts = vehicle.update(sample)
        member.scored_at = received
        for tap in self.sample_taps:
            tap(vehicle.name, sample)
        if marker := sample.marker:
            for take in self.marker_taps:
                take(vehicle.name, sample.t, marker)
        if alerts:
            self.publisher.alerts(member, alerts, received)
        drive = vehicle.drive
        assert drive is not None
        if cabin := drive.senses.cabin:
            member.count_gaze(cabin)
            for tap in self.cabin_taps:
                tap(vehicle.name, sample)
        if drive is not member.state_drive:
            member.check.stop_skipping()
            if drive.cause != "first sample" and drive.trusted:
                log.info("%s: a new drive starts at t=%s (%s)", vehicle.name, sample.t, drive.cause)
        elif drive.mode == member.state_mode and drive.now < member.state_due:
            return drive
        self.publisher.state(member, drive, received)
        return drive

    def _restart_after_fault(self, member: Member, now: float) -> None:
        """Start the vehicle afresh after a fault of ours. Other vehicles never notice."""
        name = member.vehicle.name
        log.exception("%s: internal error; this vehicle starts a new drive", name)
        self._stats.refused["internal_error"] += 1
        broken, member.vehicle = member.vehicle, Vehicle(name, self.rules)
        member.vehicle.held = broken.held
        member.told_at.clear()
        try:
            self.publisher.alerts(member, broken.end_drive())
        except Exception:
            log.exception("%s: its alerts could not be ended and will run out", name)
        message = "the monitor failed on this sample; see its log"
        self.publisher.report(
            member, [Problem(reason="internal_error", field=None, message=message)], now
        )

    def ack(self, name: str, payload: bytes, now: float) -> None:
        """An actuator confirms an alert. An ack for an episode that is over is no error."""
        member = self.members.get(name)
        if member is None:
            return
        alert_id = parse_ack(payload)
        if isinstance(alert_id, Problem):
            self._stats.count_remarks([alert_id])
            self.publisher.report(member, [alert_id], now)
        elif (latch := member.vehicle.acknowledge(alert_id)) and (drive := member.vehicle.drive):
            if latch.kind == "takeover":
                self._stats.ack_delay.observe(now - member.raised_at["takeover"])
            for tap in self.ack_taps:
                tap(name, Ack(id=alert_id, kind=latch.kind, t=drive.sample.t))

    def needing_checks(self, now: float) -> list[str]:
        """The few for which `check_timeouts` or `repeat_alerts` may have work."""
        silent_since = now - self._settings.drives.silence
        return [
            name
            for name, member in self.members.items()
            if member.scored_at <= silent_since or member.told_at or member.problems
        ]

    def check_timeouts(self, name: str, now: float) -> None:
        """Do what the wall clock calls for. Nothing of this vehicle may wait to be scored."""
        member, settings = self.members[name], self._settings
        if now - member.scored_at >= settings.drives.silence:
            self._end_drive(member, paused=now - member.heard_at < settings.drives.silence)
            self.marking.expire(member, now)
        self.publisher.report(member, (), now)
        if now - member.heard_at >= max(settings.limits.evict_after, settings.drives.silence):
            self._evict(name)

    def _evict(self, name: str) -> None:
        member = self.members.pop(name)
        marks, learnt = self.marking.of(member), member.vehicle.held.learnt
        if learnt and learnt.participant is None:  # whoever comes next may be someone else
            learnt = None
        marks.labels_wait |= bool(marks.own or marks.given)  # it comes back as a new vehicle
        if marks.labels_wait or marks.markers:
            self.senders.keep(name, marks, learnt)

    def running_drive(self, name: str) -> Drive | None:
        return member.running_drive if (member := self.members.get(name)) else None

    def repeat_alerts(self, name: str, now: float) -> None:
        """Repeat the alerts that would lapse. Whether a sample has come since does not matter."""
        member, due = self.members.get(name), now - self._settings.alerts.ttl * _REPEAT_SHARE
        if member and min(member.told_at.values(), default=now) <= due:
            self.publisher.alerts(member, member.vehicle.active_alerts())
            member.told_at = dict.fromkeys(member.told_at, now)

    def announce_alerts(self) -> None:
        """Repeat every active alert now: the broker is back, and may have lost them."""
        for member in self.members.values():
            self.publisher.alerts(member, member.vehicle.active_alerts())

    def end_drives(self) -> None:
        for member in self.members.values():
            self._end_drive(member, paused=False)
        for name in dict.fromkeys([*self.members, *self.senders.with_marks()]):
            if markers := self.marking.waiting(name)[1]:
                log.warning("%s: no sample came to take %d of its markers", name, len(markers))

    def _end_drive(self, member: Member, *, paused: bool) -> None:
        if member.signals:
            member.signals.lapse()
        drive = member.running_drive
        self.publisher.alerts(member, member.vehicle.end_drive(paused=paused))
        if drive:
            self.publisher.state(member, drive, None)
