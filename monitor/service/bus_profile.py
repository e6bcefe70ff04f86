"""A profile on the bus: the publisher's own topics, and its own keys and units."""

import contextlib
import logging
import re
from collections.abc import Callable
from functools import partial

from pydantic_core import to_json

from monitor.alerts.kinds import KINDS
from monitor.bus.plain import is_plain
from monitor.bus.topics import Topics, overlap
from monitor.errors import InputError, quoted
from monitor.parsing import (
    ABSENT,
    SIGNALS,
    Parsed,
    Parser,
    Said,
    SignalsParser,
    load_json,
    parse_payload,
)
from monitor.profiles.keys import KeyMapping, SignalMapping
from monitor.profiles.model import Profile, Sender, load_profile
from monitor.profiles.no_effect import on_the_bus
from monitor.settings import Settings
from monitor.settings.service import Limits
from monitor.signals import lasting

log = logging.getLogger(__name__)

_WARN_AFTER = 100
"""Messages after which the keys that none has had are logged, once."""


class _Route:
    """A topic of the profile's own, and whose its messages are."""

    def __init__(
        self, topic: str, part: Profile | Sender, keys: KeyMapping, settings: Settings
    ) -> None:
        self._keys, self._limits = keys, settings.limits
        self._vehicle = part.constants.get("vehicle")
        self._named_in_payload = "vehicle" in part.fields
        if "{vehicle}" not in topic and self._vehicle is None and not self._named_in_payload:
            raise InputError(
                f"the profile's topic {quoted(topic)} names no vehicle: put {{vehicle}} in it, "
                "or give vehicle under [fields] or [constants]"
            )
        self.filter = re.sub(r"[^/]*\{vehicle\}[^/]*", "+", topic)
        topics, leaves = Topics(settings.prefix), ("telemetry", "ack", "state", "errors", *KINDS)
        for ours in (*(topics.of("+", leaf) for leaf in leaves), topics.status("+")):
            if _overlap(self.filter, ours):
                raise InputError(f"the profile's topic {quoted(topic)} also takes in {ours}")
        pattern = re.escape(topic).replace(r"\{vehicle\}", "(?P<vehicle>[^/]*)")
        pattern = pattern.replace(r"\+", "[^/]*").replace(r"/\#", "(?:/.*)?")
        self._pattern = re.compile(pattern, re.DOTALL)

    def split(self, topic: str, payload: bytes) -> list[tuple[str, bytes]]:
        """The message by vehicle. Empty if it came on another topic."""
        match = self._pattern.fullmatch(topic)
        if not match:
            return []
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


class _UnseenKeys:
    """Warns of the keys of a profile that no message has, as they may be misspelt."""

    def __init__(self, keys: KeyMapping) -> None:
        self._keys, self._messages = keys, 0

    def count(self) -> None:
        self._messages += 1
        if self._messages == _WARN_AFTER and (unseen := self._keys.explain_unseen()):
            log.warning("after %d messages, %s", _WARN_AFTER, unseen)


def _signals_parser(keys: SignalMapping, sender: Sender) -> Callable[[str], SignalsParser]:
    """Gives what reads one vehicle's messages."""
    unseen = _UnseenKeys(keys)
    until_changed = (sender.signals or SIGNALS) if sender.on_change else ()

    def parse(payload: bytes, limits: Limits, vehicle: str | None = None) -> Said:
        said = keys.parse_signals(payload, limits, vehicle)
        unseen.count()
        return said._replace(values=lasting(said.values, until_changed)) if until_changed else said

    return lambda vehicle: partial(parse, vehicle=vehicle) if keys.tells_vehicles_apart else parse


