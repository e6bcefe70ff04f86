"""Notices a `rel_speed` that keeps disagreeing with the gap, and names the likely cause.

It needs every moment at which the gap moves, which the short runs of clock_and_units.py miss.
"""

import math
from collections.abc import Sequence

from monitor.parsing import Problem
from monitor.sensing.places import Place

_SPAN = 0.45
"""s, at the least, over which the gap's change is held against the speed."""
_LONGEST_SPAN = 2.5
_LEAST_SPEED, _SHARE = 0.5, 0.25
"""m/s, and a share of the greater speed, by which the two must differ to disagree."""
_FASTEST = 100.0
"""m/s. A gap that changes faster belongs to another vehicle."""
_SPANS, _SPANS_IF_PROVEN = 4, 12
"""Spans in a row that show a fault: more for a sensor that has been right before."""
_LEAST_DRIFT, _DRIFT_SHARE = 3.0, 0.15
"""m, and a share of the gap, by which the two must have parted in those spans."""
_PROOF = 6
"""By so many must the agreeing spans outnumber the others to prove the sensor right."""
_REMIND_AFTER = 5.0
_UNITS = {"km/h": 3.6, "ft/s": 3.281, "mph": 2.237, "knots": 1.944}


class SpeedCheck:
    """Follows the nearest vehicle ahead in our lane. Times are in s."""

    __slots__ = (
        "_credit",
        "_last",
        "_moved",
        "_own",
        "_spans",
        "_told",
        "_told_at",
        "due",
        "fault",
        "proven",
    )

    def __init__(self) -> None:
        self.due = -math.inf
        """Before this time, it need not be shown a sample."""
        self.fault: Problem | None = None
        self.proven = False
        """Whether the sensor has been right for a while, and was in the latest span."""
        self._last: tuple[float, float, Place] | None = None
        self._credit = self._spans = 0
        self._moved = self._told = self._own = 0.0
        """m in the spans that disagree: by the gap, by `rel_speed`, and by our own speed."""
        self._told_at = 0.0

    def begin_drive(self) -> None:
        self.due = self._told_at = -math.inf
        self._last = None

    def see(self, now: float, own_speed: float, places: Sequence[Place]) -> Problem | None:
        """Returns what the sender should hear: the fault, now and then, or its withdrawal."""
        lead = None
        for place in places:
            if not place[2] and place[0] > 0.0 and (lead is None or place[0] < lead[0]):
                lead = place
        last, before = self._last, self.fault
        self._last, self.due = lead and (now, own_speed, lead), now + _SPAN
        if lead and last and last[2][3] == lead[3] and now - last[0] <= _LONGEST_SPAN:
            self._compare(now - last[0], (last[1] + own_speed) / 2, last[2], lead)
        else:
            self._spans = 0
        self.proven = self._credit >= _PROOF and not self._spans
        if before and not self.fault:
            message = "rel_speed no longer looks wrong"
            return Problem(reason="withdrawn", field="rel_speed", message=message)
        if self.fault and (not before or now - self._told_at >= _REMIND_AFTER):
            self._told_at = now
            return self.fault
        return None

    def _compare(self, span: float, own_speed: float, before: Place, lead: Place) -> None:
        rate, told = (lead[0] - before[0]) / span, (lead[1] + before[1]) / 2
        greater, miss = max(abs(rate), abs(told)), abs(told - rate)
        is_held = not rate and lead[1] == before[1]  # and so shows nothing
        if is_held or abs(rate) > _FASTEST:
            self._spans = 0
        elif miss <= _LEAST_SPEED or miss <= _SHARE * greater:
            self._spans = 0
            if greater > 3 * _LEAST_SPEED:
                self._credit = min(self._credit + 1, 2 * _PROOF)
                self.fault = None if self._credit >= _PROOF else self.fault
        else:
            if not self._spans or (told - rate) * (self._told - self._moved) < 0.0:
                self._spans, self._moved, self._told, self._own = 0, 0.0, 0.0, 0.0
            self._spans += 1
            self._moved += rate * span
            self._told += told * span
            self._own += own_speed * span
            needed = _SPANS_IF_PROVEN if self._credit >= _PROOF else _SPANS
            drift = abs(self._told - self._moved)
            if self._spans >= needed and drift >= _LEAST_DRIFT + _DRIFT_SHARE * lead[0]:
                self._credit = 0
                self.fault = self.fault or Problem(
                    reason="bad_unit", field="rel_speed", message=self._explain()
                )

    def _explain(self) -> str:
        moved, told = self._moved, self._told
        ratio = told / moved if moved else math.inf
        unit = min(_UNITS, key=lambda it: abs(_UNITS[it] - abs(ratio)))
        in_unit = abs(abs(ratio) / _UNITS[unit] - 1) < 0.15
        if abs(ratio) < 0.02:
            remedy = "Is it stuck at 0? Send the other vehicle's speed minus ours"
        elif abs(told - self._own - moved) < 0.1 * abs(told - moved):
            remedy = "Is it the other vehicle's own speed? Subtract ours"
        elif in_unit:
            sign = ", with the other sign" * (ratio < 0)
            remedy = f"Is its unit {unit}{sign}? It must be m/s, and negative while we close in"
        elif abs(ratio + 1) < 0.3:
            remedy = "Has it the other sign? It must be negative while we close in"
        else:
            remedy = "Check the unit of both (m/s and m), and that they are of the same vehicle"
        return (
            f"rel_speed disagrees with the gap, so ttc and min_ttc may be wrong: it adds up to "
            f"{told:+.1f} m while the gap changes by {moved:+.1f} m. {remedy}"
        )
