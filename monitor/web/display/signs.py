"""Chooses the one thing that a driver's display shows. Labels go no further than this module."""

from typing import Literal, NamedTuple

from monitor.alerts.causes import causes_of
from monitor.alerts.messages import Alert
from monitor.service.engine import Engine
from monitor.vehicle import Vehicle
from monitor.web.alert_history import AlertHistory

Level = Literal["critical", "takeover", "urgent", "hand_back", "caution", "calm", "unknown"]

LEVELS: dict[str, Level] = {
    "hazard": "critical",
    "takeover": "takeover",
    "brake_ahead": "urgent",
    "hand_back": "hand_back",
    "drowsiness": "urgent",
    "distraction": "caution",
    "hands_off": "caution",
    "warning": "caution",
    "calm": "calm",
    "starting": "unknown",
    "no_eyes": "unknown",
    "no_vehicle": "unknown",
    "no_broker": "unknown",
}
"""Each sign, the most urgent first, with the level that gives it its colours and its sound.
Its words in the settings and its symbol in the page go by the same name."""
RANKS = {name: rank for rank, name in enumerate(LEVELS)}
_OFF = ("off", "false", "no", "0")
"""A simulator or a spreadsheet may write the label's `off` as a truth value."""


class Sign(NamedTuple):
    name: str
    episode: str | None = None
    """The id of its alert, by which the page tells a new one from one that it has sounded."""


class Signs:
    """Follows one vehicle for one open display."""

    def __init__(self, vehicle: str, engine: Engine, history: AlertHistory) -> None:
        self._name, self._engine, self._history = vehicle, engine, history
        self._hand_back: Sign | None = None
        self._hand_back_until: float | None = None
        """Set once it is shown, so that a more urgent sign delays it and cannot swallow it."""

    def take(self, alert: Alert) -> None:
        """Only a takeover that clears hands back. One that is lost says nothing of the driver."""
        if alert.kind == "takeover":
            hands_back = alert.event == "cleared" and not self._is_silent()
            self._hand_back = Sign("hand_back", alert.id) if hands_back else None
            self._hand_back_until = None

    def current(self, now: float) -> Sign:
        status, silent = self._status(), self._is_silent()
        is_over = self._hand_back_until is not None and now >= self._hand_back_until
        if is_over or silent or status in ("no_broker", "no_vehicle"):
            self._hand_back = None
        if silent or status == "no_broker":
            # A tracker loses the eyes of a driver who turns away, so to say so would be a warning.
            return Sign("calm" if status == "no_eyes" else status)
        sign = min([*self._warnings(), Sign(status)], key=lambda it: RANKS[it.name])
        if sign == self._hand_back and self._hand_back_until is None:
            self._hand_back_until = now + self._engine.settings.display.hand_back_for
        return sign

    @property
    def _vehicle(self) -> Vehicle | None:
        member = self._engine.fleet.members.get(self._name)
        return member.vehicle if member else None

    def _status(self) -> str:
        """The sign for when there is no warning."""
        if self._engine.link is None:
            return "no_broker"
        if (drive := self._engine.fleet.running_drive(self._name)) is None:
            return "no_vehicle"
        if drive.status == "warming_up" or not drive.trusted:
            return "starting"
        cabin, lost_after = drive.senses.cabin, self._engine.fleet.rules.attention.lost_after
        if cabin and cabin.unknown_for(cabin.gaze_at) >= lost_after:
            return "no_eyes"
        return "calm"

    def _warnings(self) -> list[Sign]:
        own = vehicle.active_alerts() if (vehicle := self._vehicle) else []
        from_others = self._history.from_others.get(self._name, {})
        signs = [
            Sign("hands_off" if causes_of(alert) == ("hands_off",) else alert.kind, alert.id)
            for alert in own
            if alert.vehicle == self._name  # the rest are addressed to its followers
        ]
        signs += [Sign(kind, episode) for episode, kind in from_others.items()]
        return [*signs, self._hand_back] if self._hand_back else signs

    def _is_silent(self) -> bool:
        """Labels that still wait for a sample count too, so a silent trial is so from its start."""
        in_force = vehicle.held.labels if (vehicle := self._vehicle) else None
        waiting = self._engine.fleet.marking.waiting(self._name)[0]
        return any(
            name.casefold() == "warnings" and value.strip().casefold() in _OFF
            for labels in (in_force, waiting)
            for name, value in (labels or {}).items()
        )
