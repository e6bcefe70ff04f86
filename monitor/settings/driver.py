"""The watch on the driver's eyes and hands."""

from typing import Literal

from pydantic import Field

from monitor.settings.base import PositiveSeconds, Seconds, Section


class Addw(Section):
    """A long glance where `rule` is "addw", after the EU's rule for advanced driver distraction
    warning."""

    fast_from: float = Field(13.88, ge=0)
    """m/s: 50 km/h."""
    fast_glance: PositiveSeconds = 3.5
    """s off the road from that speed on."""
    slow_glance: PositiveSeconds = 6
    """s off the road below it."""


class Driver(Section):
    """The watch on the driver's eyes and hands. The timings follow third parties' summaries of the
    rules that they name, and no compliance is claimed."""

    enabled: bool = True
    """Switched off, gaze and hands_on change no alert."""
    rule: Literal["euro_ncap", "addw"] = "euro_ncap"
    """Whose timing makes a glance long."""
    min_speed: float = Field(5.55, ge=0)
    """m/s: 20 km/h. Below this, none of the driver's alerts is raised."""
    long_glance: PositiveSeconds = 3
    """s off the road in one glance (Euro NCAP)."""
    many_glances: PositiveSeconds = 10
    """s off the road within glances_window (Euro NCAP)."""
    glances_window: float = Field(30, ge=1, le=3600)
    """s."""
    afresh_after: PositiveSeconds = 2
    """s on the road that start that count afresh (Euro NCAP)."""
    hands_off: PositiveSeconds = 15
    """s without a hand on the wheel (UN R79)."""
    eyes_closed: PositiveSeconds = 1
    """s of closed eyes that are a microsleep (Euro NCAP)."""
    perclos: float = Field(0.15, gt=0, le=1)
    """The eyes may be closed for this share of perclos_window. Blinks count."""
    perclos_window: float = Field(60, ge=1, le=3600)
    """s."""
    asleep_after: PositiveSeconds = 6
    """s of closed eyes that make a driver unresponsive (Euro NCAP)."""
    respond_within: PositiveSeconds = 3
    """s after an alert for glances within which the eyes must return to the road (Euro NCAP)."""
    blink: Seconds = 0.3
    """s. A blink or a dropout up to this long neither starts nor ends a glance."""
    flicker: Seconds = 0.05
    """s. No look is this short, so it is the tracker's error and ends nothing. Our addition."""
    clear_after: Seconds = 2
    """s without a cause that clear distraction or drowsiness."""
    lost_after: PositiveSeconds = 10
    """s of unknown gaze after which the sender is told, and the driver's alerts are lost."""
    extra_reaction: float = Field(0.7, ge=0, le=10)
    """s that the hazard guard adds to the reaction time while the eyes are off the road."""
    reorient: Seconds = 1
    """s for which it goes on doing so once they are back."""
    signals_last: PositiveSeconds = 0.5
    """s of t for which a second sender's value goes into the samples, unless it is replaced."""
    addw: Addw = Addw()
