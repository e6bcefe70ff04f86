"""Our own motion."""

from math import copysign

from monitor.physics.braking import GRAVITY
from monitor.settings import Settings
from monitor.telemetry import TICKS_PER_SECOND

SLOPE_STEP = 1000
"""Ticks. Only the first speed in each millisecond is remembered, whatever the sender's rate."""
_SPARE = 8
"""Old speeds that are forgotten together, while nobody asks for a slope."""
LONGEST_HOLD = 1.2
"""s. A sensor that is slower than the samples repeats its reading for at most this long."""
_SHORTEST_CHANGE = 0.02
"""s. Bounds what is remembered, whatever the sender's rate."""
_USUAL_JERK = 1.0
"""m/s³ in ordinary driving, and so how quickly an acceleration goes out of date."""


class SpeedSlope:
    """Acceleration from speed: the slope since the newest sample that is at least `span` old."""

    __slots__ = ("_past", "_span", "_step", "_trim_at")

    def __init__(self, span: int) -> None:
        self._span = span
        self._past: list[tuple[int, float]] = []  # a deque would take 600 bytes more
        self._step: int | None = None
        self._trim_at = _SPARE

    def add(self, now: int, speed: float) -> None:
        if (step := now // SLOPE_STEP) != self._step:
            self._step = step
            self._past.append((now, speed))
            if len(self._past) > self._trim_at:
                self._forget_old(now)
                self._trim_at = len(self._past) + _SPARE

    def at(self, now: int, speed: float) -> float | None:
        """For the sample that was added last. None for the first."""
        self._forget_old(now)
        then, old_speed = self._past[0]
        return (speed - old_speed) * TICKS_PER_SECOND / (now - then) if now > then else None

    def _forget_old(self, now: int) -> None:
        past, edge = self._past, now - self._span
        while len(past) > 1 and past[1][0] <= edge:
            del past[0]


class Motion:
    """Our acceleration for the watchers: from the accelerometer, or else from a speedometer that
    may be coarse and slow. Times are in s."""

    __slots__ = (
        "_bias",
        "_bias_smoothing",
        "_changes",
        "_interval",
        "_last_at",
        "_last_speed",
        "_max_accel",
        "_smoothing",
        "_span",
        "accel",
        "mean_accel",
        "smooth_speed",
        "staleness",
    )

    def __init__(self, settings: Settings) -> None:
        self.accel = 0.0
        """m/s². The latest."""
        self.mean_accel = 0.0
        """m/s². As late and as calm as that of a track."""
        self.staleness = 0.0
        """m/s² by which those may be out of date, since the speedometer is slow."""
        self.smooth_speed = 0.0
        """m/s, with any origin. A speedometer lags and jumps, so it follows the accelerometer."""
        self._span, self._max_accel = settings.scoring.accel_span, settings.scoring.max_accel
        self._smoothing = float(settings.hazard.tracking.smoothing)
        self._bias_smoothing = float(settings.hazard.radar.bias_smoothing)
        self._bias = self._interval = 0.0
        self._last_at: float | None = None
        self._last_speed = 0.0
        self._changes: list[tuple[float, float]] = []

    def update(self, now: float, speed: float, felt: float | None) -> None:
        then, change = self._last_at, speed - self._last_speed
        self._last_at, self._last_speed = now, speed
        if felt is None:
            self._follow_speedometer(now, speed, now if then is None else then)
        else:  # tyres give no more than 1 g; the rest is a bump in the road
            felt = self.accel = felt if -GRAVITY <= felt <= GRAVITY else copysign(GRAVITY, felt)
            self.staleness = 0.0
            if self._changes:
                self._changes.clear()
        if then is None:
            self.mean_accel = self.accel
            return
        step = now - then
        if felt is None:  # a slope is half its span late already
            lag = max(self._smoothing - self._span / 2, 0.0)
            self.mean_accel += (self.accel - self.mean_accel) * step / (lag + step)
        else:
            sensed = (felt - self._bias) * step
            self._bias += (sensed - change) / (self._bias_smoothing + step)
            change = sensed
            self.mean_accel += (change - self.mean_accel * step) / (self._smoothing + step)
        self.smooth_speed += change

    def _follow_speedometer(self, now: float, speed: float, sampled_at: float) -> None:
        """The slope between changes of its reading, so that a reading which is held is no step."""
        changes, span = self._changes, self._span
        if not changes:
            changes.append((now, speed))
            return
        then, before = changes[-1]
        if speed == before or now - then < _SHORTEST_CHANGE:
            if now - then > max(self._interval * 1.2, span):  # so the speed really is steady
                self.accel = self.staleness = 0.0
            return
        if now - then > LONGEST_HOLD:
            changes.clear()
            changes.append((min(now - LONGEST_HOLD, sampled_at), before))
        self._interval = now - changes[-1][0]
        if len(changes) > 1 and then - changes[-2][0] > max(span, 2 * self._interval):
            changes[-2] = then - self._interval, changes[-2][1]  # it was steady, and not held
        changes.append((now, speed))
        while changes[1][0] <= now - span:
            del changes[0]
        self.accel = (speed - changes[0][1]) / max(now - changes[0][0], span)
        self.staleness = _USUAL_JERK * max(min(self._interval, LONGEST_HOLD) - span, 0.0)
        if abs(self.accel) > self._max_accel:
            self.accel = 0.0
            changes.clear()
