"""What every reader of files yields."""

from typing import NamedTuple

from monitor.parsing import Problem
from monitor.telemetry import Sample


class Reading(NamedTuple):
    """One sample of a file. Without a sample, the first problem says why it was refused."""

    line: int
    vehicle: str
    sample: Sample | None
    problems: tuple[Problem, ...]
    ended: tuple[str, ...] = ()
    """Vehicles whose drive ended before this sample, though no `t` shows it. They start afresh."""
