"""A scrape: the service's totals, the optional parts' metrics, and each vehicle's series."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import get_args

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Event
from monitor.parsing import REFUSALS, Remark
from monitor.scoring.modes import MODES
from monitor.service.engine import Engine
from monitor.service.member import Member
from monitor.service.pacing import in_chunks
from monitor.service.stats import Histogram
from monitor.web.alert_history import AlertHistory
from monitor.web.vehicle_series import DRIVER_STATES, gaze_lost, vehicle_series

log = logging.getLogger(__name__)

_COUNTED_AT_ONCE = 250
_CAUSES = [
    (kind.name, cause)
    for kind in KINDS.values()
    if (causes := kind.model.model_fields.get("causes"))
    for cause in get_args(get_args(causes.annotation)[0])
]


class Metrics:
    def __init__(self, engine: Engine, history: AlertHistory) -> None:
        self._engine, self._history = engine, history
        self._own = (_Totals(engine), ProcessCollector(namespace="hprs", registry=None))
        self._one_at_a_time = asyncio.Lock()  # or the chunks of many scrapes would add up

    async def scrape(self) -> list[bytes]:
        """Prometheus's text format, in pieces."""
        engine = self._engine
        async with self._one_at_a_time:
            vehicles = _DrivingVehicles(engine.settings.http.vehicle_series)
            async for members in in_chunks(engine.fleet.members.values(), _COUNTED_AT_ONCE):
                for member in members:
                    vehicles.count(member)
            for theirs in self._history.from_others.values():
                vehicles.alerts.update(set(theirs.values()))
            pieces = []
            async for (collector,) in in_chunks((vehicles, *self._own, *engine.collectors), 1):
                try:
                    pieces.append(generate_latest(collector))
                except Exception:
                    log.exception("the metrics of %s are left out", type(collector).__name__)
            if not vehicles.suppressed:
                pieces += await vehicle_series(vehicles.driving, self._history)
            return pieces


@dataclass
class _DrivingVehicles(Collector):
    """The vehicles that are driving now. A silent one's last score is not news."""

    limit: int
    gaze_lost: int = 0
    drivers: Counter[str] = field(default_factory=Counter)
    driving: list[Member] = field(default_factory=list)
    modes: Counter[str] = field(default_factory=Counter)
    alerts: Counter[str] = field(default_factory=Counter)
    unacknowledged_since: list[float] = field(default_factory=list)

    @property
    def suppressed(self) -> bool:
        return len(self.driving) > self.limit

    def count(self, member: Member) -> None:
        if (drive := member.running_drive) is None:
            return
        self.driving.append(member)
        self.modes[drive.mode] += 1
        if cabin := drive.senses.cabin:
            self.drivers[drive.driver or "unknown"] += 1
            self.gaze_lost += gaze_lost(cabin, member.vehicle.rules)
        for latch in member.vehicle.latches:
            if latch.active:
                self.alerts[latch.kind] += 1
                if latch.kind == "takeover" and not latch.acknowledged:
                    self.unacknowledged_since.append(member.raised_at["takeover"])

    def collect(self) -> Iterator[Metric]:
        now = time.perf_counter()
        yield _by_label(
            GaugeMetricFamily,
            "hprs_vehicles_driving",
            "Vehicles that are sending samples, by mode.",
            "mode",
            {mode: self.modes[mode] for mode in MODES},
        )
        yield _by_label(
            GaugeMetricFamily,
            "hprs_alerts_active",
            "Vehicles for which an alert of this kind stands.",
            "kind",
            {kind: self.alerts[kind] for kind in KINDS},
        )
        yield _by_label(
            GaugeMetricFamily,
            "hprs_drivers",
            "Drivers whose eyes or hands are watched, by state.",
            "state",
            {state: self.drivers[state] for state in DRIVER_STATES},
        )
        yield GaugeMetricFamily(
            "hprs_gaze_lost",
            "Vehicles that drive on, and whose gaze has been unknown for driver.lost_after.",
            self.gaze_lost,
        )
        yield GaugeMetricFamily(
            "hprs_takeovers_unacknowledged",
            "Active takeovers that no actuator has confirmed.",
            len(self.unacknowledged_since),
        )
        yield GaugeMetricFamily(
            "hprs_takeover_unacknowledged_seconds",
            "The age of the oldest unconfirmed takeover, or 0.",
            now - min(self.unacknowledged_since, default=now),
        )
        yield GaugeMetricFamily(
            "hprs_vehicle_series_suppressed",
            "1 while more vehicles drive than http.vehicle_series, and only totals are exported.",
            self.suppressed,
        )


