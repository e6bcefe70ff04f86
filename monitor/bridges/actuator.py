"""What a simulated actuator does with takeovers: ack them, obey them, and mind their ttl."""

import json
import time

from pydantic import ValidationError

from monitor.alerts.messages import Takeover
from monitor.bus.link import Link
from monitor.bus.topics import Topics


def describe_handover(speed: float, *, automated: bool) -> str:
    what = "acks and takes over" if automated else "hands back to the driver"
    return f"the automation {what} at {speed * 3.6:.0f} km/h"


class Takeovers:
    """Knows which of its vehicles the automation should be driving."""

    def __init__(self, topics: Topics) -> None:
        self.subscription = (topics.of("+", "takeover"), 1)
        self._topics = topics
        self._alerts: dict[str, Takeover] = {}
        self._unanswered: set[str] = set()

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        vehicle, _ = self._topics.split(topic)
        try:
            alert = Takeover.model_validate_json(payload, extra="ignore")
        except ValidationError:
            return
        if alert.active:
            self._alerts[vehicle] = alert
            if not alert.acknowledged:
                self._unanswered.add(vehicle)
        else:
            self._alerts.pop(vehicle, None)

    def obey(self, vehicle: str, link: Link) -> bool:
        """Whether a takeover stands for this vehicle. Asking acks it."""
        alert = self._alerts.get(vehicle)
        if alert is None or time.time() >= (alert.sent_at or 0) + alert.ttl:
            return False
        if vehicle in self._unanswered:
            self._unanswered.discard(vehicle)
            link.post(self._topics.of(vehicle, "ack"), json.dumps({"id": alert.id}), qos=1)
        return True
