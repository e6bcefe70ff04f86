"""The lines of a table in text that have not been split into cells yet."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

Line = tuple[int, str | None]
"""With its number. None stands for one that is too long."""


@dataclass(slots=True)
class Unsplit:
    source: Iterator[Line]
    waiting: deque[Line] = field(default_factory=deque)
    """Those that have been looked at ahead of their turn."""
    widths: deque[int] = field(default_factory=lambda: deque([0, 0], maxlen=2))
    """Of the latest rows."""
    latest: int = 0
    """The line of the latest row."""
