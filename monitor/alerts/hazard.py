"""The forward collision guard: would avoiding contact need too much of the road's grip?"""

from collections.abc import Callable
from typing import Any, NamedTuple

from monitor.alerts.latch import Latch
from monitor.alerts.watcher import Events, Watcher
from monitor.drive import Drive
from monitor.physics.arithmetic import TINY
from monitor.physics.braking import (
    FRICTION,
    GRAVITY,
    after_braking,
    delta_v,
    impact_speed,
    max_decel,
    required_decel,
)
from monitor.physics.injury import injury_probability
from monitor.sensing.approach import Approach
from monitor.settings import Settings
from monitor.telemetry import ticks

_SAME_TTC_WITHIN = 2
"""A given TTC belongs to an object whose own is at most this many times as long."""


class Threat(NamedTuple):
    """A vehicle that we close on. The fields are the arguments of `impact_speed`, and one more."""

    gap: float
    speed: float
    lead_speed: float
    lead_decel: float
    decel: float
    required_decel: float

    def figures(self) -> dict[str, float]:
        change = delta_v(impact_speed(*self[:5]))
        return {
            "ttc": self.gap / (self.speed - self.lead_speed),
            "gap": self.gap,
            "required_decel": self.required_decel,
            "delta_v": change,
            "injury_probability": injury_probability(change),
        }


class Limits:
    """The guard's settings at the chosen sensitivity, made ready for use by all vehicles."""

    def __init__(self, settings: Settings) -> None:
        hazard = settings.hazard
        grip: float = getattr(hazard.grip, hazard.sensitivity)
        self.decel: dict[str | None, float] = {it: grip * max_decel(it) for it in FRICTION}
        self.decel[None] = self.decel["dry"]
        self.ttc = float(getattr(hazard.ttc, hazard.sensitivity))
        self.reaction = float(hazard.reaction_time)
        self.min_closing = float(hazard.min_closing_speed)
        self.min_speed = float(settings.alerts.min_speed)
        self.extra_reaction = float(settings.driver.extra_reaction)
        self.reorient = ticks(settings.driver.reorient)
        self.clear_after = ticks(hazard.clear_after)
        self.repeat_every = ticks(settings.alerts.repeat_interval)


class Guard(Watcher):
    """One vehicle's hazard alert. It needs no score, and so no window."""

    __slots__ = ("_latch", "_limits", "_short_ttc", "_threat")

    def __init__(self, limits: Limits, new_id: Callable[[], str]) -> None:
        self._latch = Latch(
            "hazard",
            clear_after=limits.clear_after,
            repeat_every=limits.repeat_every,
            new_id=new_id,
        )
        self._limits = limits
        self.latches = (self._latch,)
        self._threat: Threat | None = None
        self._short_ttc: float | None = None

    def step(self, drive: Drive) -> Events:
        limits, sample, senses, latch = self._limits, drive.sample, drive.senses, self._latch
        ttc, cabin, extra = sample.ttc, senses.cabin, 0.0
        if (
            cabin
            and (then := cabin.off_road_at) is not None
            and drive.now - then <= limits.reorient
        ):
            extra = limits.extra_reaction
        if ttc is not None and ttc >= limits.ttc + extra:
            ttc = None
        # A vehicle that closes slowly is no threat, but may be what a given TTC is about.
        leads = senses.closing(limits.min_closing if ttc is None else TINY) if senses.places else ()
        if not (leads or ttc is not None or latch.active or senses.contact):
            return ()
        worst = None
        if (speed := sample.speed) < limits.min_speed:
            ttc = None
        else:
            limit = limits.decel[senses.held.surface]
            for likely, at_best, told_ttc in leads:
                if ttc is not None and told_ttc <= _SAME_TTC_WITHIN * ttc:
                    ttc = None  # the object tells more than its TTC can
                _, closing, _, _ = at_best
                if closing >= limits.min_closing and (
                    threat := _threat(at_best, speed, limits.reaction + extra, limit)
                ):
                    limit = threat.required_decel
                    worst = _threat(likely, speed, limits.reaction + extra, 0.0) or threat
            if senses.contact:
                ttc = 0.0
        cause = worst is not None or ttc is not None
        if not (cause or latch.active):
            return ()
        self._threat, self._short_ttc = worst, ttc
        event = latch.step(drive.now, cause=cause, may_raise=drive.trusted)
        return ((latch, event),) if event else ()

    def details(self, latch: Latch) -> dict[str, Any]:
        return self._threat.figures() if self._threat else {"ttc": self._short_ttc}


def _threat(approach: Approach, speed: float, reaction: float, limit: float) -> Threat | None:
    """The threat, if braking after the reaction time would have to be harder than the limit."""
    gap, closing, lead_decel, accel = approach

    # Most leads are harmless even if they never stop slowing, and that is quick to see.
    growth = accel + lead_decel
    later = closing + growth * reaction if growth > 0.0 else closing
    room = gap - (closing + later) * 0.5 * reaction
    if room > 0.0 and lead_decel + later * later / (2.0 * room) < limit:
        return None

    lead_speed, lead_decel = speed - closing, min(lead_decel, GRAVITY)
    if lead_speed <= 0:  # it stands, or comes towards us
        speed, lead_speed, lead_decel = closing, 0.0, 0.0
    if -accel >= required_decel(gap, speed, lead_speed, lead_decel):
        return None  # the driver already brakes enough
    travel, speed_then = after_braking(speed, -accel, reaction)
    lead_travel, lead_speed_then = after_braking(lead_speed, lead_decel, reaction)
    needed = required_decel(gap + lead_travel - travel, speed_then, lead_speed_then, lead_decel)
    if needed < limit:
        return None
    return Threat(gap, speed, lead_speed, lead_decel, max(-accel, 0.0), needed)
