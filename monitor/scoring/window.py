"""A time-weighted mean over a sliding window, in constant amortised time and bounded memory."""

from collections import deque

MAX_RUNS = 1024
"""The mean is exact up to this many changes of value a window. Beyond, runs that together are
shorter than a 1024th of the window are joined, which leaves at most three times as many."""


class Window:
    """Times and values are integers, so nothing drifts however long it runs.

    A value covers the time since the one before. Equal values in a row are one run, and each
    finished run is kept as its end and the integral of all values up to there.
    """

    __slots__ = ("_ends", "_length", "_now", "_tail", "_value")

    def __init__(self, length: int, start: int) -> None:
        self._length = length
        self._now = start
        self._value: int | None = None
        self._tail = (start, 0)  # where the oldest run in the window begins
        self._ends: deque[tuple[int, int]] = deque()

    def add(self, now: int, value: int, scale: int = 1) -> float:
        """Take the value at a later time; return the mean, divided by `scale`."""
        if value != self._value:
            if self._value is not None:
                self._end_run(self._value)
            self._value = value
        ends, self._now = self._ends, now
        while ends and ends[0][0] <= now - self._length:
            self._tail = ends.popleft()
        if not ends:  # one run fills the window
            return value / scale
        changed_at, area_at_change = ends[-1]
        area, edge = area_at_change + value * (now - changed_at), now - self._length
        start, area_at_start = self._tail
        if start >= edge:
            return (area - area_at_start) / ((now - start) * scale)
        end, area_at_end = ends[0]
        area_at_edge = area_at_end - (area_at_end - area_at_start) * (end - edge) // (end - start)
        return (area - area_at_edge) / (self._length * scale)

    def _end_run(self, value: int) -> None:
        ends, now = self._ends, self._now
        changed_at, area = ends[-1] if ends else self._tail
        if len(ends) >= MAX_RUNS and (now - ends[-2][0]) * MAX_RUNS < self._length:
            ends.pop()  # joins two short runs; a long one is never blurred
        ends.append((now, area + value * (now - changed_at)))
