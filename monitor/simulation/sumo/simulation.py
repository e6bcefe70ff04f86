"""Steps a SUMO simulation, makes samples of its vehicles, and lets an automation drive them."""

import math
import re
import zlib
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from traci.exceptions import TraCIException

from monitor.errors import InputError
from monitor.settings.conditions import Visibility
from monitor.settings.core import Traffic
from monitor.settings.sumo import Sumo
from monitor.simulation.sumo.traffic import Surroundings
from monitor.telemetry import VEHICLE_ID

_BRAKE_LIGHT = 1 << 3
_UNTIL_HANDED_BACK = 1e6
_GAP_CHANGE_RATE = 1.0
"""The share of the change of headway that is made in a second."""


def vehicle_id(sumo_id: str) -> str:
    """SUMO's id if it is one of ours. Else a likeness, with a checksum that keeps it apart."""
    if VEHICLE_ID.fullmatch(sumo_id):
        return sumo_id
    likeness = re.sub(r"[^A-Za-z0-9_.:-]", "_", sumo_id).lstrip("_.:-")[:55] or "vehicle"
    return f"{likeness}-{zlib.crc32(sumo_id.encode()):08x}"


@dataclass(slots=True)
class _Car:
    name: str
    headings: deque[tuple[float, float]] = field(default_factory=deque)
    density_due: float = -math.inf
    target_speed: float | None = None
    """Set while the automation drives."""


class Simulation:
    """Its calls block on SUMO, and must not overlap."""

    def __init__(
        self,
        sumo: Any,
        patterns: Sequence[str],
        visibility: Visibility | None,
        traffic: Traffic,
        settings: Sumo,
    ) -> None:
        if sumo.simulation.getOption("mesosim") == "true":
            raise InputError("SUMO's mesoscopic model has no gaps to score; leave out --mesosim")
        self.step_length: float = sumo.simulation.getDeltaT()
        self.t = -math.inf
        """Of the latest samples. It is the time that SUMO's own outputs give the same moment."""
        self.vehicles_seen = 0
        self._sumo, self._patterns, self._visibility = sumo, patterns, visibility
        self._settings, self._end = settings, sumo.simulation.getEndTime()
        self._around = Surroundings(sumo, traffic, settings.reach)
        self._cars: dict[str, _Car] = {}
        self._admit(sumo.vehicle.getIDList())  # those of a saved state

    def step(self, automated: Collection[str] = ()) -> dict[str, dict[str, Any]] | None:
        """Advance, with the automation driving these vehicles. Returns the samples by vehicle,
        or None once the simulation is over."""
        simulation = self._sumo.simulation
        now = simulation.getTime()
        if 0 <= self._end <= now or simulation.getMinExpectedNumber() == 0:
            return None
        for sumo_id, car in self._cars.items():
            self._drive(sumo_id, car, automated=car.name in automated)
        self._sumo.simulationStep()
        self._around.next_step()
        self.t = now
        self._admit(simulation.getDepartedIDList())
        present = self._sumo.vehicle.getAllSubscriptionResults()
        self._cars = {sumo_id: car for sumo_id, car in self._cars.items() if sumo_id in present}
        return {
            car.name: self._sample(sumo_id, car)
            for sumo_id, car in self._cars.items()
            if self._is_on_a_lane(sumo_id)
        }

    def _admit(self, sumo_ids: Sequence[str]) -> None:
        for sumo_id in sumo_ids:
            if any(sumo_id == it or fnmatchcase(sumo_id, it) for it in self._patterns):
                try:
                    self._around.follow(sumo_id)
                except TraCIException:  # it was removed in the step in which it set off
                    continue
                self._cars[sumo_id] = _Car(vehicle_id(sumo_id))
                self.vehicles_seen += 1

    def _is_on_a_lane(self, sumo_id: str) -> bool:
        """Not so while it is parked or being teleported."""
        return bool(self._around.ask("getLaneIndex", sumo_id) >= 0)

    def _sample(self, sumo_id: str, car: _Car) -> dict[str, Any]:
        around = self._around
        sample = {
            "t": self.t,
            "speed": round(around.ask("getSpeed", sumo_id), 6),
            "accel_long": round(around.ask("getAcceleration", sumo_id), 3),
            "yaw_rate": self._yaw_rate(car, around.ask("getAngle", sumo_id)),
            "brake": bool(around.ask("getSignals", sumo_id) & _BRAKE_LIGHT),
            "objects": around.objects(sumo_id),
            "visibility": self._visibility,
            **around.lanes(sumo_id),
        }
        if self.t >= car.density_due and (density := around.density(sumo_id)) is not None:
            sample["density"], car.density_due = density, self.t + self._settings.density_interval
        return {name: value for name, value in sample.items() if value is not None}

    def _yaw_rate(self, car: _Car, heading: float) -> float | None:
        past, edge = car.headings, self.t - self._settings.yaw_span + self.step_length / 2
        past.append((self.t, heading))
        while len(past) > 1 and past[1][0] <= edge:
            past.popleft()
        then, old_heading = past[0]
        if then > edge or then == self.t:
            return None
        turned = math.remainder(old_heading - heading, 360)  # SUMO's degrees run clockwise
        return round(math.radians(turned) / (self.t - then), 5)

    def _drive(self, sumo_id: str, car: _Car, *, automated: bool) -> None:
        vehicle, wanted = self._sumo.vehicle, self._settings
        if automated and self._is_on_a_lane(sumo_id):
            speed = self._around.ask("getSpeed", sumo_id)
            if car.target_speed is None:
                car.target_speed = min(wanted.takeover_speed, speed * wanted.takeover_share)
                headway = max(wanted.takeover_headway, vehicle.getTau(sumo_id))
                vehicle.openGap(
                    sumo_id,
                    headway,
                    0,
                    _UNTIL_HANDED_BACK,
                    _GAP_CHANGE_RATE,
                    wanted.takeover_gap_decel,
                )
            # SUMO still brakes harder where that is needed to be safe.
            slower = speed - wanted.takeover_decel * self.step_length
            vehicle.setSpeed(sumo_id, max(car.target_speed, slower))
        elif not automated and car.target_speed is not None:
            car.target_speed = None
            vehicle.deactivateGapControl(sumo_id)
            vehicle.setSpeed(sumo_id, -1)
