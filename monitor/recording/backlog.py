"""What waits for the disk, in bounded room that no vehicle can take from the others."""

import threading
from collections import Counter, deque
from typing import NamedTuple

from monitor.recording.format import Hole, Recorded
from monitor.sensing.eyes import Learnt
from monitor.sensing.held import Held
from monitor.telemetry import PlainSample


class Waiting(NamedTuple):
    size: int
    at: int
    vehicle: str
    entry: Recorded | Hole
    start: Held | None
    learnt: Learnt | None = None


class Backlog:
    """A vehicle may fill as much as it leaves free: half when alone, a third beside one like it.

    What does not fit opens a hole. That lasts until all of the vehicle's entries are written, so
    a flood leaves a few long stretches and no shreds. One thread may `take`; another does the rest.
    """

    def __init__(self, room: int) -> None:
        self.holes: dict[str, Hole] = {}
        """The open ones."""
        self.missing = 0
        """Samples that were left out."""
        self._free = room
        self._entries: deque[Waiting] = deque()
        self._filled: Counter[str] = Counter()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._entries)

    def offer(self, item: Waiting, cause: str) -> bool:
        """False if it was left out. `cause` is for the hole that this may open."""
        size, _, vehicle, entry, _, _ = item
        with self._lock:
            if vehicle not in self.holes and self._filled[vehicle] + size <= self._free:
                self._filled[vehicle] += size
                self._free -= size
                self._entries.append(item)
                return True
        if vehicle not in self.holes:
            self.holes[vehicle] = Hole(cause=cause)
        self.holes[vehicle].cover(entry)
        self.missing += isinstance(entry, PlainSample)
        return False

    def close_holes(self, at: int, *, all_of_them: bool = False) -> None:
        for vehicle in [it for it in self.holes if all_of_them or it not in self._filled]:
            self._entries.append(Waiting(0, at, vehicle, self.holes.pop(vehicle), None))

    def take(self) -> Waiting:
        item = self._entries.popleft()
        with self._lock:
            self._free += item.size
            self._filled[item.vehicle] -= item.size
            if not self._filled[item.vehicle]:
                del self._filled[item.vehicle]
        return item
