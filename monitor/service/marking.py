"""The fleet's labels and markers: where they wait, and what the user is told of those lost."""

import logging
from collections.abc import Callable

from monitor.errors import quoted
from monitor.marks import TOO_MANY_MARKERS, Labels, Mark, Marks, merged
from monitor.parsing import Problem
from monitor.service.member import Member
from monitor.service.publisher import Publisher
from monitor.service.senders import Sender, Senders
from monitor.service.stats import Stats
from monitor.service.unscored import MarksReader, RecentMarks, SampleMarks
from monitor.settings import Settings
from monitor.telemetry import PlainSample

log = logging.getLogger(__name__)


class Marking:
    def __init__(
        self,
        settings: Settings,
        members: dict[str, Member],
        senders: Senders,
        publisher: Publisher,
        stats: Stats,
    ) -> None:
        self.reader = MarksReader(settings.limits)
        self.lost_marker_taps: list[Callable[[str, str, str], None]] = []
        """Get the vehicle, each marker that no sample of its trial took, and why."""
        self._members, self._senders, self._publisher = members, senders, publisher
        self._stats, self._silence = stats, settings.drives.silence

    def hear(self, name: str, sender: Sender, mark: Mark) -> None:
        """A second sender's labels and marker."""
        if name not in self._members:
            sender.marks = sender.marks or Marks(self._silence)
            sender.marks.offer(mark)
            self._tell_of(name, sender.marks, mark.at)
        elif not sender.queue(mark):
            self._tell_of_lost(name, [(mark.marker or "", TOO_MANY_MARKERS)], mark.at)

    def join(self, member: Member, sample: PlainSample, received: float) -> PlainSample:
        """The sample with its labels and the next marker. A late one takes neither."""
        if member.marks and not member.vehicle.is_late(sample):
            sample = member.marks.join(sample, received)
            self._tell_of(member.vehicle.name, member.marks, received)
        return sample

    def expire(self, member: Member, now: float) -> None:
        """For a vehicle that is silent. Nothing of it may wait in the inbox."""
        name = member.vehicle.name
        if (sender := self._senders.get(name)) and sender.unread:
            self.offer(member, sender.unread)
            sender.unread = []
        if member.marks:
            member.marks.expire(now)
            self._tell_of(name, member.marks, now)

    def expire_absent(self, now: float) -> None:
        """As `expire`, for all vehicles that are not in the fleet."""
        for name, marks in self._senders.with_marks().items():
            marks.expire(now)
            self._tell_of(name, marks, now)

    def marks_in(self, payload: bytes) -> dict[int, SampleMarks]:
        try:
            return dict(self.reader.read(payload))
        except Exception:
            log.exception("internal error in looking for markers")
            return {}

    def carry_over(
        self, member: Member, marks: SampleMarks | None, at: float, *, late: bool = False
    ) -> None:
        """The marker and labels of a sample that is not scored go to the next one that is."""
        if marks:
            member.recent_marks = member.recent_marks or RecentMarks()
            _, marker, labels = member.recent_marks.unseen(marks, late=late)
            if marker or labels is not None:
                self.offer(member, [Mark(at, labels, marker, is_own=True)])

    def of(self, member: Member) -> Marks:
        if member.marks is None:
            drive, labels = member.vehicle.drive, member.vehicle.held.labels
            last = (drive.sample.t, member.scored_at) if drive else None
            member.marks = Marks(self._silence, labels, last)
        return member.marks

    def offer(self, member: Member, offered: list[Mark]) -> None:
        marks = self.of(member)
        for mark in offered:
            marks.offer(mark)
        self._tell_of(member.vehicle.name, marks, offered[-1].at)

    def _tell_of(self, name: str, marks: Marks, now: float) -> None:
        """The markers that were dropped, and the labels that were overruled."""
        if marks.lost:
            self._tell_of_lost(name, marks.lost, now)
            marks.lost = []
        if marks.conflicts:
            words, marks.conflicts = "; ".join(marks.conflicts), []
            self._report_dropped(name, "labels", words, now)

    def _tell_of_lost(self, name: str, lost: list[tuple[str, str]], now: float) -> None:
        for marker, why in lost:
            for tap in self.lost_marker_taps:
                tap(name, marker, why)
        marker, why = lost[0]
        more = f", with {len(lost) - 1} more" * (len(lost) > 1)
        words = f"the marker {quoted(marker)} was dropped{more}: {why}"
        self._report_dropped(name, "marker", words, now)

    def _report_dropped(self, name: str, field: str, words: str, now: float) -> None:
        self.report(name, (Problem(reason="dropped_value", field=field, message=words),), now)

    def report(self, name: str, problems: tuple[Problem, ...], now: float) -> None:
        """Of second senders, whose vehicle need not be in the fleet."""
        member, sender = self._members.get(name), self._senders.get(name)
        news = sender.worth_reporting(problems, now, paced=not member) if sender else [*problems]
        self._stats.count_remarks(news)
        if member:
            self._publisher.report(member, news, now)
        elif news:
            self._publisher.tell(name, news[0])

    def labels(self, name: str) -> tuple[Labels, Labels]:
        """The samples' own and the second senders', whether or not a sample has had them yet."""
        marks, unread = self._marks_and_unread(name)
        member = self._members.get(name)
        own = marks.own if marks else member.vehicle.held.labels if member else None
        given = [marks.given if marks else None, *(it.labels for it in unread)]
        return own or {}, next((it for it in reversed(given) if it is not None), {})

    def waiting(self, name: str) -> tuple[Labels | None, list[str]]:
        """The labels and markers that have had no sample yet."""
        marks, unread = self._marks_and_unread(name)
        labels_wait = (marks and marks.labels_wait) or any(it.labels is not None for it in unread)
        markers = [*(marks.markers if marks else ()), *(it.marker for it in unread if it.marker)]
        return merged(*self.labels(name)) if labels_wait else None, markers

    def _marks_and_unread(self, name: str) -> tuple[Marks | None, list[Mark]]:
        member, sender = self._members.get(name), self._senders.get(name)
        marks = member.marks if member else sender.marks if sender else None
        return marks, sender.unread if sender else []
