"""Picks the vehicles out of raw radar tracks."""

import math

from monitor.sensing.approach import Approach, Closing
from monitor.sensing.motion import Motion
from monitor.sensing.tracks import Sighting, Track, Tracker
from monitor.settings import Settings
from monitor.telemetry import TICKS_PER_SECOND, Sample

_CRAWL = 3.0
"""m/s. Below this, yaw rate over speed says little about where the road goes."""


def off_path(gap: float, lateral: float, curvature: float) -> float:
    """How far a point is to the left of the circle that we drive on."""
    from_centre = math.hypot(curvature * gap, 1 - curvature * lateral)
    return (2 * lateral - curvature * (gap * gap + lateral * lateral)) / (1 + from_centre)


class Radar:
    """A vehicle was seen to move our way, or has long stood right in our path.

    Anything else is clutter, oncoming, or too new to tell.
    """

    __slots__ = ("_last", "_settings", "_tracker", "_vehicles", "_yaw_rate")

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tracker = Tracker(settings.hazard.tracking)
        self._last: int | None = None
        self._yaw_rate = 0.0
        self._vehicles: list[Track] = []

    def vehicles(self, now: int, sample: Sample, motion: Motion) -> list[Track]:
        """The sample's objects that are vehicles, with `lateral` measured from our path."""
        self._follow_the_road(now, sample)
        lane_width = self._settings.traffic.lane_width
        curvature = self._yaw_rate / max(sample.speed, _CRAWL)
        sightings: list[Sighting] = [
            (
                other.id,
                other.gap,
                other.rel_speed,
                off_path(other.gap, other.lateral or 0, curvature)
                if other.lane_offset is None
                else other.lane_offset * lane_width,
            )
            for other in sample.objects or ()
        ]
        tracks = self._tracker.update(now, motion.smooth_speed, sightings)
        self._vehicles = [track for track in tracks if self._is_vehicle(track, sample.speed)]
        return self._vehicles

    def closing(self, motion: Motion, least: float) -> list[Closing]:
        """Those that we close on in our path, less those that leave it within the reaction time."""
        hazard, found = self._settings.hazard, []
        half_width, reaction = hazard.radar.half_width, hazard.reaction_time
        for track in self._vehicles:
            if (
                track.gap >= 0.0
                and track.rel_speed <= -least
                and abs(track.mean_lateral) <= half_width
                and abs(track.lateral + track.drift * reaction) <= half_width
            ):
                closing = -track.rel_speed
                approach = Approach(track.gap, closing, max(-track.accel, 0.0), motion.mean_accel)
                found.append(Closing(approach, approach, track.gap / closing))
        return found

    def _is_vehicle(self, track: Track, own_speed: float) -> bool:
        """Add the latest sighting to the track's evidence, and judge it."""
        hazard, step = self._settings.hazard, track.step
        radar, smoothing = hazard.radar, hazard.tracking.smoothing
        track.drift = (track.lateral - track.mean_lateral) / (smoothing + step)
        track.mean_lateral += track.drift * step

        speed = own_speed + track.rel_speed
        moving = abs(speed) > radar.moving_speed + radar.moving_share * abs(own_speed)
        if moving and speed < 0:
            track.moved_for = track.steady_for = 0
            track.obstacle = False
            return False
        if moving:
            track.moved_for += step
        if track.moved_for >= radar.moving_time:
            return True

        half_width = radar.half_width if track.obstacle else radar.still_half_width
        if track.gap < 0 or abs(track.mean_lateral) > half_width:
            track.steady_for, track.obstacle = 0, False
        elif not track.obstacle:
            track.steady_for += step
            closing = -track.rel_speed
            steady = (
                track.steady_for >= radar.still_time
                or track.steady_for * closing >= radar.still_distance
            )
            # What lines up only when there is no time left to react is not worth the risk.
            track.obstacle = steady and track.gap > closing * hazard.reaction_time
        return track.obstacle

    def _follow_the_road(self, now: int, sample: Sample) -> None:
        last, self._last, yaw_rate = self._last, now, sample.yaw_rate
        if yaw_rate is None:
            yaw_rate = (sample.accel_lat or 0) / max(sample.speed, _CRAWL)
        if last is None:
            self._yaw_rate = yaw_rate
        else:
            step, lag = (now - last) / TICKS_PER_SECOND, self._settings.hazard.radar.path_smoothing
            self._yaw_rate += (yaw_rate - self._yaw_rate) * step / (lag + step)
