"""The names of the topics."""

import re
import socket
from collections.abc import Sequence
from itertools import zip_longest

from monitor.settings import Settings

ONLINE, OFFLINE = '{"status": "online"}', '{"status": "offline"}'


def instance_name(settings: Settings) -> str:
    """The same after a restart, so that "online" replaces the last will; unique on a host."""
    host = re.sub(r"[^A-Za-z0-9]+", "-", socket.gethostname()).strip("-")[:48] or "host"
    return settings.instance or f"{host}-{settings.http_port}"


def overlap(one: Sequence[str], other: Sequence[str]) -> bool:
    """Whether some topic matches both. Each is a filter or a topic, split into its levels."""
    for a, b in zip_longest(one, other):
        if a == b != "#":
            continue
        if "#" in (a, b):  # `a/#` matches `a` too
            return True
        if a is None or b is None or "+" not in (a, b):
            return False
    return True


class Topics:
    def __init__(self, prefix: str) -> None:
        self._prefix = prefix + "/"

    def of(self, vehicle: str, leaf: str) -> str:
        """The topic of one vehicle or, with "+", the filter for all."""
        return f"{self._prefix}{vehicle}/{leaf}"

    def status(self, instance: str) -> str:
        return f"{self._prefix}_service/{instance}/status"

    def split(self, topic: str) -> tuple[str, str]:
        """The vehicle and the last level of a topic."""
        rest, _, leaf = topic.rpartition("/")
        return rest.rpartition("/")[2], leaf
