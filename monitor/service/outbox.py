"""Messages that wait for the broker. Alerts go first, and only if they can arrive in their ttl."""

import time
from collections import deque
from typing import NamedTuple

from paho.mqtt.client import MQTTMessageInfo

from monitor.bus.link import Link
from monitor.service.stats import Stats

_UNDER_WAY = 0.1
"""Of the ttl. It is left for the way to the actuator, which is slowest just after an outage."""


class Outgoing(NamedTuple):
    topic: str
    payload: bytes | str
    created: float
    received: float | None
    """When the sample that caused it arrived, if one did."""


class Outbox:
    def __init__(self, capacity: int, ttl: float, stats: Stats) -> None:
        self._capacity, self._stats = capacity, stats
        self._max_age = ttl * (1 - _UNDER_WAY)
        self.alerts: deque[Outgoing] = deque()
        self._others: deque[Outgoing] = deque()
        self._unconfirmed: deque[tuple[MQTTMessageInfo, Outgoing]] = deque()

    def __len__(self) -> int:
        return len(self.alerts) + len(self._others)

    def put_alert(self, message: Outgoing) -> None:
        self._put(self.alerts, "alert", message)

    def put(self, message: Outgoing) -> None:
        self._put(self._others, "other", message)

    def _put(self, queue: deque[Outgoing], kind: str, message: Outgoing) -> None:
        if len(queue) >= self._capacity:
            queue.popleft()
            self._stats.unsent[kind] += 1
        queue.append(message)

    def flush(self, link: Link) -> None:
        """Hand over as much as the link has room for."""
        self._forget_confirmed()
        now, stats = time.perf_counter(), self._stats
        while (queue := self.alerts or self._others) and link.has_room:
            message, is_alert = queue.popleft(), queue is self.alerts
            if now - message.created >= self._max_age:
                stats.unsent["alert" if is_alert else "other"] += 1
                continue
            receipt = link.post(message.topic, message.payload, qos=int(is_alert))
            if is_alert:
                self._unconfirmed.append((receipt, message))
            if message.received is not None:
                stats.latency.observe(time.perf_counter() - message.received)

    def link_lost(self) -> None:
        """Alerts that the broker has not confirmed go back to the front."""
        self._forget_confirmed()
        self.alerts.extendleft(message for _, message in reversed(self._unconfirmed))
        self._unconfirmed.clear()

    def _forget_confirmed(self) -> None:
        waiting = self._unconfirmed
        while waiting and waiting[0][0].rc == 0 and waiting[0][0].is_published():
            waiting.popleft()
