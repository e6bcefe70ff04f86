"""A worker's share of a NATS cluster, whose gateway sorts vehicles into partitions."""

from collections.abc import Callable, Iterator

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.bus.topics import Topics
from monitor.errors import InputError
from monitor.settings import Settings

NO_DOTS = "NATS 2.9 drops a client that uses a dot or a space in a topic"


class Partitions(Collector):
    def __init__(self, settings: Settings, connected: Callable[[], bool]) -> None:
        if not settings.broker:
            raise InputError("--partitions needs a NATS cluster: name its nodes with --broker")
        for name in ("prefix", "instance"):
            if {".", " "} & set(getattr(settings, name) or ""):
                raise InputError(f"change the {name}: {NO_DOTS}")
        self._settings, self._connected = settings, connected

    def subscriptions(self, topics: Topics, *leaves: str) -> list[tuple[str, int]]:
        # Acks at QoS 0 too. NATS serves QoS 1 through JetStream, which pauses when a node dies,
        # and an actuator acks again until a repeat says that it was heard.
        return [
            (topics.of(f"part/{number}/+", leaf), 0)
            for number in self._settings.partitions
            for leaf in leaves
        ]

    def collect(self) -> Iterator[Metric]:
        """A series for every partition, so that one without any worker sums to 0."""
        served = GaugeMetricFamily(
            "hprs_partition_served", "1 if this worker is subscribed to it.", labels=["partition"]
        )
        for number in range(self._settings.partition_count):
            served.add_metric(
                [str(number)], self._connected() and number in self._settings.partitions
            )
        yield served
