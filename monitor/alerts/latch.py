"""Turns a cause that flickers into episodes: raised once, repeated, and ended once."""

from collections.abc import Callable
from typing import Literal

from monitor.alerts.messages import Event, Kind

Phase = Literal["quiet", "active", "recovering"]
Signal = Literal["cause", "muted cause", "calm", "calm for long enough", "end of drive"]

# A pair that is not listed changes nothing.
_TRANSITIONS: dict[tuple[Phase, Signal], tuple[Phase, Event | None]] = {
    ("quiet", "cause"): ("active", "raised"),
    ("active", "calm"): ("recovering", None),
    ("active", "calm for long enough"): ("quiet", "cleared"),
    ("active", "end of drive"): ("quiet", "lost"),
    ("recovering", "cause"): ("active", None),
    ("recovering", "muted cause"): ("active", None),
    ("recovering", "calm for long enough"): ("quiet", "cleared"),
    ("recovering", "end of drive"): ("quiet", "lost"),
}


class Latch:
    """One kind of alert for one vehicle. Times are in ticks."""

    __slots__ = (
        "_calm_since",
        "_clear_after",
        "_new_id",
        "_phase",
        "_repeat_every",
        "_told_at",
        "acknowledged",
        "active",
        "id",
        "kind",
        "raised_at",
    )

    def __init__(
        self, kind: Kind, *, clear_after: int, repeat_every: int, new_id: Callable[[], str]
    ) -> None:
        self.kind: Kind = kind
        self.active = self.acknowledged = False
        self.id = ""
        self.raised_at = self._told_at = self._calm_since = 0
        self._phase: Phase = "quiet"
        self._clear_after, self._repeat_every, self._new_id = clear_after, repeat_every, new_id

    def step(
        self, now: int, *, cause: bool, may_raise: bool, may_clear: bool = True
    ) -> Event | None:
        """Take one sample. A cause that may not raise still keeps an episode going."""
        signal: Signal
        if cause:
            signal = "cause" if may_raise else "muted cause"
        else:
            if self._phase == "active":
                self._calm_since = now
            long_enough = may_clear and now - self._calm_since >= self._clear_after
            signal = "calm for long enough" if long_enough else "calm"
        event = self._take(signal)
        if event == "raised":
            self.id, self.raised_at, self.acknowledged = self._new_id(), now, False
        elif self.active and now - self._told_at >= self._repeat_every:
            event = "repeated"
        if event:
            self._told_at = now
        return event

    def end(self) -> Event | None:
        """The drive is over, or nobody knows any more."""
        return self._take("end of drive")

    def _take(self, signal: Signal) -> Event | None:
        self._phase, event = _TRANSITIONS.get((self._phase, signal), (self._phase, None))
        self.active = self._phase != "quiet"
        return event
