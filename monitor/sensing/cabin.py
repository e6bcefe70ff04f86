"""Glances, closed eyes and free hands, with blinks and dropouts taken out. Times are in ticks.

A sample's value holds until the next sample.
"""

from monitor.settings.driver import Driver
from monitor.telemetry import Gaze, ticks

_JITTER = 1000
"""Ticks by which a rounded t may make a blink look longer than it is."""


class Spell:
    """How long something has been so. It outlasts a brief time of not knowing, and a flicker."""

    __slots__ = ("_blink", "_denied_at", "_flicker", "_interrupted_at", "length", "on", "since")

    def __init__(self, blink: int, flicker: int) -> None:
        self.on = False
        self.length = 0
        """0 while it is off."""
        self.since: int | None = None
        self._blink, self._flicker = blink, flicker
        self._interrupted_at: int | None = None
        self._denied_at: int | None = None

    def lasts_until(self, now: int) -> bool:
        """Whether it has begun, and nothing before `now` has ended it."""
        if self.since is None or self._interrupted_at is None:
            return self.since is not None
        denied = self._denied_at is not None and now - self._denied_at >= self._flicker
        return not denied and now - self._interrupted_at <= self._blink

    def step(self, now: int, so: bool | None, began: int | None = None) -> None:
        """`began` is for a spell that turns out only now to have begun earlier."""
        if self.since is None:
            if not so:
                return
        elif so and self._interrupted_at is None:  # it simply goes on
            self.length = now - self.since
            return
        elif not self.lasts_until(now):
            self.since = None
        if so:
            if self.since is None:
                self.since = now if began is None else began
            self._interrupted_at = self._denied_at = None
        else:
            if self._interrupted_at is None:
                self._interrupted_at = now
            if so is False and self._denied_at is None:
                self._denied_at = now
        if self.since is None or self._denied_at is not None:
            self.on, self.length = False, 0
        else:
            self.on, self.length = True, now - self.since


# What each gaze says about being on the road, off it, and closed. None says nothing.
_SAYS: dict[Gaze | None, tuple[bool | None, bool | None, bool | None]] = {
    "road": (True, False, False),
    "mirror": (False, True, False),
    "away": (False, True, False),
    "closed": (None, None, True),
    None: (None, None, None),
}


class Cabin:
    """The driver, from the first sample of a drive that tells anything about them."""

    __slots__ = (
        "_blink",
        "_flicker",
        "closed",
        "gaze",
        "gaze_at",
        "glance",
        "hands_at",
        "hands_off",
        "looked_at_road",
        "now",
        "off_road_at",
        "on_road",
        "second",
    )

    def __init__(self, settings: Driver, second: int = 1) -> None:
        self.second = second
        """How far t moves in a second: 1, unless it counts frames."""
        blink, flicker = ticks(settings.blink * second) + _JITTER, ticks(settings.flicker * second)
        self.on_road, self.glance = Spell(blink, flicker), Spell(blink, flicker)
        """A glance is a time with the eyes off the road or closed. No blink starts one."""
        self.closed, self.hands_off = Spell(blink, flicker), Spell(blink, flicker)
        self.gaze: Gaze | None = None
        """As the latest sample gave it."""
        self.now = 0
        self.looked_at_road = False
        """Up to this sample, and for longer than a flicker."""
        self.gaze_at: int | None = None
        """When the gaze was last known."""
        self.hands_at: int | None = None
        self.off_road_at: int | None = None
        """When the eyes were last off the road, or closed for longer than a blink."""
        self._blink, self._flicker = blink, flicker

    def update(self, now: int, gaze: Gaze | None, hands_on: bool | None) -> None:
        since = self.on_road.since if self.gaze == "road" else None
        self.looked_at_road = since is not None and now - since >= self._flicker
        self.now, self.gaze = now, gaze
        on_road, off_road, closed = _SAYS[gaze]
        self.on_road.step(now, on_road)
        if not on_road or self.closed.since is not None or self.glance.since is not None:
            self._follow_off_road(now, off_road, closed)
        if gaze:
            self.gaze_at = now
        if hands_on is not None:
            self.hands_off.step(now, not hands_on)
            self.hands_at = now
        elif self.hands_at is not None:
            self.hands_off.step(now, None)

    def _follow_off_road(self, now: int, off_road: bool | None, closed: bool | None) -> None:
        self.closed.step(now, closed)
        if closed and (self.closed.length > self._blink or self.glance.lasts_until(now)):
            self.glance.step(now, True, began=self.closed.since)
        else:
            self.glance.step(now, off_road)
        if self.glance.on or self.closed.length > self._blink:
            self.off_road_at = now

    @property
    def off_road(self) -> bool:
        """Whether the eyes are known not to be on the road, if only for a blink."""
        return self.glance.on or self.closed.on

    @property
    def only_closed(self) -> bool:
        """Whether the time off the road is one unbroken closure."""
        closed, glance = self.closed.since, self.glance.since
        return closed is not None and (glance is None or closed <= glance)

    def unknown_for(self, known_at: int | None) -> int:
        """The time since `gaze_at` or `hands_at`; 0 for a dropout, or if it never came."""
        missed = 0 if known_at is None else self.now - known_at
        return missed if missed > self._blink else 0
