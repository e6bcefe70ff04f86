"""What values each field of a log takes, in memory that does not grow with the log."""

import math
import random
import statistics
from collections import Counter
from collections.abc import Sequence
from typing import Any

from monitor.offline.fields import TYPES, as_read
from monitor.vehicle import Vehicle

KEPT = 20_000
"""Values of a field. Of more, a random part gives the median."""
_PARTS = 512
_MOST_WORDS = 100
_PENDING = 1024


class Numbers:
    """One field's numbers. Yes and no count as 1 and 0."""

    def __init__(self) -> None:
        self.known = self.finite = 0
        self.least, self.greatest = math.inf, -math.inf
        self._kept: list[float] = []
        self._kept_share, self._random = 1.0, random.Random(0)
        self._parts: list[tuple[float, int]] = []
        """The sum and the count of the finite values in each run of `_part_size` samples."""
        self._part_size, self._samples = 1, 0

    def add(self, values: Sequence[float | None]) -> None:
        self.known += len(values) - values.count(None)
        start = 0
        while start < len(values):
            if not self._samples % self._part_size:
                self._begin_part()
            run = values[start : start + self._part_size - self._samples % self._part_size]
            start, self._samples = start + len(run), self._samples + len(run)
            if finite := [it for it in run if it is not None and it != math.inf]:
                self._add_finite(finite)

    def _begin_part(self) -> None:
        if len(self._parts) == _PARTS:
            pairs = zip(self._parts[::2], self._parts[1::2], strict=True)
            self._parts = [(one[0] + other[0], one[1] + other[1]) for one, other in pairs]
            self._part_size *= 2
        self._parts.append((0.0, 0))

    def _add_finite(self, values: list[float]) -> None:
        total, count = self._parts[-1]
        self._parts[-1] = total + sum(values), count + len(values)
        self.finite += len(values)
        self.least, self.greatest = min(self.least, *values), max(self.greatest, *values)
        draw = self._random.random
        self._kept += [it for it in values if draw() < self._kept_share]
        if len(self._kept) > KEPT:
            self._kept = [it for it in self._kept if draw() < 0.5]
            self._kept_share /= 2

    @property
    def total(self) -> float:
        return sum(total for total, _ in self._parts)

    @property
    def median(self) -> float:
        return statistics.median(self._kept)

    def means_over_time(self, steps: int) -> list[float | None]:
        """The means of at most so many runs of samples, in their order. None is unknown."""
        parts, steps = self._parts, min(steps, len(self._parts))
        means = []
        for step in range(steps):
            run = parts[step * len(parts) // steps : (step + 1) * len(parts) // steps]
            total, count = map(sum, zip(*run, strict=True))
            means.append(total / count if count else None)
        return means


class Words:
    """How often each of a field's words comes. Only the first hundred markers are told apart."""

    def __init__(self) -> None:
        self.known = 0
        self.counts: Counter[str] = Counter()

    def add(self, values: Sequence[str | None]) -> None:
        for word, count in Counter(values).items():
            if word is not None:
                self.known += count
                if word in self.counts or len(self.counts) < _MOST_WORDS:
                    self.counts[word] += count


class Distributions:
    def __init__(self) -> None:
        self._fields = {name: Words() if it is str else Numbers() for name, it in TYPES.items()}
        self._pending: list[list[Any]] = []

    def add(self, vehicle: Vehicle) -> None:
        self._pending.append(as_read(vehicle))
        if len(self._pending) == _PENDING:
            self._take_pending()

    def _take_pending(self) -> None:
        columns = zip(*self._pending, strict=True)
        for field, values in zip(self._fields.values(), columns, strict=False):
            field.add(values)
        self._pending = []

    def by_field(self) -> dict[str, Numbers | Words]:
        self._take_pending()
        return self._fields
