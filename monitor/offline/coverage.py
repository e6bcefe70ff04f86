"""What a log gives the score to work with, and so which alerts it can ever raise."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from monitor.alerts.kinds import KINDS, Need
from monitor.alerts.messages import Alert, Kind
from monitor.profiles.model import Profile
from monitor.scoring.table import NAMES, POINTS, Effect, Name
from monitor.telemetry import TICKS_PER_SECOND
from monitor.vehicle import Rules, Vehicle

_STEP_DIGITS = 3


class Possibility(NamedTuple):
    kind: Kind
    why_never: str | None
    """Why the alert can never fire; None if it can."""
    only: str | None = None
    """What it can fire for, if its other causes are out of reach."""


class Coverage:
    def __init__(self, rules: Rules, profile: Profile) -> None:
        self.samples = self.drives = self.gaps = self.restarts = 0
        self.seconds = 0.0
        self.known: Counter[Name] = Counter()
        self.driver = dict.fromkeys(("gaze", "hands_on", "automation"), 0)
        """Samples in which each is known."""
        self.raised: Counter[str] = Counter()
        self.last: dict[str, int] = {}
        """Each vehicle's latest time."""
        self._rules, self._profile = rules, profile
        self._steps: Counter[float] = Counter()
        self._fixed: dict[Name, set[Effect | None]] = {
            name: set()
            for name in ("surrounding", "ttc", "density", "available_lanes", "lane", "visibility")
            if name in profile.constants
        }
        self._was_live = self._was_fast = self._was_driving = False
        """Whether a window ever filled, the car was fast enough, and the driver drove."""
        self._offered: set[Need] = set()

    def add(self, vehicle: Vehicle, alerts: list[Alert]) -> None:
        drive = vehicle.drive
        assert drive is not None
        self.samples += 1
        self.raised.update(alert.kind for alert in alerts if alert.event == "raised")
        self.known.update(n for n, it in zip(NAMES, drive.values, strict=True) if it is not None)
        if drive.now == drive.start:
            self.drives += 1
            self.gaps += drive.cause == "jump ahead"
            self.restarts += drive.cause == "jump back"
        else:
            step = (drive.now - self.last[vehicle.name]) / TICKS_PER_SECOND
            self.seconds += step
            self._steps[float(f"{step:.{_STEP_DIGITS}g}")] += 1
        self.last[vehicle.name] = drive.now
        if self._fixed:
            for name, effect in zip(NAMES, self._rules.table.rate(drive.values), strict=True):
                self._fixed.get(name, set()).add(effect)
        self._was_live = self._was_live or drive.status == "live"
        objects = drive.sample.objects
        if objects is not None or self.known["ttc"]:
            self._offered.add("ttc or objects")
        sample, automation = drive.sample, drive.senses.held.automation
        self.driver["gaze"] += drive.senses.gaze is not None
        self.driver["hands_on"] += sample.hands_on is not None
        self.driver["automation"] += automation is not None
        if cabin := drive.senses.cabin:
            self._was_fast = self._was_fast or abs(sample.speed) >= self._rules.attention.min_speed
            self._was_driving = self._was_driving or automation != "automated"
            self._offered.add("gaze or hands_on")
            if cabin.gaze:
                self._offered.add("gaze")
        if "objects with ids" not in self._offered and any(
            it.id is not None for it in objects or ()
        ):
            self._offered.add("objects with ids")

    @property
    def step(self) -> float | None:
        """s, the median between a drive's samples."""
        left = self._steps.total() / 2
        for step, count in sorted(self._steps.items()):
            if (left := left - count) <= 0:
                return step
        return None

    @property
    def longest_step(self) -> float:
        return max(self._steps, default=0)

    @property
    def lowest_score(self) -> float:
        """With each known condition at its worst. The profile's constants stay as they are."""
        table = self._rules.table
        lowest = math.inf
        for rules in table.rules:
            total = 0
            for name, rule in zip(NAMES, rules, strict=True):
                if self.known[name]:
                    total += min(table.worth[it] for it in self._fixed.get(name) or rule.effects)
            lowest = min(lowest, total)
        return lowest / POINTS

    def possible_alerts(self) -> Iterator[Possibility]:
        settings, lowest = self._rules.settings, self.lowest_score

        def out_of_reach(limit: float) -> str | None:
            if lowest > limit:
                return (
                    f"it needs a score of {limit:g} or less, and the lowest possible is {lowest:g}"
                )
            return None if self._was_live else f"no drive lasts {settings.scoring.window:g} s"

        low = out_of_reach(settings.scoring.tactical_above)
        escalates = settings.alerts.takeover_after_warning > 0
        scrambled = low if escalates else out_of_reach(settings.scoring.opportunistic_above)
        by_score: dict[Need, str | None] = {
            "an opportunistic score": low,
            "a scrambled score": scrambled,
        }
        sees_eyes = settings.driver.enabled and self._was_fast and "gaze" in self._offered
        for name, kind in KINDS.items():
            if not kind.enabled(settings):
                yield Possibility(name, f"{kind.section}.enabled is false")
            elif name == "takeover" and scrambled and sees_eyes:
                yield Possibility(name, None, "an unresponsive driver")
            elif kind.needs in by_score:
                yield Possibility(name, by_score[kind.needs])
            elif kind.needs not in self._offered:
                yield Possibility(name, f"it needs {kind.needs}")
            elif kind.section == "driver" and not self._was_fast:
                yield Possibility(
                    name, f"it needs {settings.driver.min_speed * 3.6:.3g} km/h or more"
                )
            elif name == "distraction" and not self._was_driving:
                yield Possibility(name, "the drive is automated throughout")
            elif name == "distraction" and "gaze" not in self._offered:
                yield Possibility(name, None, "hands off the wheel")
            else:
                yield Possibility(name, None)
