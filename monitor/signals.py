"""Joins what a second sender says, such as an eye tracker, to a vehicle's samples."""

from collections.abc import Mapping
from typing import Any

from monitor.sensing.held import Held
from monitor.settings import Settings
from monitor.telemetry import Sample, ticks

HELD = frozenset(Held.__slots__)
"""The vehicle holds these by itself, so one sample is enough."""


class Signals:
    """One vehicle's. The bus and files share it, so that both give the same samples."""

    __slots__ = ("_lasts", "_values")

    def __init__(self, settings: Settings) -> None:
        self._lasts = ticks(settings.driver.signals_last)
        self._values: dict[str, tuple[int | None, Any]] = {}

    def __bool__(self) -> bool:
        return bool(self._values)

    def offer(self, fields: Mapping[str, Any], t: float | None = None) -> None:
        """Take valid values; None withdraws one. Without `t` they date from the next sample."""
        at = None if t is None else ticks(t)
        for name, value in fields.items():
            if value is not None:
                self._values[name] = at, value
            elif name not in HELD:
                self._values.pop(name, None)

    def join(self, sample: Sample) -> Sample:
        """The sample with what it lacks. Call `spend` unless it then turns out to be late."""
        now = ticks(sample.t)
        missing = {
            name: value
            for name, (at, value) in self._values.items()
            if getattr(sample, name) is None and (name in HELD or self._is_fresh(at, now))
        }
        if not missing:
            return sample
        lane, lanes = missing.get("lane", sample.lane), missing.get("lanes", sample.lanes)
        if lane and lanes and lane > lanes:  # as the parser would, which reads the recording
            missing["lane"] = None
        return sample.model_copy(update=missing)

    def spend(self, t: float) -> None:
        """The sample at `t` was scored."""
        now = ticks(t)
        self._values = {
            name: (now if at is None else at, value)
            for name, (at, value) in self._values.items()
            if name not in HELD and self._is_fresh(at, now)
        }

    def lapse(self) -> None:
        """The drive has ended. Only held fields still wait for the next."""
        self._values = {name: it for name, it in self._values.items() if name in HELD}

    def _is_fresh(self, at: int | None, now: int) -> bool:
        return at is None or 0 <= now - at < self._lasts
