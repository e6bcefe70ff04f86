"""Some thousand samples of a table as columns, and how to visit a few of them in order."""

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from monitor.arrays.columns import Floats
from monitor.readings import Reading
from monitor.settings.conditions import VISIBILITIES
from monitor.telemetry import Automation, Gaze, Sample

Rows = NDArray[np.intp]
Objects = NDArray[np.object_]

WORDS: dict[str, Sequence[object]] = {
    "visibility": VISIBILITIES,
    "gaze": get_args(Gaze),
    "automation": get_args(Automation),
    "surface": ("dry", "wet"),
    "sensor": ("fused", "radar"),
}
_EMPTY = Sample(t=0, speed=0)


def as_number(name: str, value: Any) -> float:
    """A sample's value as a column holds it: a word is its place in WORDS, and NaN is unknown."""
    return nan if value is None else WORDS[name].index(value) if name in WORDS else value


def sample_with(**fields: Any) -> Sample:
    """For plain code that looks at these fields only."""
    return _EMPTY.model_copy(update=fields)


@dataclass(slots=True)
class Block:
    lines: Rows
    fields: dict[str, Floats]
    vehicles: Objects
    markers: Objects
    labels: Objects
    faulty: list[Reading] = field(default_factory=list)
    """The readings with problems, whether they made a sample or not."""
    cells: Callable[[int], list[Any]] | None = None
    """Gives each sample's cell in a column of the table."""

    def take(self, rows: NDArray[np.bool_]) -> "Block":
        if rows.all():
            return self
        fields = {name: values[rows] for name, values in self.fields.items()}
        return Block(
            self.lines[rows], fields, self.vehicles[rows], self.markers[rows], self.labels[rows]
        )

    def by_vehicle(self) -> dict[str, "Block"]:
        """In the order in which they appear."""
        names = dict.fromkeys(self.vehicles.tolist())
        if len(names) == 1:
            return dict.fromkeys(names, self)
        places = {name: place for place, name in enumerate(names)}
        codes = np.array([places[name] for name in self.vehicles.tolist()])
        return {name: self.take(codes == place) for name, place in places.items()}

    def column(self, name: str) -> Floats:
        return self.fields[name] if name in self.fields else np.full(len(self.lines), nan)

    def sample(self, row: int, names: Iterable[str]) -> Sample:
        """With just these fields, which must be numbers."""
        values = ((it, self.fields[it].item(row)) for it in names if it in self.fields)
        return _EMPTY.model_copy(update={name: it for name, it in values if it == it})


class Moment(NamedTuple):
    """All that the watchers read of a sample without objects."""

    t: float
    speed: float
    ttc: float | None
    gaze: Any
    hands_on: Any


def changes(column: NDArray[Any]) -> Rows:
    """The first row, and each that differs from the one before."""
    return np.flatnonzero(np.concatenate(([True], column[1:] != column[:-1]))[: len(column)])


def in_turn(visits: Iterable[Iterator[int]]) -> None:
    """Run generators that yield each line before they work on it, so that lines come in order."""
    deque(heapq.merge(*visits), maxlen=0)
