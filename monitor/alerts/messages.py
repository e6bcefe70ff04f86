"""What the monitor says about a vehicle: its state, and its alerts."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from monitor.drive import DriverState, Status
from monitor.scoring.modes import Mode
from monitor.scoring.table import Effect, Name

Kind = Literal["warning", "takeover", "hazard", "brake_ahead", "distraction", "drowsiness"]
"""Each has its row in `kinds.KINDS`."""
Event = Literal["raised", "repeated", "cleared", "lost"]


class Message(BaseModel):
    """Frozen, and strict JSON when written: what is infinite becomes null."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class State(Message):
    """A vehicle's score at one moment."""

    vehicle: str
    t: float
    """s on the sender's clock."""
    hprs: int | float
    """The weighted sum of the conditions."""
    hprs_window: float
    """The time-weighted mean of hprs over the window."""
    mode: Mode
    """Follows from hprs_window."""
    conditions: dict[Name, Effect | None]
    """1 improved, 0 neutral, -1 reduced, null unknown or switched off."""
    hprs_range: tuple[int | float, int | float]
    """The least and greatest score that the unknown conditions allow."""
    hep: tuple[float, float]
    """The mode's interval of human error probability."""
    alerts: tuple[Kind, ...]
    """The active kinds."""
    status: Status
    """warming_up until the drive is one window old; stale after silence."""
    driver: DriverState | None = None
    """From the eyes and hands. Null while nothing is known."""


class Reason(Message):
    """A reduced condition."""

    condition: Name
    value: int | float | str
    limit: int | float | str


class Alert(Message):
    """One event in an episode: raised, any number of repeats, and one cleared or lost."""

    id: str
    """The same for all events of an episode. The service never reuses one."""
    vehicle: str
    kind: Kind
    event: Event
    """lost means that the drive ended or the camera was lost, not that the driver recovered."""
    t: float
    """s on the sender's clock."""
    sent_at: float | None = Field(default=None, exclude_if=lambda value: value is None)
    """Unix seconds. On the bus only."""
    ttl: float
    """s after which an actuator that hears no more must drop the alert."""
    hprs: int | float
    hprs_window: float
    mode: Mode
    reasons: tuple[Reason, ...]
    """The conditions that are reduced now."""
    acknowledged: bool
    """Whether an actuator has confirmed this episode."""

    @property
    def active(self) -> bool:
        """Whether the alert stands after this event."""
        return self.event in ("raised", "repeated")


class Takeover(Alert):
    """An alert that asks the automation to take over from the driver."""

    to: Literal["automation"] = "automation"
    causes: tuple[Literal["scrambled", "consistently_low", "unresponsive"], ...] = ()
    """Those that hold now or, if none does, held last."""


class Hazard(Alert):
    """A forward collision is imminent, whatever the score. What is unknown is null."""

    ttc: float | None = None
    """s until contact at the present speeds."""
    gap: float | None = None
    """m to the object, bumper to bumper."""
    required_decel: float | None = None
    """m/s² that avoid contact if braking begins after the reaction time. At most 100."""
    delta_v: float | None = None
    """m/s. Our change of speed in a collision with an equal mass, if nobody brakes harder."""
    injury_probability: float | None = None
    """Of an injury of AIS 2 or worse at that delta_v."""


class BrakeAhead(Alert):
    """A vehicle ahead brakes hard. `vehicle` is the follower; the score is that of `source`."""

    source: str
    """The vehicle that brakes. `t` is on its clock."""
    source_decel: float
    """m/s². How hard it brakes."""
    gap: float | None = None
    """m from the follower to the source, bumper to bumper. Null once it is out of sight."""
    required_decel: float | None = None
    """m/s². The gentlest braking that stops the follower in time. At most 100."""


class Distraction(Alert):
    """The driver's eyes are off the road, or their hands off the wheel, for too long."""

    causes: tuple[Literal["long_glance", "many_glances", "hands_off"], ...] = ()
    """Those that hold now or, if none does, held last."""


class Drowsiness(Alert):
    """The driver's eyes are closed for too long, or too often."""

    causes: tuple[Literal["eyes_closed", "perclos"], ...] = ()
    """Those that hold now or, if none does, held last."""
