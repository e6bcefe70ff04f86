"""All that is estimated over one drive, before anything is decided."""

import math
from collections.abc import Sequence

from monitor.parsing import Problem
from monitor.sensing.approach import Closing
from monitor.sensing.cabin import Cabin
from monitor.sensing.eyes import Eyes
from monitor.sensing.held import Held
from monitor.sensing.leads import Leads
from monitor.sensing.motion import Motion, SpeedSlope
from monitor.sensing.places import Place, places_of, places_of_tracks
from monitor.sensing.radar import Radar
from monitor.settings import Settings
from monitor.telemetry import TICKS_PER_SECOND, Gaze, PlainSample, ticks


class Senses:
    __slots__ = (
        "_ahead",
        "_lane_width",
        "_last",
        "_max_accel",
        "_motion",
        "_sees_driver",
        "_settings",
        "_slope",
        "_start",
        "accel",
        "accel_lat",
        "accel_long",
        "cabin",
        "contact",
        "eyes",
        "gaze",
        "held",
        "places",
        "remarks",
    )

    accel_long: float | None
    """m/s², for the score: as given, or else derived."""
    accel_lat: float | None
    places: Sequence[Place] | None
    """Of the sample's objects, less any clutter."""
    remarks: tuple[Problem, ...]
    """What the sender should hear about the latest sample."""

    def __init__(self, settings: Settings, held: Held, start: int) -> None:
        self.held = held
        held.speed_check.begin_drive()
        self.accel = 0.0
        """m/s². The best estimate of ours, from the first sample with objects on."""
        self.contact = False
        self.cabin: Cabin | None = None
        """From the first sample on that tells anything about the driver."""
        self.eyes: Eyes | None = None
        self.gaze: Gaze | None = None
        """As given, or else derived from angles."""
        self._sees_driver = False
        self._settings, self._max_accel = settings, settings.scoring.max_accel
        self._lane_width = settings.traffic.lane_width
        self._start = self._last = start
        self._slope = SpeedSlope(ticks(settings.scoring.accel_span))
        self._motion: Motion | None = None
        self._ahead: Radar | Leads | None = None

    def update(self, now: int, sample: PlainSample) -> None:
        self.held.update(sample)
        speed, long, lat = sample.speed, sample.accel_long, sample.accel_lat
        self._slope.add(now, speed)
        self.remarks = ()
        if long is None and (slope := self._slope.at(now, speed)) is not None:
            long = self._if_possible("accel_long", slope)
        if lat is None and (yaw_rate := sample.yaw_rate) is not None:
            lat = self._if_possible("accel_lat", speed * yaw_rate)
        self.accel_long, self.accel_lat, self.places = long, lat, None
        if self._motion or sample.objects is not None or self.held.sensor == "radar":
            self._look_around(now, sample)
        if (
            self._sees_driver
            or sample.gaze
            or sample.hands_on is not None
            or sample.gaze_yaw is not None
            or sample.eyelid is not None
        ):
            self._look_inside(now, sample)
        self._last = now

    def closing(self, least: float) -> Sequence[Closing]:
        """The vehicles ahead in our path that we close on, at `least` m/s or more."""
        return self._ahead.closing(self._motion, least) if self._ahead and self._motion else ()

    def _if_possible(self, field: str, accel: float) -> float | None:
        if abs(accel) <= self._max_accel:
            return accel
        source = "the change of speed" if field == "accel_long" else "speed × yaw_rate"
        message = f"{source} gives {abs(accel):.3g} m/s², more than tyres can; {field} is unknown"
        self.remarks += (Problem(reason="dropped_value", field=field, message=message),)
        return None

    def _look_inside(self, now: int, sample: PlainSample) -> None:
        cabin, second = self.cabin, self.held.frame_rate or 1
        self._sees_driver, self.gaze = True, sample.gaze
        if self.eyes or sample.gaze_yaw is not None or sample.eyelid is not None:
            derived = self._derive_gaze(sample, (now - self._last) / ticks(second))
            self.gaze = sample.gaze or derived
        if cabin is None or cabin.second != second:
            if not self._settings.driver.enabled:
                return
            cabin = self.cabin = Cabin(self._settings.driver, second)
        if not self.gaze and cabin.gaze_at is not None:
            lost_after = self._settings.driver.lost_after
            if self._last < cabin.gaze_at + ticks(lost_after * second) <= now:
                message = f"no gaze for {lost_after:g} s: the driver's eyes are not watched"
                self.remarks += (Problem(reason="gaze_lost", field="gaze", message=message),)
        cabin.update(now, self.gaze, sample.hands_on)

    def _derive_gaze(self, sample: PlainSample, step: float) -> Gaze | None:
        held = self.held
        eyes = self.eyes = self.eyes or Eyes(self._settings.driver.angles, held.learnt)
        participant = held.labels.get("participant") if held.labels else None
        gaze = eyes.update(sample, step, participant, automated=held.automation == "automated")
        held.learnt = eyes.learnt
        return gaze

    def _look_around(self, now: int, sample: PlainSample) -> None:
        seconds, objects = (now - self._start) / TICKS_PER_SECOND, sample.objects
        motion = self._motion = self._motion or Motion(self._settings)
        motion.update(seconds, sample.speed, sample.accel_long)
        check, ahead = self.held.speed_check, self._ahead
        if self.held.sensor == "radar":
            if type(ahead) is not Radar:
                ahead = self._ahead = Radar(self._settings)
            vehicles = ahead.vehicles(now, sample, motion, check)
            places = None if objects is None else places_of_tracks(vehicles, self._lane_width)
            self.accel, self.contact = motion.mean_accel, False
        else:
            if type(ahead) is not Leads:
                ahead = self._ahead = Leads(self._settings)
            places = None if objects is None else places_of(objects, self._lane_width)
            ahead.update(seconds, (now - self._last) / TICKS_PER_SECOND or math.inf, places or ())
            self.accel, self.contact = motion.accel, ahead.contact
        if seconds >= check.due and places is not None:
            news = check.see(seconds, sample.speed, places)
            self.remarks += (news,) if news else ()
        self.places = ahead.corrected(places) if check.fault and places else places
