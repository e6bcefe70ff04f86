"""What each condition contributes to the mode. Times are in ticks."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from monitor.arrays.columns import Floats
from monitor.arrays.timeline import Ints, Timeline
from monitor.measures.columns import NO_EFFECT, Codes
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
        return type(self)(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def differs_if_fixed(self, length: int) -> int:
        """The time in which the mode would differ if it always had its most common effect."""
        return max(
            (length - self.improved - self.reduced, self.better + self.worse),
            (self.improved, self.differs_if_improved),
            (self.reduced, self.differs_if_reduced),
            key=lambda it: it[0],
        )[1]


def influences(
    timeline: Timeline, spans: Ints, points: Ints, effects: Codes, scoring: Scoring
) -> list[Influence]:
    """For each condition, from the window of the score without it."""
    window = ticks(scoring.window)
    up, down = (round(it * POINTS) for it in (scoring.weight_improved, scoring.weight_reduced))
    limits = np.array(
        [scoring.opportunistic_above, scoring.tactical_above, scoring.strategic_above]
    )

    def rank(mean: Floats) -> Codes:
        """Of the mode; higher is better."""
        return np.searchsorted(limits, mean).astype(np.int8)

    actual = rank(timeline.mean(points, window))
    result = []
    for effect in effects.T:
        improved, reduced = effect == IMPROVED, effect == REDUCED
        others = points - improved * np.int32(up) - reduced * np.int32(down)
        mean = timeline.mean(others, window)
        without = rank(mean)
        moments = (
            *(effect != NO_EFFECT, improved, reduced, without > actual, without < actual),
            rank(mean + scoring.weight_improved) != actual,
            rank(mean + scoring.weight_reduced) != actual,
        )
        del mean, others  # before the next are made
        result.append(Influence(*(int(spans[it].sum()) for it in moments)))
    return result
