"""What each condition contributes to the mode. Times are in ticks."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from monitor.arrays.timeline import Ints, Timeline, mode_places
from monitor.measures.columns import NO_EFFECT, Codes, Floats
from monitor.scoring.table import IMPROVED, POINTS, REDUCED
from monitor.settings.core import Scoring
from monitor.telemetry import ticks


@dataclass(frozen=True, slots=True)
class Influence:
    """Of one condition."""

    known: int = 0
    improved: int = 0
    reduced: int = 0
    better: int = 0
    """The time in which the mode would be a better one without this condition."""
    worse: int = 0
    differs_if_improved: int = 0
    """The time in which the mode would differ if this condition were always improved."""
    differs_if_reduced: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(
            *(getattr(self, it.name) + getattr(other, it.name) for it in fields(self))
        )

    def differs_if_fixed(self, length: int) -> int:
        """The time in which the mode would differ if it always had its most common effect."""
        return max(
            (length - self.improved - self.reduced, self.better + self.worse),
            (self.improved, self.differs_if_improved),
            (self.reduced, self.differs_if_reduced),
            key=lambda it: it[0],
        )[1]


def influences(
    timeline: Timeline, spans: Ints, points: Ints, mean: Floats, effects: Codes, scoring: Scoring
) -> list[Influence]:
    """For each condition, from the window of the score without it. `mean` is that with all."""
    window = ticks(scoring.window)
    up, down = (
        np.int64(round(it * POINTS)) for it in (scoring.weight_improved, scoring.weight_reduced)
    )
    actual = mode_places(mean, scoring)
    result = []
    for effect in np.ascontiguousarray(effects.T):
        improved, reduced, others = effect == IMPROVED, effect == REDUCED, mean
        if improved.any() or reduced.any():
            others = timeline.mean(points - improved * up - reduced * down, window)
        without = mode_places(others, scoring)
        moments = (
            *(effect != NO_EFFECT, improved, reduced, without < actual, without > actual),
            mode_places(others + scoring.weight_improved, scoring) != actual,
            mode_places(others + scoring.weight_reduced, scoring) != actual,
        )
        result.append(Influence(*(int(spans[it].sum()) for it in moments)))
    return result
