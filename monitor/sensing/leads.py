"""The vehicles ahead in our lane, among objects that are known to be vehicles."""

from collections.abc import Sequence

from monitor.sensing.tracks import Sighting, Track, Tracker
from monitor.settings import Settings
from monitor.telemetry import Sample


class Leads:
    __slots__ = ("_half_lane", "_pulls_away", "_tracker")

    def __init__(self, settings: Settings) -> None:
        self._half_lane = settings.traffic.lane_width / 2
        self._pulls_away = settings.hazard.min_closing_speed
        self._tracker = Tracker(settings.hazard.tracking)

    def update(self, now: int, sample: Sample) -> Sequence[Track]:
        """Whatever the list puts ahead in our lane, unless it pulls away."""
        half_lane, pulls_away = self._half_lane, self._pulls_away
        sightings: list[Sighting] = []
        for other in sample.objects or ():
            lane = other.lane_offset  # geometry.lane_offset, without a call for each object
            if lane or (gap := other.gap) <= 0.0 or (rel_speed := other.rel_speed) >= pulls_away:
                continue
            if lane == 0 or abs(other.lateral or 0) <= half_lane:
                sightings.append((other.id, gap, rel_speed, 0.0))
        if not (sightings or self._tracker.tracks):
            return ()
        return self._tracker.update(now, sample.speed, sightings)
