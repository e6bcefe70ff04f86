"""Scores a log's samples with `Vehicle.update`, as the service would."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from monitor.alerts.messages import Alert
from monitor.api import alert_ids
from monitor.logs.checks.units import FrameRate
from monitor.logs.file import Layout
from monitor.offline.inputs import Log
from monitor.offline.recorded import Episodes, InForce
from monitor.offline.steps import read_log
from monitor.parsing import Problem
from monitor.readings import (
    Acknowledged,
    Counts,
    DriveEnded,
    Note,
    Notice,
    Readings,
    RecordedEpisode,
    problem_note,
)
from monitor.recording.learning import RecordedLearning
from monitor.sensing.eyes import Learnt
from monitor.settings import Settings
from monitor.vehicle import LateSampleError, Rules, Vehicle


@dataclass(slots=True)
class Scored:
    """A vehicle just after a sample was scored. It changes with the next."""

    vehicle: Vehicle
    alerts: list[Alert]


@dataclass(frozen=True)
class Lost(Notice):
    """Alerts that were active when their drive or their log ended."""

    alerts: Sequence[Alert]


def score_log(log: Log) -> Iterator[Scored | Notice]:
    """The same log gives the same output. Alert ids count from 1 in each.

    `InForce` comes before the first sample, and again before one that has other settings.
    """
    fleet, late = _Fleet(log), 0
    for item in read_log(log):
        if not isinstance(item, Readings):
            yield from fleet.take(item)
            continue
        if fleet.next_settings:
            yield from fleet.change_settings(fleet.next_settings)
        if (vehicle := fleet.vehicles.get(item.vehicle) or fleet.add(item.vehicle)) is None:
            yield from fleet.no_room(item)
            continue
        without_alerts = Scored(vehicle, [])
        for line, sample in zip(item.lines, item.samples, strict=True):
            try:
                alerts = vehicle.update(sample)
            except LateSampleError:
                late += 1
                continue
            if (drive := vehicle.drive) and drive.senses.remarks:
                yield from fleet.notes(line, drive.senses.remarks)
            if alerts and fleet.layout.is_recording:
                fleet.episodes.found.update(it.kind for it in alerts if it.event == "raised")
            yield Scored(vehicle, alerts) if alerts else without_alerts
    yield from (fleet.end_drives(*fleet.vehicles), Counts(late=late), fleet.episodes)


class _Fleet:
    """One log's vehicles, and what its notices have said about them."""

    def __init__(self, log: Log) -> None:
        self.vehicles: dict[str, Vehicle] = {}
        self.layout = Layout(log.files[0], log.profile)
        self.episodes = Episodes(log.files[0], Counter(), Counter())
        self.next_settings: Settings | None = None
        """They take effect with the next sample, if one comes."""
        self._rules, self._has_begun = Rules(log.settings, alert_ids("offline")), False
        self._frame_rates: dict[str, int | None] = {}
        self._learnt: dict[str, Learnt] = {}
        """From a recording, for the vehicles that are about to be added."""
        self._doubted: str | None = None

    def take(self, notice: Notice) -> Iterator[Notice]:
        """Yields what is to be passed on."""
        match notice:
            case InForce(settings):
                self.next_settings = settings
                return
            case Layout():
                self.layout = notice
            case DriveEnded(name):
                yield self.end_drives(name)
            case FrameRate(name, rate):
                self._frame_rates[name] = rate
                if name in self.vehicles:
                    self.vehicles[name].held.frame_rate = rate
            case RecordedLearning(name, learnt):
                self._learnt[name] = learnt
            case RecordedEpisode(kind):
                self.episodes.recorded[kind] += 1
            case Acknowledged(name, ack) if name in self.vehicles:
                for latch in self.vehicles[name].latches:  # the alert's id was another on the bus
                    if latch.active and latch.kind == ack.kind:
                        latch.acknowledged = True
        yield notice

    def change_settings(self, settings: Settings) -> Iterator[Notice]:
        if settings != self._rules.settings or not self._has_begun:
            yield from (self.end_drives(*self.vehicles), InForce(settings))
            self._rules = Rules(settings, self._rules.new_id)
        self.next_settings, self._has_begun = None, True

    def add(self, name: str) -> Vehicle | None:
        """None if it would be one more than the limit."""
        if len(self.vehicles) >= self._rules.settings.limits.vehicles:
            return None
        vehicle = self.vehicles[name] = Vehicle(name, self._rules)
        vehicle.held.frame_rate = self._frame_rates.get(name)
        vehicle.held.learnt = self._learnt.pop(name, None)
        return vehicle

    def notes(self, line: int, remarks: Sequence[Problem]) -> Iterator[Note]:
        """A wrong rel_speed is a matter of the whole file, so it is told once."""
        file = self.layout.file
        for problem in remarks:
            if problem.field != "rel_speed":
                yield problem_note(file, line, problem)
            elif problem.reason == "bad_unit" and file != self._doubted:
                self._doubted, remedy = file, "In a profile, give it a `unit` or a `scale`."
                yield Note(file, "doubt", f"{problem.message}. {remedy}", about="unit")

    def no_room(self, readings: Readings) -> Iterator[Notice]:
        limit = self._rules.settings.limits.vehicles
        message = f"{readings.vehicle} is beyond the limit of {limit:,} vehicles"
        problem = Problem(reason="too_many_vehicles", field="vehicle", message=message)
        for line in readings.lines:
            yield problem_note(self.layout.file, line, problem, refused=True)
        yield Counts(read=-len(readings.lines))  # they were counted as samples

    def end_drives(self, *names: str) -> Lost:
        """Nothing is held of these vehicles afterwards."""
        ended = [self.vehicles.pop(name) for name in names if name in self.vehicles]
        return Lost([alert for vehicle in ended for alert in vehicle.end_drive()])
