"""Telemetry that waits to be scored. Vehicles take turns, and the busiest pays for overload."""

from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from typing import Any

from monitor.parsing import Parser, parse_payload
from monitor.signals import Lasting

Values = dict[str, Any] | None
Queued = tuple[float, bytes, Parser, Values]
"""When a message arrived, its payload, what reads its topic, and the signals that came before."""

OVERHEAD = 200
"""Bytes that a waiting message is charged beyond its payload, for its memory and its handling."""
TURN = 16 << 10
"""Bytes that a vehicle may have scored in one turn. A turn is never less than one message."""
_SHED_SHARE = 64
"""Finding the busiest vehicle means looking at all, so a 64th of the inbox is freed at once."""


def _size(payload: bytes, signals: Values) -> int:
    size = len(payload) + OVERHEAD
    if signals:
        for name in ("objects", "marks"):
            value = signals.get(name) or ()
            size += OVERHEAD * len(value.value if type(value) is Lasting else value)
        size += sum(OVERHEAD * len(it.labels or ()) for it in signals.get("marks", ()))
    return size


class _Queue(deque[Queued]):
    __slots__ = ("size",)
    size: int


class Inbox:
    def __init__(self, capacity: int, on_shed: Callable[[str, bytes, float, Values], None]) -> None:
        self.size = 0
        self.messages = 0
        self._capacity = capacity
        self._on_shed = on_shed
        self._queues: OrderedDict[str, _Queue] = OrderedDict()

    def __contains__(self, vehicle: str) -> bool:
        return vehicle in self._queues

    def put(
        self,
        vehicle: str,
        payload: bytes,
        now: float,
        parse: Parser = parse_payload,
        signals: Values = None,
        *,
        first: bool = False,
    ) -> None:
        queue = self._queues.get(vehicle)
        if queue is None:
            queue = self._queues[vehicle] = _Queue()
            queue.size = 0
        message = now, payload, parse, signals
        if first:
            queue.appendleft(message)
        else:
            queue.append(message)
        size = _size(payload, signals)
        queue.size += size
        self.size += size
        self.messages += 1
        if self.size > self._capacity:
            self._shed()

    def next_turn(self) -> tuple[str, Iterable[Queued]]:
        """The oldest messages of the vehicle that has waited longest. The inbox is not empty."""
        vehicle, queue = self._queues.popitem(last=False)
        if queue.size > TURN:
            self._queues[vehicle] = queue
            return vehicle, self._take(vehicle, TURN)
        self.size -= queue.size
        self.messages -= len(queue)
        return vehicle, queue

    def _take(self, vehicle: str, size: float) -> list[Queued]:
        """The vehicle's oldest messages, until they add up to `size` bytes."""
        queue, messages = self._queues[vehicle], []
        goal = max(queue.size - size, 0)
        while queue.size > goal:
            _, payload, _, signals = message = queue.popleft()
            messages.append(message)
            freed = _size(payload, signals)
            queue.size -= freed
            self.size -= freed
        self.messages -= len(messages)
        if not queue:
            del self._queues[vehicle]
        return messages

    def _shed(self) -> None:
        """Cut the longest queues down to a common level, so that no shorter one loses anything."""
        excess = self.size - self._capacity + self._capacity // _SHED_SHARE
        busiest = sorted(((queue.size, name) for name, queue in self._queues.items()), reverse=True)
        total, level = 0, 0.0
        for count, (size, _) in enumerate(busiest, 1):
            total += size
            level = (total - excess) / count
            if count == len(busiest) or level >= busiest[count][0]:
                break
        goal = self.size - excess
        for size, vehicle in busiest:
            if size <= level or self.size <= goal:
                break
            for received, payload, _, signals in self._take(vehicle, size - level):
                self._on_shed(vehicle, payload, received, signals)
