"""Trials compared by their labels. The participant is the unit: repeats are averaged first."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, TypeVar

from monitor.errors import InputError, quoted
from monitor.report.epochs import Epoch
from monitor.report.intervals import Estimate, difference, mean_of

PARTICIPANT = "participant"
MOST_GROUPS = 100
COLUMNS = (
    *("measure", "unit", "marker", "estimate", "group", "minus", "n", "mean", "low", "high"),
    *("pairs", "markers", "no_response", "no_response_percent", "cut_short"),
)

_ALL_PAIRS_UP_TO = 4
"""More groups are each compared with the first alone."""
_CROSS = " × "
_BASELINES = ("baseline", "control", "normal")

Labels = Mapping[str, str]
_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Difference:
    group: str
    minus: str
    levels: tuple[str, str]
    """Those of the two groups, in the factor in which they differ."""
    within: str
    """The levels that they share, if factors are crossed."""
    pairs: int
    """The participants with a value in both."""
    estimate: Estimate

    @property
    def design(self) -> str:
        if not self.pairs:
            return "unpaired"
        return "paired" if self.pairs == self.estimate.n else "partly paired"


@dataclass(frozen=True, slots=True)
class NoResponse:
    """Of one group's markers to which a response was due."""

    markers: int
    count: int
    cut_short: int
    """Besides those: none had come when a pause or the trial's end ended the wait."""

    @property
    def percent(self) -> float:
        return 100 * self.count / self.markers

    def cells(self) -> dict[str, float]:
        return {
            "markers": self.markers,
            "no_response": self.count,
            "no_response_percent": self.percent,
            "cut_short": self.cut_short,
        }


@dataclass(frozen=True, slots=True)
class Panel:
    """One measure. A group in which it has no value is left out."""

    measure: str
    unit: str
    meaning: str
    marker: str
    """For a response, what it is a response to."""
    points: dict[str, dict[str, float]]
    """By group, then by participant."""
    means: dict[str, Estimate]
    differences: list[Difference]
    missing: int
    """The trials or markers without a value."""
    no_responses: dict[str, NoResponse]
    """For a response, by group. It also has the groups in which no one responded."""

    @property
    def unanswered(self) -> int:
        return sum(it.count + it.cut_short for it in self.no_responses.values())

    @property
    def constant(self) -> float | None:
        """The one value that all points have, if they are several and no response is lacking."""
        values = [value for group in self.points.values() for value in group.values()]
        is_constant = len(values) > 1 and min(values) == max(values) and not self.unanswered
        return values[0] if is_constant else None


def _sort_key(text: str) -> tuple[object, ...]:
    """A baseline first, then numbers by their value, then texts with `9` before `10`."""
    number = float(text) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text) else float("inf")
    padded = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), text.casefold())
    return text.casefold() not in _BASELINES, number, padded, text


