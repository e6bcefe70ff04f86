"""Scores a stream of many vehicles' samples offline, as the service would."""

from collections.abc import Iterator

from monitor.alerts.messages import Alert
from monitor.api import alert_ids
from monitor.parsing import Problem
from monitor.readings import Ack
from monitor.settings import Settings
from monitor.vehicle import Rules, Vehicle


class Scorer:
    """The same input gives the same output, alert ids included."""

    def __init__(self, settings: Settings) -> None:
        self.rules = Rules(settings, alert_ids("offline"))
        self._vehicles: dict[str, Vehicle] = {}

    def use(self, settings: Settings) -> None:
        """For the vehicles that are new from now on."""
        self.rules = Rules(settings, self.rules.new_id)

    def vehicle(self, name: str) -> Vehicle | None:
        """The vehicle of that name; None if it would be one more than the limit."""
        vehicle = self._vehicles.get(name)
        if vehicle is None and len(self._vehicles) < self.rules.settings.limits.vehicles:
            vehicle = self._vehicles[name] = Vehicle(name, self.rules)
        return vehicle

    def refusal(self, name: str) -> Problem:
        """For a sample of a vehicle that there is no room for."""
        message = f"{name} is beyond the limit of {self.rules.settings.limits.vehicles:,} vehicles"
        return Problem(reason="too_many_vehicles", field="vehicle", message=message)

    def acknowledge(self, name: str, ack: Ack) -> None:
        """Confirm the vehicle's active alert of that kind. Its id was another on the bus."""
        vehicle = self._vehicles.get(name)
        for latch in vehicle.latches if vehicle else ():
            if latch.active and latch.kind == ack.kind:
                latch.acknowledged = True

    def forget(self, name: str) -> list[Alert]:
        """End a vehicle's drive and drop what is held of it. Returns the alerts that are lost."""
        vehicle = self._vehicles.pop(name, None)
        return vehicle.end_drive() if vehicle else []

    def forget_all(self) -> list[Alert]:
        """A log is over. Returns the alerts that are lost."""
        return [alert for name in [*self._vehicles] for alert in self.forget(name)]

    def end_drives(self) -> Iterator[Alert]:
        """The input is over, so what is still active is lost."""
        for vehicle in self._vehicles.values():
            yield from vehicle.end_drive()
