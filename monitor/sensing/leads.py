"""The vehicles ahead in our lane, among objects that are known to be vehicles."""

import math
from collections.abc import Sequence

from monitor.sensing.approach import Closing
from monitor.sensing.lead import SLOW, Lead
from monitor.sensing.motion import Motion
from monitor.sensing.noise import Noise
from monitor.sensing.places import Place
from monitor.settings import Settings

_PLAINLY = 1.0
"""m. A gap that has changed by less needs no search for its vehicle."""
_SAME_SPEED = 1.0
"""m/s within which a newcomer is the vehicle that was just beside us."""
_ACCEL_NOISE = 1.3
"""1/s. The margin on a lead's braking, for each m/s of noise: about two standard deviations."""
_KEEPING_UP, _RUNNING_UP = 2.0, 5.0
"""m/s of closing. A driver who only keeps up with a queue does not stay on the throttle, so our
acceleration counts not at all up to the first, and in full from the second."""


class Leads:
    """Ids are hints: they may be missing, shared, reused or changed, so the gap decides."""

    __slots__ = (
        "_before",
        "_coast",
        "_gap_gate",
        "_known",
        "_most",
        "_noise",
        "_seen",
        "contact",
    )

    def __init__(self, settings: Settings) -> None:
        self.contact = False
        """Whether we have run into one, and still touch it."""
        tracking = settings.hazard.tracking
        self._coast, self._gap_gate = tracking.coast, tracking.gap_gate
        self._most = tracking.max_tracks
        self._noise = Noise()
        self._known: list[Lead] = []
        self._seen: list[Lead] = []
        self._before: Sequence[Place] = ()

    def update(self, now: float, step: float, places: Sequence[Place]) -> None:
        """`step` is the time since the sample before, and infinite at a drive's first."""
        waiting, seen, self.contact = self._known, [], False
        for gap, speed, lane, name in places if len(places) <= self._most else self._ahead(places):
            if lane or gap < 0.0:
                continue
            lead = waiting[0] if waiting else None
            if not (  # it is plainly the one that came next the last time
                lead
                and lead.id == name
                and (name is not None or len(waiting) == 1)
                and abs(gap - lead.told_gap) < _PLAINLY < gap
            ):
                lead = self._nearest(waiting, now, gap, speed, name)
            if lead:
                waiting.remove(lead)
                lead.see(now, gap, speed)
            elif gap:
                trusted = step >= SLOW or self._was_beside(gap, speed, step)
                lead = Lead(now, gap, speed, self._noise, trusted=trusted)
            else:
                continue
            lead.id = name
            seen.append(lead)
            if not gap:
                self.contact = True
        self._known = seen
        if waiting:
            self._known = seen + self._coasting(waiting, now)[: self._most - len(seen)]
        self._seen, self._before = seen, places

    def closing(self, motion: Motion, least: float) -> list[Closing]:
        """Those of the latest sample that we close on."""
        found = []
        for lead in self._seen:
            if lead.rel_speed <= -least or lead.told_speed <= -least:
                found.append(self._closing(lead, motion))
        return found

    def corrected(self, places: Sequence[Place]) -> list[Place]:
        """The latest sample's places, with the gap's own rate where it has overruled the speed."""
        rates = {it.told_gap: it.rel_speed for it in self._seen if it.overruled_for}
        return [
            (gap, speed if lane else rates.get(gap, speed), lane, name)
            for gap, speed, lane, name in places
        ]

    def _ahead(self, places: Sequence[Place]) -> list[Place]:
        """Those ahead in our lane, or the nearest of them if they are too many."""
        ahead = [it for it in places if not it[2] and it[0] >= 0.0]
        if len(ahead) > self._most:
            return sorted(ahead, key=lambda it: it[0])[: self._most]
        return ahead

    def _coasting(self, unseen: list[Lead], now: float) -> list[Lead]:
        return [it for it in unseen if now - it.seen_at <= self._coast]

    def _nearest(
        self, leads: list[Lead], now: float, gap: float, speed: float, name: object
    ) -> Lead | None:
        nearest, least = None, self._gap_gate
        for lead in leads:
            miss = lead.miss(now, gap, speed)
            if name is not None and lead.id == name:
                miss -= self._gap_gate
            if miss < least:
                nearest, least = lead, miss
        return nearest

    def _was_beside(self, gap: float, speed: float, step: float) -> bool:
        """Whether the sample before had a newcomer in another lane, which confirms it already."""
        return any(
            abs(its_speed - speed) <= _SAME_SPEED
            and abs(its_gap + speed * step - gap) <= abs(speed) * step / 2
            for its_gap, its_speed, _, _ in self._before
        )

    def _closing(self, lead: Lead, motion: Motion) -> Closing:
        closing, noise = -lead.rel_speed, self._noise
        accel, spread = motion.accel, 0.0 if lead.overruled_for else noise.speed
        # While our own acceleration changes, the lead is given the benefit of the doubt.
        lead_accel = lead.rel_accel + (accel if accel > motion.mean_accel else motion.mean_accel)
        if accel > 0.0:
            if closing <= _KEEPING_UP or motion.mean_accel <= 0.0:
                accel = 0.0
            else:
                share = (closing - _KEEPING_UP) / (_RUNNING_UP - _KEEPING_UP)
                accel = min(accel, motion.mean_accel) * min(share, 1.0)
        margin, lead_decel, least_decel = _ACCEL_NOISE * spread, 0.0, 0.0
        if lead_accel > 0.0:  # whether it speeds up or we brake unnoticed, the closing eases
            accel = accel if accel < margin - lead.rel_accel else margin - lead.rel_accel
        else:
            lead_decel, least_decel = -lead_accel, -lead_accel - margin - motion.staleness
            least_decel = least_decel if least_decel > 0.0 else 0.0
        likely = lead.gap, closing, lead_decel, accel
        at_best = lead.gap + noise.gap_share * lead.gap, closing - spread, least_decel, accel
        told_ttc = lead.told_gap / -lead.told_speed if lead.told_speed < 0.0 else math.inf
        return likely, at_best, told_ttc
