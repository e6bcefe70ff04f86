"""What the service keeps about a vehicle beyond its score: everything to do with the wall clock."""

import math

from monitor.alerts.messages import Kind
from monitor.drive import Drive
from monitor.parsing import Problem
from monitor.scoring.modes import Mode
from monitor.vehicle import Vehicle

ERROR_INTERVAL = 1.0
"""s between messages on a vehicle's errors topic."""
_WAITING_PROBLEMS = 40
_CLASH_SPAN, _CLASH_COUNT = 2.0, 5
"""A clock that steps back this often within this many seconds is two clocks."""


class Member:
    """Times are from time.monotonic(), except `state_due`, which is in the vehicle's ticks."""

    __slots__ = (
        "_clash_count",
        "_clash_since",
        "_error_at",
        "heard_at",
        "mode_seconds",
        "problems",
        "raised_at",
        "scored_at",
        "state_drive",
        "state_due",
        "state_mode",
        "state_now",
        "told_at",
        "vehicle",
    )

    def __init__(self, vehicle: Vehicle, now: float) -> None:
        self.vehicle = vehicle
        self.heard_at = self.scored_at = now
        self.told_at: dict[str, float] = {}
        """For each active alert's id, when it was last published."""
        self.raised_at: dict[Kind, float] = {}
        self.mode_seconds: dict[Mode, float] = {}
        # The last state that was published:
        self.state_drive: Drive | None = None
        self.state_mode: Mode | None = None
        self.state_now = self.state_due = 0
        self.problems: dict[tuple[str, str | None], Problem] = {}
        self._error_at = self._clash_since = -math.inf
        self._clash_count = 0

    def complain(self, problem: Problem) -> None:
        """Keep the latest problem of each sort, so that a frequent one cannot hide a rare one."""
        key = (problem.reason, problem.field)
        if key in self.problems or len(self.problems) < _WAITING_PROBLEMS:
            self.problems[key] = problem

    def due_problem(self, now: float) -> Problem | None:
        if not self.problems or now - self._error_at < ERROR_INTERVAL:
            return None
        self._error_at = now
        return self.problems.pop(next(iter(self.problems)))

    def clock_stepped_back(self, now: float) -> bool:
        """Note a step back in t. Returns True when they have become too frequent for one sender."""
        if now - self._clash_since > _CLASH_SPAN:
            self._clash_since, self._clash_count = now, 0
        self._clash_count += 1
        return self._clash_count == _CLASH_COUNT
