"""The format of recordings.

A recording is an MCAP file of JSON messages. Its first metadata record gives the format's version
and the settings in force. Each channel's metadata names its vehicle and what it carries.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, TypeAdapter

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Alert, State
from monitor.readings import Ack, Discard
from monitor.sensing.eyes import Learnt
from monitor.sensing.held import Held
from monitor.settings import Settings
from monitor.settings.conditions import VISIBILITIES, Visibility
from monitor.telemetry import Automation, PlainSample

MAGIC = b"\x89MCAP0\r\n"
VERSION = 3
READABLE = ("1", "2", "3")
"""Version 2 added acks, and to samples labels, markers and the driver's fields. Version 3 added
gaze angles and the eyelid, what has been learnt from them, and discarded trials."""
METADATA = "hprs-recording"
FRAME = struct.Struct("<BQ")
"""What precedes each MCAP record: its opcode and its length."""
UNFINISHED = 0x80
"""A private record, which other readers pass over. It ends a file that was not closed, and holds
the reason as text if the recorder knew one."""

Recorded = PlainSample | State | Alert | Ack | Discard
"""What the service tells its recorder."""

_OF_KINDS = dict.fromkeys(kind.section for kind in KINDS.values() if kind.section)
_SCORING = ("scoring", "conditions", "traffic", "drives", "alerts", *_OF_KINDS)
"""The sections that decide the states and alerts, and hold no secret, address or path."""


class HeldFields(BaseModel):
    """The held fields as a sample would give them."""

    density: float | None = None
    lanes: int | None = None
    lane: int | None = None
    visibility: Visibility | None = None
    surface: Literal["dry", "wet"] | None = None
    sensor: Literal["fused", "radar"] | None = None
    automation: Automation | None = None
    labels: dict[str, str] | None = None

    @classmethod
    def of(cls, held: Held) -> "HeldFields":
        values = {name: getattr(held, name) for name in cls.model_fields}
        if held.visibility is not None:
            values["visibility"] = VISIBILITIES[held.visibility]
        return cls(**values)

    def fill(self, sample: PlainSample) -> PlainSample:
        missing = {name: value for name, value in self if getattr(sample, name) is None}
        return sample.replace(**missing)


class DriveEvent(BaseModel):
    """What the service knew about a drive that its samples do not show."""

    model_config = ConfigDict(use_attribute_docstrings=True, allow_inf_nan=False)

    event: Literal["start", "resume", "end"]
    """start: the next sample begins a drive. resume: it goes on with one from an earlier file.
    end: the drive ended in silence, or with the service."""
    held: HeldFields | None = None
    """The held fields at the next sample."""
    learnt: Learnt | None = None
    """The road's centre and the open eye, as learnt before the next sample."""


@dataclass(slots=True)
class Hole:
    """A stretch of one vehicle that the service scored, and that the recording lacks."""

    cause: str
    samples: int = 0
    """How many are missing. If none is, only states, alerts or acks are."""
    first_t: float | None = None
    last_t: float | None = None

    def cover(self, entry: "Recorded | Hole") -> None:
        """Grow by what came next."""
        if isinstance(entry, Hole):
            samples, first, last = entry.samples, entry.first_t, entry.last_t
        else:
            samples, first, last = int(isinstance(entry, PlainSample)), entry.t, entry.t
        if self.first_t is None or (samples and not self.samples):
            self.first_t = first
        if samples or not self.samples:
            self.last_t = last
        self.samples += samples


HOLE = TypeAdapter(Hole)


def scoring_settings(settings: Settings) -> dict[str, Any]:
    """The settings that decide states and alerts, by their dotted names."""

    def flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, BaseModel):
            for inner, its_value in value:
                yield from flat(f"{name}.{inner}", its_value)
        else:
            yield name, _as_in_json(value)

    return dict(pair for name in _SCORING for pair in flat(name, getattr(settings, name)))


def _as_in_json(value: Any) -> Any:
    return [_as_in_json(it) for it in value] if isinstance(value, tuple) else value
