"""The nine conditions as one table, and the score that follows from it."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Literal, get_args

from monitor.settings.conditions import VISIBILITIES, Conditions, Never
from monitor.settings.core import Scoring

Name = Literal[
    "surrounding",
    "ttc",
    "speed",
    "accel_long",
    "accel_lat",
    "density",
    "available_lanes",
    "lane",
    "visibility",
]
NAMES: tuple[Name, ...] = get_args(Name)
SPEED = NAMES.index("speed")

Effect = Literal[-1, 0, 1]
REDUCED: Effect = -1
NEUTRAL: Effect = 0
IMPROVED: Effect = 1

Values = tuple[float | None, ...]
"""One value for each of NAMES; None is unknown. Visibility is its index in VISIBILITIES."""
Effects = list[Effect | None]

POINTS = 1000
"""Scores are summed as whole thousandths, so that they are exact with any weights."""
_EFFECT_BITS = 2 * len(NAMES)
RATING_BITS = _EFFECT_BITS + 2
"""A rating is a score in POINTS, shifted by these bits. They hold each effect, and the band."""


@dataclass(frozen=True, slots=True)
class Rule:
    """One condition in one speed band: `effects[i]` holds from `cuts[i - 1]` up to `cuts[i]`."""

    cuts: tuple[float, ...]
    effects: tuple[Effect | None, ...]
    improved_limit: float | None = None
    reduced_limit: float | None = None


OFF = Rule((), (None,))


Comparison = Literal["<", "<=", ">=", ">"]


def _rule(
    improved: tuple[Comparison, float | Never], reduced: tuple[Comparison, float | Never]
) -> Rule:
    cuts: list[float] = []
    effects: list[Effect] = [NEUTRAL]
    for effect, (comparison, limit) in ((IMPROVED, improved), (REDUCED, reduced)):
        if limit != "never":
            # A cut belongs to the range above it; the next float puts the limit in the one below.
            cuts.append(math.nextafter(limit, math.inf) if comparison in ("<=", ">") else limit)
            effects.insert(0 if "<" in comparison else len(effects), effect)
    limits = (None if limit == "never" else limit for _, limit in (improved, reduced))
    return Rule(tuple(sorted(cuts)), tuple(effects), *limits)


def _rules(c: Conditions, band: int) -> tuple[Rule, ...]:
    def rank(word: str) -> float | Never:
        return "never" if word == "never" else VISIBILITIES.index(word)

    near, long, lat = c.surrounding, c.accel_long, c.accel_lat
    free, sight = c.available_lanes, c.visibility
    rules: dict[Name, Rule] = {  # name: improved when, reduced when
        "surrounding": _rule(("<=", near.improved_up_to), (">=", near.reduced_from)),
        "ttc": _rule((">", c.ttc.improved_above), ("<", c.ttc.reduced_below)),
        "speed": _rule(("<=", c.speed.improved_up_to), (">", c.speed.reduced_above)),
        "accel_long": _rule(("<=", long.improved_up_to[band]), (">", long.reduced_above[band])),
        "accel_lat": _rule(("<=", lat.improved_up_to[band]), (">", lat.reduced_above[band])),
        "density": _rule(("<=", c.density.improved_up_to), (">=", c.density.reduced_from)),
        "available_lanes": _rule((">=", free.improved_from), ("<=", free.reduced_up_to)),
        "lane": _rule(("<=", c.lane.improved_up_to), (">=", c.lane.reduced_from)),
        "visibility": _rule(("<=", rank(sight.improved_up_to)), (">=", rank(sight.reduced_from))),
    }
    return tuple(rules[name] if getattr(c, name).enabled else OFF for name in NAMES)


@dataclass(frozen=True, slots=True)
class _Share:
    """What a condition adds to a rating: `below` the cut `low`, `between` the cuts or `above`."""

    at: int
    low: float
    high: float
    below: int
    between: int
    above: int


def _share(at: int, rule: Rule, worth: dict[Effect | None, int]) -> _Share:
    """A rule with fewer than three ranges repeats its last."""
    low, high, *_ = *map(float, rule.cuts), math.inf, math.inf
    below, between, above, *_ = (
        0 if it is None else (worth[it] << RATING_BITS) + ((it + 2) << 2 * at)
        for it in rule.effects + rule.effects[-1:] * 2
    )
    return _Share(at, low, high, below, between, above)


class Table:
    """The settings' conditions and weights, made ready to score with."""

    def __init__(self, conditions: Conditions, scoring: Scoring) -> None:
        self.speed_bands = conditions.speed_bands
        self.rules = tuple(_rules(conditions, band) for band in range(len(self.speed_bands) + 1))
        self.improved_points = round(scoring.weight_improved * POINTS)
        self.reduced_points = round(scoring.weight_reduced * POINTS)
        worth = {IMPROVED: self.improved_points, REDUCED: self.reduced_points, NEUTRAL: 0, None: 0}
        self.worth: dict[Effect | None, int] = worth
        """Each effect in POINTS."""
        self._shares = tuple(
            [_share(at, rule, self.worth) for at, rule in enumerate(rules)] for rules in self.rules
        )

    def rules_for(self, values: Values) -> tuple[Rule, ...]:
        return self.rules[bisect_left(self.speed_bands, values[SPEED] or 0)]

    def rate(self, values: Values) -> Effects:
        """Each condition's effect; None where it is unknown or switched off."""
        return [
            None if value is None else rule.effects[bisect_right(rule.cuts, value)]
            for value, rule in zip(values, self.rules_for(values), strict=True)
        ]

    def rating(self, values: Values) -> int:
        """The weighted sum of `rate`, in a number that also tells its `rate` and `leeway` apart."""
        band = bisect_left(self.speed_bands, values[SPEED] or 0)
        total = band << _EFFECT_BITS
        for it in self._shares[band]:
            if (value := values[it.at]) is not None:
                total += it.below if value < it.low else it.between if value < it.high else it.above
        return total

    def leeway(self, values: Values) -> tuple[int, int]:
        """How far down and up the unknown conditions could move the score, in POINTS."""
        if None not in values:
            return 0, 0
        down = up = 0
        for value, rule in zip(values, self.rules_for(values), strict=True):
            if value is None:
                down += self.reduced_points if REDUCED in rule.effects else 0
                up += self.improved_points if IMPROVED in rule.effects else 0
        return down, up


def as_score(points: int) -> int | float:
    """POINTS as users see them: a whole number wherever the weights give one."""
    return points / POINTS if points % POINTS else points // POINTS


def as_shown(name: Name, value: float) -> float | str:
    """A condition's value or limit as users see it."""
    return VISIBILITIES[int(value)] if name == "visibility" else value
