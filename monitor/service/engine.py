"""Moves messages from the link through the inbox and the fleet to the outbox, in short slices."""

import asyncio
import json
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from prometheus_client.registry import Collector

from monitor.bus.link import Link
from monitor.bus.topics import Topics
from monitor.errors import InputError
from monitor.parsing import Parser, parse_payload, parse_signals_payload, split_array
from monitor.service.bus_profile import BusProfile
from monitor.service.fleet import Fleet
from monitor.service.inbox import TURN, Inbox
from monitor.service.outbox import Outbox, Outgoing
from monitor.service.pacing import in_chunks
from monitor.service.partitions import Partitions
from monitor.service.stats import Stats
from monitor.service.unscored import MarksReader
from monitor.settings import Settings

SLICE = 0.002
"""s of scoring before the socket, the page and the scrapes get a turn."""
CHECK_INTERVAL = 0.25
_CHECKED_AT_ONCE = 200
_LONG = 4 * TURN
"""Bytes. A message this long is always the last of its turn."""
_RETRY_FLUSH = 0.001
_OWN_MARKS = 1000
"""Messages of our own on `signals` that are remembered, to know them when they come back."""


class Engine:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.stats = Stats()
        self.topics = Topics(settings.prefix)
        self.outbox = Outbox(settings.limits.outbox, settings.alerts.ttl, self.stats)
        self.fleet = Fleet(settings, self.outbox, self.stats)
        self.inbox = Inbox(settings.limits.inbox_bytes, self.fleet.shed)
        self.link: Link | None = None
        """Set while the service is connected and subscribed."""
        self.collectors: list[Collector] = []
        """The metrics of optional parts, which add themselves here."""
        self.recording: Callable[[], dict[str, object]] | None = None
        """Tells how the recorder is doing, if there is one."""
        self._partitions = None
        if settings.partitions:
            self._partitions = Partitions(settings, lambda: self.link is not None)
            self.collectors.append(self._partitions)
        self._own_marks: dict[bytes, None] = {}
        self._message_bytes = settings.limits.message_bytes
        self._max_wait = settings.limits.max_wait
        self._loop = asyncio.get_running_loop()
        self._working = self._retrying = self._closed = False
        self._profile = BusProfile(settings) if settings.profile else None
        if self._profile:
            self.fleet.marking.reader = MarksReader(settings.limits, self._profile.keys)
        if self._profile and self._profile.filters and self._partitions:
            raise InputError("a worker takes only partitioned topics: remove the profile's topic")

    @property
    def subscriptions(self) -> list[tuple[str, int]]:
        if self._partitions:
            return self._partitions.subscriptions(self.topics, "telemetry", "ack")
        # Telemetry at QoS 0: a sample that had to be sent again would be late.
        ours = [(self.topics.of("+", "telemetry"), 0), (self.topics.of("+", "ack"), 1)]
        if self._profile and self._profile.filter:
            return [*ours, (self._profile.filter, 0)]
        return ours

    @property
    def optional_subscriptions(self) -> list[tuple[str, int]]:
        """Second senders'. Access rules that know nothing of them must not stop the service."""
        if self._partitions:
            return self._partitions.subscriptions(self.topics, "signals")
        # At QoS 0 as telemetry is, or a broker could let one overtake the other.
        if self._profile:
            return [(it, 0) for it in self._profile.signal_filters]
        return [(self.topics.of("+", "signals"), 0)]

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained or self._closed:
            return
        if self._own_marks and topic.endswith("/signals") and payload in self._own_marks:
            return
        profile = self._profile
        if profile:
            for vehicle, read in profile.route_signals(topic, payload):
                self.fleet.hear(vehicle, payload, time.perf_counter(), read)
        if profile and (routed := profile.route(topic, payload)) is not None:
            for vehicle, part in routed:
                self._queue(vehicle, part, profile.parser(vehicle, part))
        else:
            vehicle, leaf = self.topics.split(topic)
            if leaf == "telemetry":
                # A profile with a topic of its own leaves the standard one alone.
                parse: Parser = parse_payload
                if profile and not profile.filter:
                    parse = profile.parser(vehicle, payload)
                self._queue(vehicle, payload, parse)
            elif leaf == "signals":
                readers = profile.usual_signals(vehicle, payload) if profile else None
                for read in readers or (parse_signals_payload,):
                    self.fleet.hear(vehicle, payload, time.perf_counter(), read)
            elif leaf == "ack":
                self.fleet.ack(vehicle, payload, time.perf_counter())
        if not self._working:
            self._working = True
            self._loop.call_soon(self._work)

    def mark(self, vehicle: str, marks: dict[str, Any]) -> None:
        """Take labels or a marker as a second sender's, whatever the broker's access rules."""
        self.fleet.hear(vehicle, json.dumps(marks).encode(), time.perf_counter())

    def publish_marks(self, vehicle: str, marks: dict[str, Any]) -> None:
        """Tell other clients, such as `hprs lsl`. The service ignores its own message.

        Readers of signals pass over `t`. Here it makes the message differ from anyone else's.
        """
        payload = json.dumps(marks | {"t": time.time()}).encode()
        self._own_marks[payload] = None
        if len(self._own_marks) > _OWN_MARKS:
            del self._own_marks[next(iter(self._own_marks))]
        topic = self.topics.of(vehicle, "signals")
        self.outbox.put(Outgoing(topic, payload, time.perf_counter(), None))
        self.flush()

    def _queue(self, vehicle: str, payload: bytes, parse: Parser) -> None:
        """What can be refused at a glance never takes up room."""
        fleet, now = self.fleet, time.perf_counter()
        self.stats.received += 1
        if len(payload) > self._message_bytes:
            fleet.telemetry(vehicle, payload, now, parse)
        elif vehicle in fleet.members or fleet.admit(vehicle, payload, now):
            self.inbox.put(vehicle, payload, now, parse, fleet.senders.take(vehicle, now))

    def _break_up(self, vehicle: str, payload: bytes, received: float, parse: Parser) -> bool:
        """Queue a long array's samples one by one, so that others get turns between them."""
        pieces = split_array(payload, self.settings.limits)
        if pieces:
            self.stats.received += len(pieces) - 1
            for piece in reversed(pieces):
                self.inbox.put(vehicle, piece, received, parse, first=True)
        return bool(pieces)

    def _work(self) -> None:
        inbox, fleet = self.inbox, self.fleet
        now = time.perf_counter()
        deadline, too_old = now + SLICE, now - self._max_wait
        try:
            while inbox.messages and not self._closed and time.perf_counter() < deadline:
                vehicle, messages = inbox.next_turn()
                for received, payload, parse, signals in messages:
                    if received < too_old:
                        fleet.shed(vehicle, payload, received, signals)
                        continue
                    if signals:
                        fleet.offer(vehicle, signals)
                    if len(payload) < _LONG or not self._break_up(
                        vehicle, payload, received, parse
                    ):
                        fleet.telemetry(vehicle, payload, received, parse)
                if self.outbox.alerts:
                    self.flush()
            self.flush()
        finally:
            self._working = inbox.messages > 0 and not self._closed
            if self._working:
                self._loop.call_soon(self._work)

    def flush(self) -> None:
        if self.link and self.outbox:
            self.outbox.flush(self.link)
            self.link.send()
            if self.outbox and not self._retrying:
                self._retrying = True
                self._loop.call_later(_RETRY_FLUSH, self._flush_again)

    def _flush_again(self) -> None:
        self._retrying = False
        self.flush()

    async def watch_timeouts(self) -> None:
        """Notice silence, keep alerts from lapsing and evict idle vehicles, until cancelled.

        A stalled service hears nobody, and that is no vehicle's silence. So a drive ends only
        once the vehicle has also gone unheard for as many rounds as fit in `drives.silence`.
        """
        silence = self.settings.drives.silence
        interval = min(CHECK_INTERVAL, self.settings.alerts.ttl / 8)
        rounds = deque([time.perf_counter()], maxlen=max(int(silence / interval) - 1, 1))
        while True:
            await asyncio.sleep(interval)
            now = min(time.perf_counter(), rounds[0] + silence)
            rounds.append(time.perf_counter())
            self.fleet.marking.expire_absent(now)
            self.fleet.senders.forget_silent(now)
            async for names in in_chunks(self.fleet.needing_checks(now), _CHECKED_AT_ONCE):
                for name in names:
                    if name not in self.inbox:
                        self.fleet.check_timeouts(name, now)
                    self.fleet.repeat_alerts(name, rounds[-1])
                self.flush()

    def attach(self, link: Link) -> None:
        self.link = link
        self.stats.connections += 1
        self.fleet.announce_alerts()
        self.flush()

    def detach(self) -> None:
        self.link = None
        self.outbox.link_lost()

    async def close(self) -> None:
        """Stop scoring, end every drive, and wait until the broker has the last messages."""
        self._closed = True
        self.fleet.end_drives()
        self.flush()
        while self.link and (self.outbox or self.link.backlog):  # noqa: ASYNC110
            await asyncio.sleep(_RETRY_FLUSH)
