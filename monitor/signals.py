"""Joins what a second sender says, such as an eye tracker, to a vehicle's samples."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from monitor.sensing.held import Held
from monitor.settings import Settings
from monitor.telemetry import PlainSample, ticks

HELD = frozenset(Held.__slots__)
"""The vehicle holds these by itself, so one sample is enough."""


class Lasting(NamedTuple):
    """A value that holds for a time of its own, in place of `driver.signals_last`."""

    value: Any
    ticks: float


def lasting(
    values: Mapping[str, Any], names: Collection[str], length: float = math.inf
) -> dict[str, Any]:
    """The same values, of which those named hold for `length` ticks, or else until the next."""
    return {
        name: Lasting(it, length)
        if name in names and it is not None and name not in HELD and name != "marker"
        else it
        for name, it in values.items()
    }


class Signals:
    """One vehicle's. The bus and files share it, so that both give the same samples."""

    __slots__ = ("_lasts", "_values", "held")

    def __init__(self, settings: Settings) -> None:
        self._lasts = ticks(settings.driver.signals_last)
        self._values: dict[str, tuple[int | None, float, Any]] = {}
        """By field: from when on it holds, for how many ticks, and its value."""
        self.held: dict[str, Any] = {}
        """Values of held fields, which wait for one sample."""

    def __bool__(self) -> bool:
        return bool(self._values or self.held)

    def offer(self, fields: Mapping[str, Any], at: int | None = None) -> None:
        """Take valid values; None withdraws one. `at` is their time in ticks, if it is known.

        Else they date from the next sample. Labels and markers are the job of `Marks`.
        """
        for name, value in fields.items():
            if value is None:
                self._values.pop(name, None)
            elif name in HELD:
                self.held[name] = value
            elif type(value) is Lasting:
                self._values[name] = at, value.ticks, value.value
            else:
                self._values[name] = at, self._lasts, value

    def fill(self, sample: PlainSample, now: int | None = None) -> bool:
        """Gives the sample what it lacks, and says whether that was anything.

        Call `spend` unless the sample then turns out to be late. `now` is its time in ticks on the
        values' clock, by default its `t`.
        """
        now, is_changed = ticks(sample.t) if now is None else now, False
        for name, (at, length, value) in self._values.items():
            if (at is None or 0 <= now - at < length) and getattr(sample, name) is None:
                setattr(sample, name, value)
                is_changed = True
        if self.held:
            for name, value in self.held.items():
                if getattr(sample, name) is None:
                    setattr(sample, name, value)
                    is_changed = True
            if sample.lane and sample.lanes and sample.lane > sample.lanes:
                sample.lane = None  # as the parser would, which reads the recording
        return is_changed

    def spend(self, sample: PlainSample, now: int | None = None) -> None:
        """The sample was scored."""
        self._age(ticks(sample.t) if now is None else now)

    def take(self, t: float) -> dict[str, Any]:
        """What a sample at `t` with nothing of its own would get, spent at once."""
        held = self.held.copy()
        self._age(ticks(t))
        return held | {name: value for name, (_, _, value) in self._values.items()}

    def lapse(self) -> None:
        """The drive has ended. Held fields and what holds until a change still wait."""
        self._values = {name: it for name, it in self._values.items() if it[1] == math.inf}

    def _age(self, now: int) -> None:
        """Keep only the values that a later sample may need."""
        kept = {}
        for name, entry in self._values.items():
            at, length, value = entry
            if at is None:  # one that holds until a change stays undated, as t may start again
                kept[name] = entry if length == math.inf else (now, length, value)
            elif 0 <= now - at < length:
                kept[name] = entry
        self._values = kept
        self.held.clear()