class _Totals(Collector):
    """Every label value is there from the start, so that increase() sees its first event."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> Iterator[Metric]:
        yield from self._input()
        yield from self._output()
        engine = self._engine
        yield GaugeMetricFamily(
            "hprs_vehicles", "Vehicles known, the silent ones included.", len(engine.fleet.members)
        )
        yield _by_label(
            CounterMetricFamily,
            "hprs_mode_seconds",
            "Time that all vehicles have spent in each mode, on their own clocks.",
            "mode",
            {mode: engine.stats.mode_seconds[mode] for mode in MODES},
        )
        yield GaugeMetricFamily(
            "hprs_broker_connected", "1 while connected and subscribed.", engine.link is not None
        )
        yield CounterMetricFamily(
            "hprs_broker_connections", "Connections made to a broker.", engine.stats.connections
        )

    def _input(self) -> Iterator[Metric]:
        inbox, stats = self._engine.inbox, self._engine.stats
        yield CounterMetricFamily("hprs_samples_received", "Samples that arrived.", stats.received)
        yield CounterMetricFamily("hprs_samples_taken", "Samples that were scored.", stats.taken)
        yield CounterMetricFamily("hprs_samples_late", "Samples dropped as late.", stats.late)
        yield CounterMetricFamily("hprs_samples_shed", "Samples shed in overload.", stats.shed)
        yield _by_label(
            CounterMetricFamily,
            "hprs_samples_refused",
            "Samples that could not be scored.",
            "reason",
            {**dict.fromkeys(REFUSALS, 0), **stats.refused},
        )
        yield _by_label(
            CounterMetricFamily,
            "hprs_input_problems",
            "Faults that did not refuse a sample.",
            "reason",
            {**dict.fromkeys(get_args(Remark), 0), **stats.remarks},
        )
        yield GaugeMetricFamily("hprs_inbox_messages", "Waiting to be scored.", inbox.messages)
        yield GaugeMetricFamily("hprs_inbox_bytes", "Used of limits.inbox_bytes.", inbox.size)

    def _output(self) -> Iterator[Metric]:
        outbox, stats = self._engine.outbox, self._engine.stats
        alerts = CounterMetricFamily("hprs_alerts", "Alert events.", labels=["kind", "event"])
        for kind in KINDS:
            for event in get_args(Event):
                alerts.add_metric([kind, event], stats.alerts[kind, event])
        yield alerts
        causes = CounterMetricFamily(
            "hprs_alert_causes", "Alerts in which this cause held.", labels=["kind", "cause"]
        )
        for labels in _CAUSES:
            causes.add_metric(labels, stats.causes[labels])
        yield causes
        yield GaugeMetricFamily("hprs_outbox_messages", "Waiting for the broker.", len(outbox))
        yield _by_label(
            CounterMetricFamily,
            "hprs_messages_unsent",
            "Messages that expired or found no room on their way to the broker.",
            "kind",
            {"alert": 0, "other": 0, **stats.unsent},
        )
        yield _histogram(
            "hprs_publish_latency_seconds",
            "From receiving a sample to publishing the state or alert that it caused.",
            stats.latency,
        )
        yield _histogram(
            "hprs_takeover_ack_delay_seconds",
            "From raising a takeover to its first ack.",
            stats.ack_delay,
        )


def _by_label(
    sort: type[CounterMetricFamily | GaugeMetricFamily],
    name: str,
    meaning: str,
    label: str,
    values: Mapping[str, float],
) -> Metric:
    family = sort(name, meaning, labels=[label])
    for word, value in values.items():
        family.add_metric([word], value)
    return family


def _histogram(name: str, meaning: str, histogram: Histogram) -> Metric:
    bounds = [*map(str, histogram.bounds), "+Inf"]
    buckets = list(zip(bounds, accumulate(histogram.counts), strict=True))
    return HistogramMetricFamily(name, meaning, buckets, histogram.total)
