"""The service's running totals, as plain numbers that cost almost nothing to keep."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.alerts.messages import Event, Kind
from monitor.parsing import Problem
from monitor.scoring.modes import MODES, Mode

LATENCY_BUCKETS = (1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 2.5)
ACK_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0)


class Histogram:
    """`counts[i]` holds what is above `bounds[i - 1]` and up to `bounds[i]`; the last, the rest."""

    __slots__ = ("bounds", "counts", "total")

    def __init__(self, bounds: tuple[float, ...]) -> None:
        self.bounds = bounds
        self.counts = [0] * (len(bounds) + 1)
        self.total = 0.0

    def observe(self, value: float) -> None:
        self.counts[bisect_left(self.bounds, value)] += 1
        self.total += value


@dataclass(slots=True)
class Stats:
    """Once nothing waits in the inbox, taken + refused + late + shed equals received.

    A message that cannot be read counts as one sample.
    """

    received: int = 0
    taken: int = 0
    late: int = 0
    shed: int = 0
    refused: Counter[str] = field(default_factory=Counter)
    remarks: Counter[str] = field(default_factory=Counter)
    """Dropped values and objects, unknown fields and bad acks, by reason."""
    alerts: Counter[tuple[Kind, Event]] = field(default_factory=Counter)
    causes: Counter[tuple[Kind, str]] = field(default_factory=Counter)
    """The episodes in which a cause held, from the start or later."""
    unsent: Counter[str] = field(default_factory=Counter)
    """Outgoing messages that expired or found no room: "alert" or "other"."""
    mode_seconds: dict[Mode, float] = field(default_factory=lambda: dict.fromkeys(MODES, 0.0))
    connections: int = 0
    latency: Histogram = field(default_factory=lambda: Histogram(LATENCY_BUCKETS))
    """s from receiving a sample to publishing the state or alert that it caused."""
    ack_delay: Histogram = field(default_factory=lambda: Histogram(ACK_BUCKETS))
    """s from raising a takeover to its first ack."""

    def count_remarks(self, problems: Iterable[Problem]) -> None:
        self.remarks.update(it.reason for it in problems if it.reason != "withdrawn")
