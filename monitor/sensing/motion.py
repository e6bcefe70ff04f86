"""Our own motion."""

from collections import deque

from monitor.telemetry import TICKS_PER_SECOND

SLOPE_STEP = 1000
"""Ticks. Only the first speed in each millisecond is remembered, whatever the sender's rate."""


class SpeedSlope:
    """Acceleration from speed: the slope since the newest sample that is at least `span` old."""

    __slots__ = ("_past", "_span")

    def __init__(self, span: int) -> None:
        self._span = span
        self._past: deque[tuple[int, float]] = deque()

    def add(self, now: int, speed: float) -> float | None:
        past, edge = self._past, now - self._span
        if not past:
            past.append((now, speed))
            return None
        if now // SLOPE_STEP != past[-1][0] // SLOPE_STEP:
            past.append((now, speed))
        while len(past) > 1 and past[1][0] <= edge:
            past.popleft()
        then, old_speed = past[0]
        return (speed - old_speed) * TICKS_PER_SECOND / (now - then)
