"""What the service keeps about a vehicle beyond its score: everything to do with the wall clock."""

import math
from collections import Counter

from monitor.alerts.messages import Alert, Kind
from monitor.clock_and_units import ClockAndUnitCheck
from monitor.drive import Drive
from monitor.marks import Marks
from monitor.parsing import Problem
from monitor.scoring.modes import Mode
from monitor.sensing.cabin import Cabin
from monitor.service.unscored import RecentMarks, SampleMarks
from monitor.signals import Signals
from monitor.telemetry import Gaze, PlainSample
from monitor.vehicle import Vehicle

ERROR_INTERVAL = 1.0
"""s between messages on a vehicle's errors topic."""
_WAITING_PROBLEMS = 40
_REMIND_AFTER = 5.0
"""s after which a doubt that stands is said again, for whoever subscribes late."""


class Member:
    """Times are from time.perf_counter(), except `state_due`, which is in the vehicle's ticks."""

    __slots__ = (
        "_causes",
        "_error_at",
        "_last_gaze",
        "_reminded_at",
        "check",
        "gaze_ticks",
        "heard_at",
        "marks",
        "mode_seconds",
        "problems",
        "raised_at",
        "recent_marks",
        "scored_at",
        "signals",
        "state_drive",
        "state_due",
        "state_mode",
        "state_now",
        "told_at",
        "vehicle",
    )

    def __init__(self, vehicle: Vehicle, check: ClockAndUnitCheck, now: float) -> None:
        self.vehicle, self.check = vehicle, check
        self.signals: Signals | None = None
        self.marks: Marks | None = None
        self.recent_marks: RecentMarks | None = None
        self.heard_at = self.scored_at = now
        self.told_at: dict[str, float] = {}
        """For each active alert's id, when it was last published."""
        self.raised_at: dict[Kind, float] = {}
        self.mode_seconds: dict[Mode, float] = {}
        self.gaze_ticks: Counter[Gaze | None] = Counter()
        self._last_gaze: tuple[Cabin | None, int, Gaze | None] = None, 0, None
        self._causes: dict[Kind, set[str]] = {}
        # The last state that was published:
        self.state_drive: Drive | None = None
        self.state_mode: Mode | None = None
        self.state_now = self.state_due = 0
        self.problems: dict[tuple[str, str | None], Problem] = {}
        self._error_at = self._reminded_at = -math.inf

    @property
    def running_drive(self) -> Drive | None:
        """None before its first scored sample, and once its drive has ended."""
        drive = self.vehicle.drive
        return drive if drive and drive.status != "stale" else None

    def remember(self, marks: SampleMarks | None, *, afresh: bool) -> None:
        """What a scored sample said. In a new drive, the same times are new moments."""
        if afresh:
            self.recent_marks = None
        if marks:
            self.recent_marks = self.recent_marks or RecentMarks()
            self.recent_marks.add(marks)

    def count_gaze(self, cabin: Cabin) -> None:
        """A gaze holds until the next sample of the same drive."""
        same, since, gaze = self._last_gaze
        if cabin is same:
            self.gaze_ticks[gaze] += cabin.now - since
        self._last_gaze = cabin, cabin.now, cabin.gaze

    def new_causes(self, alert: Alert) -> set[str]:
        """Those that no earlier event of its episode had."""
        before = set() if alert.event == "raised" else self._causes.get(alert.kind, set())
        self._causes[alert.kind] = before.union(getattr(alert, "causes", ()))
        return self._causes[alert.kind] - before

    def add_problem(self, problem: Problem) -> None:
        """Keep the latest problem of each sort, so that a frequent one cannot hide a rare one."""
        key = (problem.reason, problem.field)
        if key in self.problems or len(self.problems) < _WAITING_PROBLEMS:
            self.problems[key] = problem

    def due_problem(self, now: float) -> Problem | None:
        if not self.problems or now - self._error_at < ERROR_INTERVAL:
            return None
        self._error_at = now
        return self.problems.pop(next(iter(self.problems)))

    def check_clock_and_units(self, sample: PlainSample, now: float) -> list[Problem]:
        """Returns the doubts that are new or withdrawn. They go out first."""
        check, before = self.check, self.check.doubts
        if not check.add(sample, now) or not (before or check.doubts):
            return []
        self.vehicle.held.frame_rate = check.frame_rate
        if news := check.news(before):
            first: dict[tuple[str, str | None], Problem] = {("doubt", it.field): it for it in news}
            self.problems = first | self.problems | first
            self._reminded_at = now
        elif now - self._reminded_at >= _REMIND_AFTER:
            self.problems.update({("doubt", field): it for field, it in check.doubts.items()})
            self._reminded_at = now
        return news
