"""Recordings."""

from pydantic import Field

from monitor.settings.base import PositiveSeconds, Section


class Recording(Section):
    """How recordings are written. Our choices."""

    file_bytes: int = Field(128 << 20, ge=1024)
    """A file that has reached this size is closed, and the next one begun."""
    file_seconds: PositiveSeconds = 3600
    """s on the wall clock after which the same happens."""
    flush_interval: float = Field(0.25, ge=0.01, le=60)
    """s between writes. A killed service loses about this much."""
    max_write_time: PositiveSeconds = 5
    """s. While a write takes longer, the recording counts as stopped."""
    max_waiting: int = Field(200_000, ge=1)
    """Samples, their objects, states and alerts that may wait for the disk. A vehicle may fill as
    much of this as it leaves free; more leaves a hole in its recording."""
    retry_interval: PositiveSeconds = 1
    """s between attempts to write while the recording is stopped."""
