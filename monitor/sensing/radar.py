"""Picks the vehicles out of raw radar tracks."""

import math
from collections.abc import Sequence
from functools import lru_cache

from monitor.sensing.approach import Closing
from monitor.sensing.lead import Lead
from monitor.sensing.motion import Motion
from monitor.sensing.noise import Noise
from monitor.sensing.places import Place
from monitor.sensing.speed_check import SpeedCheck
from monitor.sensing.tracks import Sighting, Track, Tracker
from monitor.settings import Settings
from monitor.settings.hazard import Hazard
from monitor.telemetry import TICKS_PER_SECOND, PlainSample

_CRAWL = 3.0
"""m/s. Below this, yaw rate over speed says little about where the road goes."""
_EXACT = 0.0003
"""Of a gap. With less noise than this, as in a simulator, the gap can always judge the speed."""


def off_path(gap: float, lateral: float, curvature: float) -> float:
    """How far a point is to the left of the circle that we drive on."""
    from_centre = math.hypot(curvature * gap, 1.0 - curvature * lateral)
    return (2.0 * lateral - curvature * (gap * gap + lateral * lateral)) / (1.0 + from_centre)


class _Limits:
    """The settings that each track is held against. A model's attributes are slower."""

    def __init__(self, hazard: Hazard) -> None:
        radar = hazard.radar
        self.reaction, self.smoothing = hazard.reaction_time, hazard.tracking.smoothing
        self.half_width, self.path_smoothing = radar.half_width, radar.path_smoothing
        self.moving_speed, self.moving_share = radar.moving_speed, radar.moving_share
        self.moving_time, self.still_half_width = radar.moving_time, radar.still_half_width
        self.still_time, self.still_distance = radar.still_time, radar.still_distance


_shared_limits = lru_cache(maxsize=4)(_Limits)


