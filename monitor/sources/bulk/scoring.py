"""Does for the blocks of one file what the reader does for each sample."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from monitor.alerts.messages import Alert
from monitor.parsing import Problem
from monitor.sources.annotations import Annotations
from monitor.sources.bulk.block import Block, Rows, changes, in_turn, sample_with
from monitor.sources.bulk.cells import Flags
from monitor.sources.bulk.course import Course, Stretch
from monitor.sources.bulk.sifting import judge, sift
from monitor.sources.findings import Findings
from monitor.sources.scorer import Scorer
from monitor.sources.screen import Screen
from monitor.sources.source import Source

Tell = Callable[[int, Problem], None]
"""Takes a line and its problem."""


@dataclass(slots=True)
class Batch:
    """The scored samples of one block."""

    stretches: list[Stretch] = field(default_factory=list)
    lost: list[Alert] = field(default_factory=list)
    """With the log before."""
    late: int = 0

    def __len__(self) -> int:
        return sum(len(it.lines) for it in self.stretches)

    def news(self) -> list[tuple[list[Alert], dict[str, str] | None]]:
        """The alerts and the labels of each sample that has alerts, or may have other labels."""
        found: list[tuple[int, list[Alert], dict[str, str] | None]] = []
        for stretch in self.stretches:
            alerts, labels, held = dict(stretch.alerts), dict(stretch.labels), None
            for row in sorted(alerts.keys() | labels.keys()):
                held = labels.get(row, held)
                found.append((stretch.lines.item(row), alerts.get(row, []), held))
        found.sort(key=lambda it: it[0])
        return [(self.lost * (not at) + it[1], it[2]) for at, it in enumerate(found)]

    def places(self) -> list[Rows]:
        """Of each stretch's rows, among all of the batch."""
        lines = np.sort(np.concatenate([it.lines for it in self.stretches]))
        return [np.searchsorted(lines, it.lines) for it in self.stretches]


class BlockScorer:
    def __init__(
        self,
        source: Source,
        screen: Screen,
        annotations: Annotations,
        findings: Findings,
        refuse: Tell,
        remark: Tell,
    ) -> None:
        self._source, self._screen = source, screen
        self._annotations, self._findings = annotations, findings
        self._refuse, self._remark = partial(self._later, refuse), partial(self._later, remark)
        self._courses: dict[str, Course] = {}

    def _later(self, tell: Tell, line: int, problem: Problem) -> None:
        self._source.in_its_turn(line, partial(tell, line, problem))

    def sifted(self, block: Block) -> dict[str, Block]:
        """Each vehicle's usable samples, in the order in which the vehicles appear."""
        parts, max_gap = block.by_vehicle(), self._source.settings.drives.max_gap
        kept = {name: np.ones(len(it.lines), bool) for name, it in parts.items()}
        if not self._screen.has_room(parts):
            max_gap = 0  # so that it sees every row, since it forgets vehicles between them
        sifting = [sift(self._screen, name, it, kept[name], max_gap) for name, it in parts.items()]
        in_turn([self._faults(block), *sifting])
        usable = [(name, it.take(kept[name])) for name, it in parts.items() if kept[name].any()]
        parts = dict(sorted(usable, key=lambda it: it[1].lines[0]))
        in_turn(judge(self._findings, name, it) for name, it in parts.items())
        return parts

    def _faults(self, block: Block) -> Iterator[int]:
        for reading in block.faulty:
            yield reading.line
            self._screen.note(reading.line, reading.problems)
            if reading.sample is None:
                self._refuse(reading.line, reading.problems[0])
            for problem in reading.problems if reading.sample else ():
                self._remark(reading.line, problem)

    def score(self, parts: dict[str, Block], scorer: Scorer) -> Batch:
        batch, labelling, watching = Batch(), [], []
        for name, block in parts.items():
            if (vehicle := scorer.vehicle(name)) is None:
                for line in block.lines.tolist():
                    self._refuse(line, scorer.refusal(name))
                continue
            course = self._courses.get(name) or Course(vehicle, scorer.rules)
            self._courses[name], on_time = course, course.on_time(block.fields["t"])
            batch.late += int((~on_time).sum())
            markers = [*self._markers(name, block, on_time)]
            labels: list[tuple[int, dict[str, str] | None]] = []
            labelling.append(self._labels(name, block, on_time, labels))
            if on_time.any():
                stretch = course.score(block if on_time.all() else block.take(on_time))
                stretch.markers, stretch.labels = markers, labels
                batch.stretches.append(stretch)
                watching.append(course.watch(stretch, self._remark))
        in_turn(labelling)
        in_turn(watching)
        batch.stretches.sort(key=lambda it: it.lines[0])
        return batch

    def _markers(self, vehicle: str, block: Block, on_time: Flags) -> Iterator[tuple[int, str]]:
        if not self._source.has_marker_column:
            return
        places, row = np.cumsum(on_time) - 1, 0
        for change in changes(block.markers).tolist():
            row = max(row, change)
            while row < len(on_time):
                marker = self._annotations.marker(
                    vehicle, block.markers[row], late=not on_time[row]
                )
                if marker:
                    yield places.item(row), marker
                row += 1
                if not self._annotations.has_waiting(vehicle):
                    break

    def _labels(
        self,
        vehicle: str,
        block: Block,
        on_time: Flags,
        found: list[tuple[int, dict[str, str] | None]],
    ) -> Iterator[int]:
        """Fills `found` with each set, and the place among the rows on time from which it holds."""
        places: Rows = np.cumsum(on_time) - on_time
        count = on_time.sum()
        for row in changes(np.fromiter(map(id, block.labels), np.uintp)).tolist():
            yield block.lines.item(row)
            self._source.line = block.lines.item(row)
            given = sample_with(labels=block.labels[row])
            labels = self._annotations.labelled(self._source, vehicle, given).labels
            if found and found[-1][0] == places[row]:
                found.pop()
            if places[row] < count:
                found.append((places.item(row), labels))
