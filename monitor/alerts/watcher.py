"""The one shape of everything that raises alerts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from monitor.alerts.latch import Latch
from monitor.alerts.messages import Event
from monitor.drive import Drive

Events = Sequence[tuple[Latch, Event]]


class Watcher(ABC):
    """Looks at one vehicle after each sample, and steps its latches."""

    __slots__ = ("latches",)

    latches: Sequence[Latch]
    """Each latch that may be active. The vehicle ends them with the drive."""

    @abstractmethod
    def step(self, drive: Drive) -> Events:
        """The events of the drive's latest sample."""

    def idle_until(self, drive: Drive) -> float:
        """Samples before this tick may be left out, if they are like the latest and the last of
        them is shown. Alike are those with no objects, no TTC that could be a hazard, the same
        mode, status, gaze, hands and automation, and a speed on the same side of
        `alerts.min_speed`. The default allows none to be left out."""
        return drive.now

    def details(self, latch: Latch) -> dict[str, Any]:
        """The fields that this kind's message adds, or changes, at the latest sample."""
        return {}