class Comparison:
    def __init__(self, factors: Sequence[str], trials: Sequence[Labels]) -> None:
        """A group is one value of each label in `factors`."""
        self.factors = [*dict.fromkeys(factors)]
        self.by = _CROSS.join(self.factors)
        self.panels: list[Panel] = []
        self.epochs: dict[str, dict[str, dict[str, list[Epoch]]]] = {}
        """By marker, group and participant."""
        self.markers_left_out = 0
        self.doubts: Counter[str] = Counter()
        """The trials whose log got each kind of warning."""
        for factor in self.factors:
            if not any(it.get(factor) for it in trials):
                names = ", ".join(sorted({name for it in trials for name in it}))
                hint = f"The labels are: {names}" if names else "There are no labels; see --labels"
                raise InputError(f"--by: no trial has the label {quoted(factor)}. {hint}")
        labelled = [it for it in trials if all(map(it.get, self.factors))]
        if not labelled:
            raise InputError(f"--by: no trial has all of the labels {', '.join(self.factors)}")
        self.participants = {it[PARTICIPANT] for it in labelled if it.get(PARTICIPANT)}
        used = list(filter(self._includes, trials))
        self.trials, self.left_out = len(used), len(trials) - len(used)
        self.levels = {self._group(it): tuple(it[name] for name in self.factors) for it in used}
        """Each group's value of each factor."""
        self.groups = sorted(self.levels, key=lambda it: [*map(_sort_key, self.levels[it])])
        if (count := len(self.groups)) > MOST_GROUPS:
            raise InputError(
                f"--by: {quoted(self.by)} has {count:,} values; the limit is {MOST_GROUPS}"
            )
        points = {(self._group(it), it.get(PARTICIPANT)) for it in used}
        self.has_repeats = bool(self.participants) and self.trials > len(points)

    def _includes(self, labels: Labels) -> bool:
        is_named = labels.get(PARTICIPANT) or not self.participants
        return bool(is_named and all(map(labels.get, self.factors)))

    def _group(self, labels: Labels) -> str:
        return _CROSS.join(labels[it] for it in self.factors)

    def _grouped(
        self, values: Iterable[tuple[Labels, _Value | None]]
    ) -> dict[str, dict[str, list[_Value]]]:
        """By group, then by participant. Where no one is named, each value stands alone."""
        groups: dict[str, dict[str, list[_Value]]] = {it: {} for it in self.groups}
        taken = ((labels, value) for labels, value in values if self._includes(labels))
        for place, (labels, value) in enumerate(taken, 1):
            if value is not None:
                who = labels.get(PARTICIPANT) or f"#{place}"
                groups[self._group(labels)].setdefault(who, []).append(value)
        return {group: people for group, people in groups.items() if people}

    def add_epochs(self, marker: str, epochs: Iterable[tuple[Labels, Epoch]]) -> None:
        if groups := self._grouped(epochs):
            self.epochs[marker] = groups

    def add(
        self,
        measure: str,
        unit: str,
        meaning: str,
        values: Iterable[tuple[Labels, float | None]],
        marker: str = "",
        notes: Iterable[tuple[Labels, object]] = (),
    ) -> None:
        """Compare one measure, if there is anything to tell. `notes` are those of a response."""
        taken = [(labels, value) for labels, value in values if self._includes(labels)]
        points = {
            group: {who: fmean(own) for who, own in people.items()}
            for group, people in self._grouped(taken).items()
        }
        lacking = self._no_responses(notes)
        if points or lacking:
            means = {group: self._mean([*people.values()]) for group, people in points.items()}
            missing = sum(value is None for _, value in taken)
            differences = [*self._differences(points)] if self.participants else []
            self.panels.append(
                Panel(measure, unit, meaning, marker, points, means, differences, missing, lacking)
            )

    def _mean(self, values: Sequence[float]) -> Estimate:
        """Trials of unknown people may all be one person's, so they get no interval."""
        return mean_of(values) if self.participants else Estimate(len(values), fmean(values))

    def _no_responses(self, notes: Iterable[tuple[Labels, object]]) -> dict[str, NoResponse]:
        """A marker counts if a response was due, and could have been seen."""
        counts: dict[str, Counter[object]] = {it: Counter() for it in self.groups}
        for labels, note in notes:
            if self._includes(labels) and note not in ("already", "unknown"):
                counts[self._group(labels)][note] += 1
        return {
            group: NoResponse(it.total(), it["no response"], it["cut short"])
            for group, it in counts.items()
            if it
        }

    def _differences(self, points: Mapping[str, Mapping[str, float]]) -> Iterator[Difference]:
        """Of crossed factors, one changes at a time while the others stay."""
        for factor in reversed(range(len(self.factors))):
            alike: dict[tuple[str, ...], list[str]] = {}
            for group in points:
                levels = self.levels[group]
                alike.setdefault(levels[:factor] + levels[factor + 1 :], []).append(group)
            for others, groups in alike.items():
                pairs = [*itertools.combinations(groups, 2)]
                few = len(groups) <= _ALL_PAIRS_UP_TO
                for minus, group in pairs if few else pairs[: len(groups) - 1]:
                    ours, theirs = points[group], points[minus]
                    yield Difference(
                        group=group,
                        minus=minus,
                        levels=(self.levels[group][factor], self.levels[minus][factor]),
                        within=_CROSS.join(others),
                        pairs=len(ours.keys() & theirs.keys()),
                        estimate=difference(ours, theirs),
                    )

    def rows(self) -> Iterator[dict[str, Any]]:
        for panel in self.panels:
            what = {"measure": panel.measure, "unit": panel.unit, "marker": panel.marker}
            for group in self.groups:
                mean, lacking = panel.means.get(group), panel.no_responses.get(group)
                row = what | {"estimate": "mean", "group": group}
                if mean or lacking:
                    figures = asdict(mean) if mean else {"n": 0}
                    yield row | figures | (lacking.cells() if lacking else {})
            for it in panel.differences:
                which = {"estimate": f"{it.design} difference", "pairs": it.pairs}
                yield what | which | {"group": it.group, "minus": it.minus} | asdict(it.estimate)
