"""A drive's course in bounded memory. Thinning keeps each stretch's extremes, so no dip is lost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from monitor.scoring.table import Effect
from monitor.telemetry import Gaze

GAZES: tuple[Gaze, ...] = ("road", "mirror", "away", "closed")
MAX_COLUMNS = 9600
_FINEST = 10_000
"""Ticks."""


def effect_bit(condition: int, effect: Effect) -> int:
    return 1 << (3 * condition + effect + 1)


def effect_bits(effects: Sequence[Effect | None]) -> int:
    return sum(effect_bit(i, effect) for i, effect in enumerate(effects) if effect is not None)


@dataclass(slots=True)
class Column:
    """The time from `start` to `end`, in ticks since the drive began."""

    start: int
    end: int
    low: float
    high: float
    mean_low: float
    mean_high: float
    effects: int
    """An effect_bit for each effect that a condition had."""
    gazes: tuple[int, ...] = ()
    """The ticks with each of GAZES, or nothing while none was known."""

    def absorb(self, later: "Column") -> None:
        self.end = later.end
        self.low, self.high = min(self.low, later.low), max(self.high, later.high)
        self.mean_low = min(self.mean_low, later.mean_low)
        self.mean_high = max(self.mean_high, later.mean_high)
        self.effects |= later.effects
        if later.gazes:
            self.gazes = tuple(map(sum, zip_longest(self.gazes, later.gazes, fillvalue=0)))


def thinned(columns: Iterable[Column], width: int) -> list[Column]:
    """At most one column for each `width` ticks."""
    result: list[Column] = []
    for column in columns:
        if result and result[-1].end // width == column.end // width:
            result[-1].absorb(column)
        else:
            result.append(replace(column))
    return result


class Trace:
    def __init__(self) -> None:
        self.columns: list[Column] = []
        self._width = _FINEST

    def add(self, now: int, hprs: float, mean: float, effects: int, gaze: Gaze | None) -> None:
        columns = self.columns
        column = Column(columns[-1].end if columns else 0, now, hprs, hprs, mean, mean, effects)
        if gaze:
            column.gazes = tuple((now - column.start) * (it == gaze) for it in GAZES)
        if columns and columns[-1].end // self._width == now // self._width:
            columns[-1].absorb(column)
            return
        columns.append(column)
        while len(self.columns) > MAX_COLUMNS:
            self._width *= 2
            self.columns = thinned(self.columns, self._width)
