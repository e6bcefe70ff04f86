"""A profile on the bus: the publisher's own topics, and its own keys and units."""

import contextlib
import logging
import re

from pydantic_core import to_json

from monitor.alerts.kinds import KINDS
from monitor.bus.topics import Topics
from monitor.errors import InputError, quoted
from monitor.parsing import Parsed, load_json, parse_payload
from monitor.settings import Settings
from monitor.settings.service import Limits
from monitor.sources.profiles.keys import KeyMapping
from monitor.sources.profiles.mapping import ABSENT
from monitor.sources.profiles.model import load_profile

log = logging.getLogger(__name__)

_TRIAL = 100
"""Messages after which the keys that none has had are logged, once."""


class Intake:
    """With a topic of its own, a profile leaves the standard telemetry topic as it is."""

    def __init__(self, settings: Settings) -> None:
        profile, topics = load_profile(settings), Topics(settings.prefix)
        if profile.format not in (None, "hprs"):
            raise InputError(
                f"{profile.format} is a format of files, and the service takes JSON: "
                "publish the file with `hprs replay`"
            )
        self._limits, self._prefix = settings.limits, settings.prefix + "/"
        self._keys = KeyMapping(profile)
        self._parse = self._keys.parse if profile.changes_json else parse_payload
        self._vehicle = profile.constants.get("vehicle")
        self._named_in_payload = "vehicle" in profile.fields
        self._messages = 0
        self.filter: str | None = None
        self._pattern: re.Pattern[str] | None = None
        topic = profile.topic
        if topic is None or topic == topics.of("{vehicle}", "telemetry"):
            return
        if "{vehicle}" not in topic and self._vehicle is None and not self._named_in_payload:
            raise InputError(
                f"the profile's topic {quoted(topic)} names no vehicle: put {{vehicle}} in it, "
                "or give vehicle under [fields] or [constants]"
            )
        self.filter = re.sub(r"[^/]*\{vehicle\}[^/]*", "+", topic)
        leaves = ("telemetry", "ack", "state", "errors", *KINDS)
        for ours in (*(topics.of("+", leaf) for leaf in leaves), topics.status("+")):
            if _overlap(self.filter, ours):
                raise InputError(f"the profile's topic {quoted(topic)} also takes in {ours}")
        pattern = re.escape(topic).replace(r"\{vehicle\}", "(?P<vehicle>[^/]*)")
        pattern = pattern.replace(r"\+", "[^/]*").replace(r"/\#", "(?:/.*)?")
        self._pattern = re.compile(pattern, re.DOTALL)

    def parse(self, payload: bytes, limits: Limits) -> list[Parsed]:
        batch = self._parse(payload, limits)
        self._messages += 1
        if self._messages == _TRIAL and (unseen := self._keys.explain_unseen()):
            log.warning("after %d messages, %s", _TRIAL, unseen)
        return batch

    def route(self, topic: str, payload: bytes) -> list[tuple[str, bytes]] | None:
        """The telemetry in a message, by vehicle. None if it came on one of our own topics."""
        if self._pattern is None:
            return None
        match = self._pattern.fullmatch(topic)
        if not match:
            return None if topic.startswith(self._prefix) else []
        if match.re.groups:
            return [(match["vehicle"], payload)]
        if not self._named_in_payload:
            return [(str(self._vehicle), payload)]
        data = None
        with contextlib.suppress(ValueError):
            data = load_json(payload) if len(payload) <= self._limits.message_bytes else None
        if isinstance(data, list) and 0 < len(data) <= self._limits.samples:
            return [(self._name_in(item), to_json([item])) for item in data]
        return [(self._name_in(data), payload)]

    def _name_in(self, record: object) -> str:
        name = self._keys.readers["vehicle"](record)
        if name is ABSENT:
            name = self._vehicle or f"(no value at {self._keys.sources['vehicle']})"
        return str(int(name) if isinstance(name, float) and name.is_integer() else name)


def _overlap(one: str, other: str) -> bool:
    """Whether some topic matches both filters. Only the first may end in #."""
    levels, others = one.split("/"), other.split("/")
    if levels[-1] == "#":
        levels[-1:] = ["+"] * (len(others) - len(levels) + 1)
    return len(levels) == len(others) and all(
        "+" in (a, b) or a == b for a, b in zip(levels, others, strict=True)
    )
