"""The sample and its limits. SI units; x forward, y left (ISO 8855)."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter, model_validator

from monitor.errors import quoted
from monitor.settings.conditions import Visibility

VEHICLE_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}")
MAX_T = 1e11
"""Unix seconds pass this in the year 5138; Unix milliseconds passed it in 1973."""

PEDAL_PLAY = 0.01
"""The share of its travel by which a pedal at rest may be off 0, as its sensor seldom reads 0."""

TICKS_PER_SECOND = 1_000_000
"""The core counts whole microseconds, so that sums never drift and 0.1 + 0.2 is 0.3."""


def ticks(seconds: float) -> int:
    return (seconds * TICKS_PER_SECOND).__round__()  # as round(), which is slower to call


def explain_bad_id(name: str) -> str:
    return (
        f"{quoted(name)} is no vehicle id: use 1 to 64 letters, digits and _ - . : "
        "and start with a letter or digit"
    )


def _closing_or_infinite(ttc: float | None) -> float:
    if ttc is None or ttc < 0:
        return math.inf
    if math.isnan(ttc):
        raise ValueError("not a number")
    return ttc


# Strict, so that `true` is no speed. Forgiving what people send is the job of monitor.parsing.
Number = Annotated[float, Field(strict=True)]
Count = Annotated[int, Field(strict=True)]
ObjectId = (
    Annotated[str, Field(strict=True, max_length=128)]
    | Annotated[Count, Field(ge=-(2**64), le=2**64)]
    | Annotated[Number, Field(allow_inf_nan=False)]
)
Gaze = Literal["road", "mirror", "away", "closed"]
Automation = Literal["off", "assisted", "automated"]
MAX_LABELS = 16
USUAL_LABELS = ("participant", "condition", "trial")
"""In a file, a column or key of such a name is a label."""
IDLE = "(idle)"
"""As the label `trial`, it says that this time belongs to no trial."""
_TRIMMED = r"^[^\s\x00-\x1f\x7f]([^\x00-\x1f\x7f]*[^\s\x00-\x1f\x7f])?$"
LabelName = Annotated[str, Field(strict=True, max_length=64, pattern=_TRIMMED)]
LabelText = Annotated[str, Field(strict=True, max_length=128, pattern=_TRIMMED)]


def usual_labels(labels: Mapping[str, str]) -> dict[str, str]:
    """Those by which an experimenter knows a trial. A simulator may change others within it."""
    return {name: labels[name] for name in USUAL_LABELS if name in labels}


_Object = TypeVar("_Object", bound="TrafficObject | PlainObject")


def require_place(other: _Object) -> _Object:
    if other.lane_offset is None and other.lateral is None:
        raise ValueError("it needs lane_offset or lateral")
    return other


class _Input(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class TrafficObject(_Input):
    """Another vehicle. It needs lane_offset or lateral; with both, lane_offset decides."""

    gap: Number = Field(ge=-10_000, le=10_000)
    """m, bumper to bumper: ahead positive, behind negative, alongside 0."""
    rel_speed: Number = Field(ge=-300, le=300)
    """m/s, its speed minus ours."""
    lane_offset: Count | None = Field(None, ge=-100, le=100)
    """0 is our lane, +1 the next to the left."""
    lateral: Number | None = Field(None, ge=-1000, le=1000)
    """m from our axis, left positive."""
    id: ObjectId | None = None
    """The same for one vehicle or track from sample to sample."""

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        return require_place(self)


class Sample(_Input):
    """One moment of one vehicle. What is absent or null is unknown, except for ttc."""

    t: Number = Field(ge=-MAX_T, le=MAX_T)
    """s on the sender's clock, with any origin."""
    speed: Number = Field(ge=-30, le=150)
    """m/s. Its magnitude is scored."""
    accel_long: Number | None = Field(None, ge=-50, le=50)
    """m/s². If absent, derived from speed over time."""
    accel_lat: Number | None = Field(None, ge=-50, le=50)
    """m/s². If absent, speed × yaw_rate."""
    yaw_rate: Number | None = Field(None, ge=-10, le=10)
    """rad/s, left positive."""
    brake: bool | None = Field(None, strict=True)
    """Whether the pedal is pressed."""
    ttc: Annotated[Number | None, AfterValidator(_closing_or_infinite)] = None
    """s to the vehicle ahead. Null, infinite or negative: nothing is closing. Absent: unknown."""
    surrounding: Count | None = Field(None, ge=0, le=1000)
    """Count of surrounding vehicles."""
    available_lanes: Count | None = Field(None, ge=1, le=32)
    """Lanes that the driver could use now, their own included."""
    objects: list[TrafficObject] | None = None
    """Other vehicles. An empty list is an empty road."""
    density: Number | None = Field(None, ge=0, le=1000)
    """Vehicles per km and lane. Held."""
    lanes: Count | None = Field(None, ge=1, le=32)
    """Lanes in this direction. Held."""
    lane: Count | None = Field(None, ge=1, le=32)
    """The current lane; 1 is the slow one. Held."""
    visibility: Visibility | None = None
    """good: a clear day. fair: dawn or dusk. poor: night, fog, rain or snow. Held."""
    surface: Literal["dry", "wet"] | None = None
    """Held."""
    sensor: Literal["fused", "radar"] | None = None
    """fused (the default): objects are real vehicles. radar: raw tracks with clutter. Held."""
    vehicle: str | None = None
    """In files, whose sample this is. On the bus the topic decides."""
    gaze: Gaze | None = None
    """mirror: mirrors, side windows, instruments. away: anything else but the road."""
    hands_on: bool | None = Field(None, strict=True)
    """Whether a hand is on the wheel."""
    automation: Automation | None = None
    """assisted: it drives, and the driver must watch. automated: they may look away. Held."""
    steering: Number | None = Field(None, ge=-30, le=30)
    """rad, the steering wheel's angle, left positive."""
    throttle: Number | None = Field(None, ge=0, le=1)
    """The pedal's travel."""
    lane_position: Number | None = Field(None, ge=-100, le=100)
    """m from the middle of the lane, left positive."""
    labels: dict[LabelName, LabelText] | None = Field(None, max_length=MAX_LABELS)
    """Like {"participant": "P07"}. They stay until replaced as a whole, even across drives."""
    marker: Annotated[str, Field(strict=True, max_length=200, pattern=_TRIMMED)] | None = None
    """Something happened now, like "lead brakes"."""
    gaze_yaw: Number | None = Field(None, ge=-7, le=7)
    """rad, left positive, from any fixed origin: the eyes' direction, or else the head's."""
    gaze_pitch: Number | None = Field(None, ge=-7, le=7)
    """rad, up positive. If gaze is absent, it is derived from these two and eyelid."""
    eyelid: Number | None = Field(None, ge=0, le=10_000)
    """How far the eyes are open, in any unit that is 0 when they are shut."""

    def to_json(self) -> str:
        """Strict JSON that reads back as an equal sample: "nothing is closing" becomes null."""
        return self.model_dump_json(exclude_none=True)