class Radar:
    """A vehicle was seen to move our way, or has long stood right in our path.

    Anything else is clutter, oncoming, or too new to tell.
    """

    __slots__ = ("_lane_width", "_last", "_limits", "_noise", "_tracker", "_vehicles", "_yaw_rate")

    def __init__(self, settings: Settings) -> None:
        self._limits = _shared_limits(settings.hazard)
        self._lane_width = settings.traffic.lane_width
        self._tracker = Tracker(settings.hazard.tracking)
        self._last: int | None = None
        self._yaw_rate = 0.0
        self._noise = Noise()
        self._vehicles: list[Track] = []

    def vehicles(
        self, now: int, sample: PlainSample, motion: Motion, check: SpeedCheck
    ) -> list[Track]:
        """The sample's objects that are vehicles, with `lateral` measured from our path.

        A real radar's speeds are better than its gaps, so once proven right, they are trusted.
        """
        speed = sample.speed
        pace = speed if speed > _CRAWL else _CRAWL
        self._follow_the_road(now, sample.yaw_rate, sample.accel_lat, pace)
        curvature = self._yaw_rate / pace
        sightings: list[Sighting] = []
        for other in sample.objects or ():
            gap, lane = other.gap, other.lane_offset
            if lane is None:
                lateral = off_path(gap, other.lateral or 0.0, curvature)
            else:
                lateral = lane * self._lane_width
            sightings.append((other.id, gap, other.rel_speed, lateral))
        moving_above = self._limits.moving_speed + self._limits.moving_share * abs(speed)
        vehicles = self._vehicles = []
        checks = not check.proven or self._noise.gap_share < _EXACT
        half_width = self._limits.half_width
        for track in self._tracker.update(now, motion.smooth_speed, sightings):
            if checks and track.gap > 0.0 and -half_width <= track.lateral <= half_width:
                self._check(now / TICKS_PER_SECOND, track, check)
            else:
                track.lead = track.checked = None
            if self._is_vehicle(track, speed, moving_above):
                vehicles.append(track)
        return vehicles

    def closing(self, motion: Motion, least: float) -> list[Closing]:
        """Those that we close on in our path, less those that leave it within the reaction time."""
        half_width, reaction, found = self._limits.half_width, self._limits.reaction, []
        for track in self._vehicles:
            if lead := track.checked:
                gap, closing, accel = lead.gap, -lead.rel_speed, lead.rel_accel + motion.mean_accel
            else:
                gap, closing, accel = track.gap, -track.rel_speed, track.accel
            if (
                gap >= 0.0
                and closing >= least
                and abs(track.mean_lateral) <= half_width
                and abs(track.lateral + track.drift * reaction) <= half_width
            ):
                approach = gap, closing, max(-accel, 0.0), motion.mean_accel
                found.append((approach, approach, gap / closing))
        return found

    def corrected(self, places: Sequence[Place]) -> list[Place]:
        """The latest vehicles' places, with the gap's own rate where it has overruled the speed."""
        leads = (track.checked for track in self._vehicles)
        return [
            (gap, lead.rel_speed if lead and lead.overruled_for else speed, lane, name)
            for (gap, speed, lane, name), lead in zip(places, leads, strict=True)
        ]

    def _check(self, now: float, track: Track, check: SpeedCheck) -> None:
        """Hold its speed against its gap.

        A noisy gap overrules only a speed that is far off, or a closing that it does not show.
        """
        if lead := track.lead:
            lead.see(now, track.gap, track.rel_speed)
        else:
            lead = track.lead = Lead(now, track.gap, track.rel_speed, self._noise, trusted=True)
        shown, told = lead.rel_speed, track.rel_speed
        is_wrong = lead.overruled_for and (check.fault or not 2.0 * shown < told < 0.5 * shown)
        is_exact = self._noise.gap_share < _EXACT
        track.checked = lead if is_wrong or is_exact or told < 0.0 <= shown else None

    def _is_vehicle(self, track: Track, own_speed: float, moving_above: float) -> bool:
        """Add the latest sighting to the track's evidence, and judge it."""
        radar, step = self._limits, track.step
        track.drift = (track.lateral - track.mean_lateral) / (radar.smoothing + step)
        track.mean_lateral += track.drift * step

        speed = own_speed + track.rel_speed
        lead = track.checked
        # A post's echo wanders, so a noisy gap does not make a vehicle of what seems to stand.
        if lead and (abs(speed) > moving_above or self._noise.gap_share < _EXACT):
            speed = own_speed + lead.rel_speed
            if speed > moving_above and track.moved_for < lead.overruled_for:
                track.moved_for = lead.overruled_for
        if speed < -moving_above and not (track.lead and track.moved_for >= radar.moving_time):
            track.moved_for = track.steady_for = 0.0
            track.obstacle = False
            return False
        if speed > moving_above:
            track.moved_for += step
        if track.moved_for >= radar.moving_time:
            return True

        half_width = radar.half_width if track.obstacle else radar.still_half_width
        if track.gap < 0.0 or abs(track.mean_lateral) > half_width:
            track.steady_for, track.obstacle = 0.0, False
        elif not track.obstacle:
            track.steady_for += step
            closing = -track.rel_speed
            steady = (
                track.steady_for >= radar.still_time
                or track.steady_for * closing >= radar.still_distance
            )
            # What lines up only when there is no time left to react is not worth the risk.
            track.obstacle = steady and track.gap > closing * radar.reaction
        return track.obstacle

    def _follow_the_road(
        self, now: int, yaw_rate: float | None, accel_lat: float | None, speed: float
    ) -> None:
        last, self._last = self._last, now
        if yaw_rate is None:
            yaw_rate = (accel_lat or 0) / speed
        if last is None:
            self._yaw_rate = yaw_rate
        else:
            step, lag = (now - last) / TICKS_PER_SECOND, self._limits.path_smoothing
            self._yaw_rate += (yaw_rate - self._yaw_rate) * step / (lag + step)
