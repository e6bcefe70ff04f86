"""One vehicle in one log, as columns. Whatever fills these can be measured; they pickle."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from monitor.alerts.messages import Alert, Kind
from monitor.drive import DriverState
from monitor.settings import Settings
from monitor.telemetry import TICKS_PER_SECOND, Automation, Gaze

Floats = NDArray[np.float64]
"""NaN is unknown."""
Codes = NDArray[np.int8]
"""A place in a list of words, or 0 and 1 for no and yes, or UNKNOWN."""
Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]

UNKNOWN = -1
NO_EFFECT = 2
"""Of a condition that is unknown or switched off."""
STATES: tuple[DriverState, ...] = get_args(DriverState)
GAZES: tuple[Gaze, ...] = get_args(Gaze)
AUTOMATIONS: tuple[Automation, ...] = get_args(Automation)


@dataclass(frozen=True, slots=True, kw_only=True)
class Samples:
    """A row for each scored sample, in the order of scoring. Held fields are filled in."""

    t: Floats
    speed: Floats
    accel: Floats
    """Along the vehicle, given or derived."""
    ttc: Floats
    """As scored. Infinite while nothing is closing."""
    gap: Floats
    """To the nearest vehicle ahead in our lane. Infinite if there are objects, but none there."""
    rel_speed: Floats
    """Of that vehicle."""
    steering: Floats
    throttle: Floats
    lane_position: Floats
    hprs: Floats
    place: Floats
    """Among the samples of all vehicles, for the order in which things happened."""
    effects: NDArray[np.int8]
    """In each row, the effect of each condition."""
    driver: Codes
    mode: Codes
    lane: Codes
    """Its number."""
    brake: Codes
    gaze: Codes
    hands_on: Codes
    automation: Codes
    collision: Codes
    """Whether one begins with this sample."""
    begins: Flags
    """Whether no sample leads up to this one, as at the start of a drive."""

    def clock(self) -> NDArray[np.int64]:
        """Ticks since the first sample. It stands still over a pause."""
        steps = np.rint(self.t * TICKS_PER_SECOND).astype(np.int64)
        steps[1:] = np.diff(steps)
        steps[self.begins] = 0
        return np.cumsum(steps, out=steps)

    def take(self, rows: Rows) -> Self:
        """These rows, which must ascend. Where some are left out, there is a pause."""
        is_unbroken = rows[-1] - rows[0] == len(rows) - 1
        wanted = slice(rows[0], rows[-1] + 1) if is_unbroken else rows  # a slice copies nothing
        taken: dict[str, Any] = {it.name: getattr(self, it.name)[wanted] for it in fields(self)}
        taken["begins"] = taken["begins"] | (np.diff(rows, prepend=-2) > 1)
        return type(self)(**taken)


@dataclass(slots=True, kw_only=True)
class Event:
    """A marker, or an episode of an alert."""

    row: int
    """Of the sample that carried or raised it."""
    kind: Kind | Literal["marker"]
    marker: str | None = None
    raised: Alert | None = None
    causes: tuple[str, ...] = ()
    """All that held during the episode."""
    end: float | None = None
    """The episode's last t."""
    ending: str | None = None
    acked: float | None = None
    """The t of its ack."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Columns:
    file: str
    """The log's first."""
    drive_files: Sequence[str]
    """The file in which each drive began."""
    vehicle: str
    settings: Settings
    """Those that it was scored with."""
    samples: Samples
    labels: Sequence[tuple[int, Mapping[str, str]]]
    """Each set with the row from which it holds, the first from row 0."""
    events: Sequence[Event]
    """In the order of their rows."""
    discards: Sequence[tuple[int, Mapping[str, str]]] = ()
    """For each discarded trial, how many rows there were by then, and its usual labels."""