@dataclass(slots=True)
class PlainObject:
    """A `TrafficObject` as a `PlainSample` holds it."""

    gap: float
    rel_speed: float
    lane_offset: int | None = None
    lateral: float | None = None
    id: str | int | float | None = None


@dataclass(slots=True)
class PlainSample:
    """A `Sample` as the monitor holds it: the same fields, but quicker to make and to read.

    It checks nothing; monitor.parsing makes it from values that are within `Sample`'s limits.
    Never change one that has been scored, since drives and recordings keep it.
    """

    t: float
    speed: float
    accel_long: float | None = None
    accel_lat: float | None = None
    yaw_rate: float | None = None
    brake: bool | None = None
    ttc: float | None = None
    """Infinite if nothing is closing. None is unknown."""
    surrounding: int | None = None
    available_lanes: int | None = None
    objects: list[PlainObject] | None = None
    density: float | None = None
    lanes: int | None = None
    lane: int | None = None
    visibility: Visibility | None = None
    surface: Literal["dry", "wet"] | None = None
    sensor: Literal["fused", "radar"] | None = None
    vehicle: str | None = None
    gaze: Gaze | None = None
    hands_on: bool | None = None
    automation: Automation | None = None
    steering: float | None = None
    throttle: float | None = None
    lane_position: float | None = None
    labels: dict[str, str] | None = None
    marker: str | None = None
    gaze_yaw: float | None = None
    gaze_pitch: float | None = None
    eyelid: float | None = None

    def replace(self, **changes: Any) -> "PlainSample":
        """A copy with these fields changed, as from the much slower `dataclasses.replace`."""
        copy = PlainSample(*_all_values(self))
        for name, value in changes.items():
            setattr(copy, name, value)
        return copy

    def to_dict(self) -> dict[str, Any]:
        """The fields that are known."""
        known: dict[str, Any] = _serializer().dump_python(self, exclude_none=True)
        return known

    def to_json(self) -> str:
        """The same text as from `Sample.to_json`."""
        return _serializer().dump_json(self, exclude_none=True).decode()


_all_values = attrgetter(*Sample.model_fields)


@cache
def _serializer() -> TypeAdapter[PlainSample]:
    return TypeAdapter(PlainSample)
