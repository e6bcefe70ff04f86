"""What the steps that read a log yield: readings of samples, and notices about all else.

A step passes on each notice that is not meant for it, so notices reach the command in their order.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from monitor.parsing import Problem
from monitor.telemetry import MAX_T, PlainSample


class Ack(BaseModel):
    """The first confirmation of an active alert."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    id: str
    """The alert's, as it was on the bus."""
    kind: str
    t: float = Field(ge=-MAX_T, le=MAX_T)
    """Of the vehicle's latest sample when the ack came."""


class Discard(BaseModel):
    """The experimenter discarded a trial. It needs no sample, as the simulator may have stopped."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    labels: dict[str, str]
    """Those of `participant`, `condition` and `trial` that the trial has."""
    t: float = Field(ge=-MAX_T, le=MAX_T)
    """Of the trial's latest sample."""
    undone: bool = False
    """The trial was restored."""


class MarkerCell(NamedTuple):
    """The cell of a table's marker column, in a row that made no sample."""

    text: str
    usable: bool
    """Whether it is a valid marker, and a sample came soon enough to date it."""
    t: float | None = None
    labels: dict[str, str] | None = None
    """Those that its row, or such a row before it, has given since the last sample."""

    @property
    def is_marker(self) -> bool:
        return self.text not in ("", "0")


@dataclass(slots=True)
class Readings:
    """Successive samples of one vehicle in a file. A step may change them in place."""

    vehicle: str
    lines: list[int]
    samples: list[PlainSample]
    earlier_markers: Sequence[MarkerCell] = ()
    """From the vehicle's rows just above the first, which made no sample."""

    def part(self, start: int, end: int | None = None) -> Iterator["Readings"]:
        """Those from `start` up to `end`, if there are any, so that a notice can follow them."""
        samples = self.samples[start:end]
        if len(samples) == len(self.samples):
            yield self
        elif samples:
            earlier = () if start else self.earlier_markers
            yield Readings(self.vehicle, self.lines[start:end], samples, earlier)


class Notice:
    """Anything that a step yields besides a sample."""


Item = Readings | Notice

NoteKind = Literal[
    "remark", "refusal", "doubt", "loss", "hole", "mismatch", "unreadable", "discard"
]
"""A remark says how something was read, and a refusal why a row made no sample. The next four are
warnings: the result may be wrong; part of the file went unscored; a recording lacks something; a
recording is scored otherwise than it was live. An unreadable file cannot be read any further. A
discard names a trial that the experimenter gave up."""

Doubt = Literal[
    "clock", "encoding", "excerpt", "hole", "join", "labels", "lanes", "markers", "mismatch",
    "profile", "range", "sentinel", "skipped_rows", "speed_leap", "unit", "unreadable",
]  # fmt: skip
"""What a warning is about. Users filter the column `doubts` by these words, so none may change."""


@dataclass(frozen=True)
class Note(Notice):
    """Something to tell the user."""

    file: str
    kind: NoteKind
    text: str
    line: int | None = None
    problem: Problem | None = None
    """What the parser found in the row. Only the first few notes on like problems are shown."""
    about: Doubt | None = None
    """Every warning that bears on the numbers has it."""

    def __str__(self) -> str:
        if self.kind == "unreadable":  # the error's text names the file
            return f"hprs: {self.text}"
        lead = {"remark": "", "discard": "", "refusal": "refused: "}.get(self.kind, "warning: ")
        return f"{self.file}{f':{self.line}' if self.line else ''}: {lead}{self.text}"


def problem_note(file: str, line: int, problem: Problem, *, refused: bool = False) -> Note:
    return Note(file, "refusal" if refused else "remark", problem.message, line, problem)


@dataclass(frozen=True)
class Counts(Notice):
    """To add to the totals."""

    read: int = 0
    """Samples, the late ones included."""
    late: int = 0
    skipped: int = 0
    """Rows without a speed, in a format that is known to have them."""
    dropped: int = 0
    """Values or objects for which there is no note."""


@dataclass(frozen=True)
class DriveEnded(Notice):
    """The vehicle's drive is over, though no `t` shows it. Its next sample starts afresh."""

    vehicle: str


@dataclass(frozen=True)
class NextLog(Notice):
    """In an export, the samples from here on came from this log. All drives have ended."""

    file: str


@dataclass(frozen=True)
class Interrupted(Notice):
    """A recording lacks some of the vehicle's samples."""

    vehicle: str


@dataclass(frozen=True)
class Acknowledged(Notice):
    """In a recording, it follows the sample whose `t` the ack has."""

    vehicle: str
    ack: Ack


@dataclass(frozen=True)
class Discarded(Notice):
    """In a recording, it follows the trial's first sample at the earliest."""

    vehicle: str
    discard: Discard


@dataclass(frozen=True)
class RecordedSettings(Notice):
    """Those that were in force, by their dotted names. They come before a recording's samples."""

    values: dict[str, Any]


@dataclass(frozen=True)
class RecordedEpisode(Notice):
    """The service raised an alert of this kind."""

    kind: str
