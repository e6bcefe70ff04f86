"""What followed an event."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from monitor.measures import ahead, glances, longitudinal
from monitor.measures.columns import AUTOMATIONS, UNKNOWN, Codes, Event, Flags, Floats
from monitor.measures.series import least
from monitor.measures.trial import SLACK, Trial


class Response(NamedTuple):
    seconds: float | None = None
    note: Literal["already", "no response", "cut short", "unknown", "at most"] | None = None


class ResponseTimer:
    """Times the responses to one trial's events."""

    def __init__(self, trial: Trial) -> None:
        self._trial, self._samples, self._limits = trial, trial.samples, trial.settings.measures

    def to_brake(self, event: Event) -> Response:
        return self._until_code(event, self._samples.brake, 1, self._limits.horizon)

    def to_throttle_release(self, event: Event) -> Response:
        rows = self._rows(event, self._limits.horizon)
        throttle = self._samples.throttle[rows]
        released = throttle <= self._limits.throttle_released
        return self._until(event, rows, ~np.isnan(throttle), released, self._limits.horizon)

    def to_steer(self, event: Event) -> Response:
        """A wheel that turned as far within `longest_step` before the event was steered already."""
        rows = self._rows(event, self._limits.horizon)
        angle = self._samples.steering[rows]
        known = ~np.isnan(angle)
        before = angle[: event.row - rows.start + 1]
        before = before[~np.isnan(before)]
        if not before.size:
            return Response(note="unknown")
        turned = np.abs(angle - before[-1]) > math.radians(self._limits.steering_response)
        if turned[: event.row - rows.start].any():
            return Response(note="already")
        return self._until(event, rows, known, turned, self._limits.horizon)

    def to_eyes_on_road(self, event: Event) -> Response:
        return self._until_code(event, self._gaze, glances.ROAD, self._limits.horizon)

    def to_hands_on(self, event: Event) -> Response:
        return self._until_code(event, self._samples.hands_on, 1, self._limits.takeover_horizon)

    def to_manual(self, event: Event) -> Response:
        off, horizon = AUTOMATIONS.index("off"), self._limits.takeover_horizon
        return self._until_code(event, self._samples.automation, off, horizon)

    def to_ack(self, event: Event) -> Response:
        if event.acked is None or not self._has_frequent_samples:
            return Response(note="unknown")
        rows = self._rows(event, self._limits.takeover_horizon)
        if event.acked <= self._samples.t[rows.stop - 1]:
            return Response(float(event.acked - self._samples.t[event.row]))
        return self._none(event, rows.stop - 1, self._limits.takeover_horizon)

    def min_ttc(self, event: Event) -> float | None:
        return least(self._ttc[event.row : self._rows(event, self._limits.horizon).stop])

    def max_decel(self, event: Event) -> float | None:
        lowest = least(-self._braking[event.row : self._rows(event, self._limits.horizon).stop])
        return None if lowest is None else max(0.0, -lowest)

    @cached_property
    def _has_frequent_samples(self) -> bool:
        return self._trial.is_frequent(np.isfinite(self._samples.t))

    @cached_property
    def _gaze(self) -> Codes:
        return glances.steady_gaze(self._trial)

    @cached_property
    def _ttc(self) -> Floats:
        return ahead.ttc(self._trial)

    @cached_property
    def _braking(self) -> Floats:
        return longitudinal.braking(self._trial)

    def _rows(self, event: Event, horizon: float) -> slice:
        """From just before the event to the horizon, short of any pause."""
        start, stop = self._trial.around(np.array([event.row]), self._limits.longest_step, horizon)
        return slice(int(start[0]), int(stop[0]))

    def _until_code(self, event: Event, codes: Codes, wanted: int, horizon: float) -> Response:
        rows = self._rows(event, horizon)
        return self._until(event, rows, codes[rows] != UNKNOWN, codes[rows] == wanted, horizon)

    def _until(
        self, event: Event, rows: slice, known: Flags, done: Flags, horizon: float
    ) -> Response:
        """The field must be known up to the response. Lost samples may hide an earlier one."""
        clock = self._trial.clock
        seen, done = np.flatnonzero(known) + rows.start, done[known]
        first = int(np.searchsorted(seen, event.row, "right")) - 1
        if first < 0:
            return Response(note="unknown")
        if done[first]:
            return Response(note="already")
        hit = first + int(done[first:].argmax())
        watched = seen[first : hit + 1] if done[hit] else np.append(seen[first:], rows.stop - 1)
        holes = np.diff(clock[watched]) > self._limits.longest_step + SLACK
        if not self._has_frequent_samples or (holes & (np.diff(watched) > 1)).any():
            return Response(note="unknown")
        if done[hit]:
            seconds = float(clock[seen[hit]] - clock[event.row])
            return Response(seconds, "at most" if holes.any() else None)
        return self._none(event, rows.stop - 1, horizon)

    def _none(self, event: Event, last: int, horizon: float) -> Response:
        clock, begins = self._trial.clock, self._samples.begins
        goes_on = last + 1 < len(clock) and not begins[last + 1]
        whole = goes_on or clock[last] - clock[event.row] >= horizon - SLACK
        return Response(note="no response" if whole else "cut short")


RESPONSES: tuple[Callable[[ResponseTimer, Event], Response], ...] = (
    ResponseTimer.to_brake,
    ResponseTimer.to_throttle_release,
    ResponseTimer.to_steer,
    ResponseTimer.to_eyes_on_road,
    ResponseTimer.to_hands_on,
    ResponseTimer.to_manual,
    ResponseTimer.to_ack,
)
"""Each is named as its column."""
