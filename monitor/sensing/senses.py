"""All that is estimated over one drive, before anything is scored or decided."""

from collections.abc import Sequence

from monitor.sensing.held import Held
from monitor.sensing.leads import Leads
from monitor.sensing.motion import SpeedSlope
from monitor.sensing.radar import Radar
from monitor.sensing.tracks import Track
from monitor.settings import Settings
from monitor.telemetry import Sample, TrafficObject, ticks


class Senses:
    __slots__ = (
        "_fused",
        "_radar",
        "_settings",
        "_slope",
        "accel",
        "accel_long",
        "held",
        "leads",
        "objects",
    )

    accel_long: float | None
    """m/s², for the score: as given, or else the slope of the speed."""
    objects: Sequence[TrafficObject | Track] | None
    """For the score: the sample's objects, less any clutter."""
    accel: float
    """m/s². The best estimate of ours."""
    leads: Sequence[Track]
    """The vehicles ahead in our path."""

    def __init__(self, settings: Settings, held: Held) -> None:
        self.held = held
        self._settings = settings
        self._slope = SpeedSlope(ticks(settings.scoring.accel_span))
        self._radar: Radar | None = None
        self._fused: Leads | None = None

    def update(self, now: int, sample: Sample) -> None:
        self.held.update(sample)
        slope, given, objects = (
            self._slope.add(now, sample.speed),
            sample.accel_long,
            sample.objects,
        )
        accel = self.accel_long = slope if given is None else given
        if self.held.sensor == "radar":
            radar = self._radar = self._radar or Radar(self._settings)
            vehicles = radar.vehicles(now, sample)
            self._fused, self.accel, self.leads = None, radar.accel, radar.leads(vehicles)
            self.objects = None if objects is None else vehicles
        else:
            if objects and not self._fused:
                self._fused = Leads(self._settings)
            self._radar, self.accel, self.objects = None, accel or 0.0, objects
            self.leads = self._fused.update(now, sample) if self._fused else ()
