"""Settings of the score, of drives and of the alert policy."""

from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.settings.base import PositiveSeconds, Seconds, Section


class Scoring(Section):
    """From conditions to a score and a mode."""

    weight_improved: float = Field(1, ge=0, le=100, multiple_of=0.001)
    """The papers' λ for each improved condition."""
    weight_reduced: float = Field(-1, ge=-100, le=0, multiple_of=0.001)
    """The papers' λ for each reduced condition."""
    window: float = Field(1, ge=0.001, le=3600)
    """s. The mode follows the mean score over this time. Our addition."""
    strategic_above: float = 3.5
    """The modes' limits lie halfway between the papers' whole-number bands."""
    tactical_above: float = -1.5
    opportunistic_above: float = -5.5
    accel_span: float = Field(0.25, ge=0.001, le=5)
    """s. A missing accel_long is the change of speed over at least this time, so that
    rounded speeds at a high rate do not look like hard braking. Our addition."""
    max_accel: float = Field(12, gt=0, le=1000)
    """m/s². A derived acceleration beyond this is a glitch, and unknown: road tyres give 1.2 g."""

    @model_validator(mode="after")
    def _modes_in_order(self) -> Self:
        if not self.strategic_above >= self.tactical_above >= self.opportunistic_above:
            raise ValueError("strategic_above, tactical_above and opportunistic_above must fall")
        return self


class Traffic(Section):
    """How a list of objects is read."""

    lane_width: float = Field(3.5, ge=1, le=10)
    """m. Turns an object's lateral distance into a lane."""
    surrounding_time: Seconds = 1.5
    """s. A vehicle this close in time is "surrounding" (He and Söffker)."""
    keep: Literal["right", "left"] = "right"
    """The side on which traffic keeps, and so the side of lane 1."""


class Drives(Section):
    """What breaks a vehicle's run of samples. Our additions."""

    late_within: Seconds = 1
    """s. A sample up to this far behind the last is late. Further back, a new drive starts."""
    max_gap: PositiveSeconds = 3
    """s. A sample more than this far ahead of the last starts a new drive."""
    silence: PositiveSeconds = 3
    """s on the wall clock. After this long without a usable sample the drive ends."""


class Alerts(Section):
    """The alert policy. The papers say which mode calls for what; the timings are ours."""

    warning_clear_after: Seconds = 2
    """s of better modes that clear a warning."""
    takeover_clear_after: Seconds = 3
    """s of better modes that clear a takeover."""
    takeover_after_warning: Seconds = 0
    """s of unbroken warning that raise a takeover: the "consistently low" rule of He, Tanshi
    and Söffker. 0 is off."""
    min_speed: float = Field(1, ge=0)
    """m/s. Below this, nothing is raised."""
    repeat_interval: PositiveSeconds = 1
    """s between repeats of an active alert."""
    ttl: PositiveSeconds = 3
    """s after which an actuator that hears no more must drop an alert."""

    @model_validator(mode="after")
    def _repeats_come_in_time(self) -> Self:
        if self.ttl <= self.repeat_interval:
            raise ValueError(
                "ttl must be longer than repeat_interval, or active alerts would lapse"
            )
        return self