class BusProfile:
    """With a topic of its own, a profile or a `[[signals]]` leaves the standard topic as it is."""

    def __init__(self, settings: Settings) -> None:
        profile, topics = load_profile(settings), Topics(settings.prefix)
        if profile.format not in (None, "hprs"):
            raise InputError(
                f"{profile.format} is a format of files, and the service takes JSON: "
                "publish the file with `hprs replay`"
            )
        for why in on_the_bus(profile):
            log.warning("%s: %s", settings.profile, why)
        keys, self._prefix = KeyMapping(profile, settings), settings.prefix + "/"
        self._changes_json = profile.changes_json
        self.keys, self._unseen = keys, _UnseenKeys(keys)
        constants = Profile().model_copy(update={"constants": profile.constants})
        self._parse_plain = (
            KeyMapping(constants, settings).parse if profile.constants else parse_payload
        )
        self._must_tell_of_plain = bool(profile.fields or profile.objects or profile.labels)
        self._route = None
        if profile.topic and profile.topic != topics.of("{vehicle}", "telemetry"):
            self._route = _Route(profile.topic, profile, keys, settings)
        self.filter = self._route.filter if self._route else None
        """For the profile's samples."""

        self._senders: list[tuple[_Route, Callable[[str], SignalsParser]]] = []
        self._usual_signals: list[Callable[[str], SignalsParser]] = []
        for sender in profile.signals:
            topic = None if sender.topic == topics.of("{vehicle}", "signals") else sender.topic
            mapping = SignalMapping(sender, profile, settings, only_named=topic is not None)
            parser = _signals_parser(mapping, sender)
            if topic:
                self._senders.append((_Route(topic, sender, mapping, settings), parser))
            else:
                self._usual_signals.append(parser)

        routes = [self._route, *(route for route, _ in self._senders)]
        self.filters = list(dict.fromkeys(route.filter for route in routes if route))
        """All of the profile's own."""
        self.signal_filters = [it for it in self.filters if it != self.filter]
        for other in self.signal_filters:
            if self.filter and _overlap(self.filter, other):  # a broker may send samples twice
                raise InputError(f"the profile's topics {self.filter} and {other} overlap")
        if not any(_overlap(it, topics.of("+", "signals")) for it in self.filters):
            self.signal_filters.append(topics.of("+", "signals"))

    def parse(self, payload: bytes, limits: Limits, vehicle: str | None = None) -> list[Parsed]:
        if self._changes_json:
            batch = self.keys.parse(payload, limits, vehicle)
        else:
            batch = parse_payload(payload, limits)
        self._unseen.count()
        return batch

    def parser(self, vehicle: str, payload: bytes = b"") -> Parser:
        """What reads that vehicle's message. A bridge's samples must not be converted again."""
        if is_plain(payload):
            if self._must_tell_of_plain:
                self._must_tell_of_plain = False
                log.warning(
                    "samples from hprs udp, lsl, sumo or replay are in SI units already, so only "
                    "the profile's constants apply. To map them, give that command the profile"
                )
            return self._parse_plain
        if self.keys.tells_vehicles_apart:
            return partial(self.parse, vehicle=vehicle)
        return self.parse

    def usual_signals(self, vehicle: str, payload: bytes = b"") -> list[SignalsParser]:
        """The profile's readers of a message on that vehicle's standard signals topic, if any."""
        return [] if is_plain(payload) else [parser(vehicle) for parser in self._usual_signals]

    def route(self, topic: str, payload: bytes) -> list[tuple[str, bytes]] | None:
        """The telemetry in a message, by vehicle. None if it came on one of our own topics."""
        if self._route and (parts := self._route.split(topic, payload)):
            return parts
        is_ours = topic.startswith(self._prefix) and not self.route_signals(topic, payload)
        return None if is_ours else []

    def route_signals(self, topic: str, payload: bytes) -> list[tuple[str, SignalsParser]]:
        """Whose signals a message on one of the profile's topics holds, and what reads them."""
        return [
            (vehicle, parser(vehicle))
            for route, parser in self._senders
            for vehicle, _ in route.split(topic, payload)[:1]
        ]


def _overlap(one: str, other: str) -> bool:
    return overlap(one.split("/"), other.split("/"))
