"""The forward collision guard, and the reading of raw radar tracks."""

from typing import Annotated, Literal

from pydantic import Field

from monitor.settings.base import PositiveSeconds, Seconds, Section

Share = Annotated[float, Field(gt=0, le=1)]


class Grip(Section):
    """A hazard is raised when avoiding contact needs this share of the road's greatest
    deceleration (7.0 m/s² dry, 4.2 wet). Chosen on the 100-Car drives."""

    early: Share = 0.4
    normal: Share = 0.55
    late: Share = 0.7


class Ttc(Section):
    """s. Where only a TTC is known, a hazard is raised below this. Normal is the limit at which
    the HPRS calls the TTC reduced."""

    early: Seconds = 3
    normal: Seconds = 2.5
    late: Seconds = 2


class Tracking(Section):
    """How an object is followed from sample to sample."""

    smoothing: PositiveSeconds = 0.3
    """s. Time constant of our acceleration and a radar track's: longer is calmer, but later."""
    coast: Seconds = 0.6
    """s for which a track that has dropped out is remembered."""
    gap_gate: float = Field(4, gt=0, le=100)
    """m. An object this near to where a track should be can continue it, whatever its id:
    an echo may wander by a car's length. With the same id it may be twice as far."""
    speed_gate: float = Field(2, gt=0, le=100)
    """m/s. Likewise for a radar track's speed: its noise. With the same id, braking adds to it."""
    max_tracks: int = Field(32, ge=1, le=256)
    """Bounds a vehicle's time and memory. The objects nearest to our path are kept."""


class Radar(Section):
    """Telling vehicles from clutter where `sensor` is "radar". The score uses this too.
    The values were chosen on the 100-Car drives."""

    half_width: float = Field(1.5, gt=0, le=10)
    """m to each side of our path within which a vehicle would be hit."""
    path_smoothing: PositiveSeconds = 1
    """s. Time constant of the yaw rate that bends the path, so that it follows the road and
    not each touch of the wheel."""
    bias_smoothing: PositiveSeconds = 5
    """s. Time constant with which the accelerometer's offset, as on a slope, is learnt."""
    moving_speed: float = Field(1, ge=0, le=100)
    """m/s. An object moves if it is faster than this plus moving_share of our speed."""
    moving_share: float = Field(0.25, ge=0, le=1)
    """Speedometers lag and echoes come at an angle, so still things seem to move with us."""
    moving_time: PositiveSeconds = 0.3
    """s of moving our way that confirm a vehicle. It stays one when it stops."""
    still_half_width: float = Field(0.6, ge=0, le=10)
    """m. What was never seen to move must keep this near to the middle of our path."""
    still_time: Seconds = 3
    """s for which it must do so. Signs, bridges and posts in a bend drift out sooner."""
    still_distance: float = Field(54, ge=0, le=10_000)
    """m of approach that do instead of still_time, which at speed would be too late."""


class Hazard(Section):
    """The forward collision guard."""

    enabled: bool = True
    """Switched off, no hazard is raised. Radar clutter still does not lower the score."""
    sensitivity: Literal["early", "normal", "late"] = "normal"
    """Early catches more conflicts, and late gives fewer nuisance alerts."""
    reaction_time: float = Field(0.8, ge=0, le=10)
    """s for which both vehicles are taken to go on as they are. Chosen on the 100-Car drives."""
    min_closing_speed: float = Field(1, ge=0.01, le=100)
    """m/s. A slower approach is ordinary following, or the sensor's noise."""
    clear_after: Seconds = 1
    """s without a threat that clear a hazard, so that a track that flickers gives one alert."""
    grip: Grip = Grip()
    ttc: Ttc = Ttc()
    tracking: Tracking = Tracking()
    radar: Radar = Radar()
