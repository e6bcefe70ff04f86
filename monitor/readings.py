"""What every reader of files yields."""

from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from monitor.parsing import Problem
from monitor.telemetry import MAX_T, Sample


class Ack(BaseModel):
    """The first confirmation of an active alert."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    id: str
    """The alert's, as it was on the bus."""
    kind: str
    t: float = Field(ge=-MAX_T, le=MAX_T)
    """Of the vehicle's latest sample when the ack came."""


class Reading(NamedTuple):
    """One sample of a file. With neither it nor an ack, the first problem says why not."""

    line: int
    vehicle: str
    sample: Sample | None
    problems: tuple[Problem, ...]
    ended: tuple[str, ...] = ()
    """Vehicles whose drive ended before this sample, though no `t` shows it. They start afresh."""
    ack: Ack | None = None
    """Only in recordings, and in place of a sample."""
    unsaid: Sample | None = None
    """Of a refused sample, its marker and labels. Its t may be NaN."""
    block: Any = None
    """In place of all else, for a reader that asked for it: many rows, as a `bulk.block.Block`."""
