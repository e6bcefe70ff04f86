"""What second senders have said since each vehicle's last telemetry.

Only the latest value of each field is kept, and it travels through the inbox with the next
telemetry. So the order holds, and a fast tracker takes no sample's room or turn.
"""

import math
from collections import OrderedDict
from typing import Any

from monitor.parsing import MAX_UNKNOWN_FIELDS, Problem
from monitor.service.member import ERROR_INTERVAL
from monitor.settings import Settings
from monitor.signals import HELD


class Sender:
    """All who send signals for one vehicle, which need not have sent a sample."""

    __slots__ = ("_error_at", "_unknown", "heard_at", "values")

    def __init__(self, now: float) -> None:
        self.heard_at = now
        self.values: dict[str, tuple[float, Any]] = {}
        """By field, when it was heard and what it is."""
        self._unknown: set[str | None] = set()
        self._error_at = -math.inf

    def worth_reporting(self, problems: tuple[Problem, ...], *, paced: bool) -> list[Problem]:
        """An unknown field is told once. `paced` is for a vehicle with no errors of its own."""
        news = [
            it
            for it in problems
            if it.reason != "unknown_field"
            or (it.field not in self._unknown and len(self._unknown) < MAX_UNKNOWN_FIELDS)
        ]
        if paced and news:
            if self.heard_at - self._error_at < ERROR_INTERVAL:
                return []
            self._error_at, news = self.heard_at, news[:1]
        self._unknown.update(it.field for it in news if it.reason == "unknown_field")
        return news


class Senders:
    """They take no place in the fleet. Past `limits.vehicles`, the longest silent is forgotten."""

    def __init__(self, settings: Settings) -> None:
        self._senders: OrderedDict[str, Sender] = OrderedDict()
        self._capacity, self._silence = settings.limits.vehicles, settings.drives.silence
        self._evict_after = max(settings.limits.evict_after, self._silence)

    def hear(self, vehicle: str, values: dict[str, Any], now: float) -> Sender:
        sender = self._senders.pop(vehicle, None)
        if sender is None or now - sender.heard_at >= self._evict_after:
            sender = Sender(now)
        if len(self._senders) >= self._capacity:
            self._senders.popitem(last=False)
        self._senders[vehicle], sender.heard_at = sender, now
        for name, value in values.items():
            if value is not None or name not in HELD:
                sender.values[name] = now, value
        return sender

    def take(self, vehicle: str, now: float) -> dict[str, Any] | None:
        """For telemetry that arrives now. What is older than a drive's silence is withdrawn."""
        sender = self._senders.get(vehicle)
        if sender is None or not sender.values:
            return None
        values, sender.values = sender.values, {}
        if now - sender.heard_at >= self._evict_after:
            return None
        return {
            name: value if name in HELD or now - at < self._silence else None
            for name, (at, value) in values.items()
        }
