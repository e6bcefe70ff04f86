"""Puts LSL streams on the bus as one vehicle, and that vehicle's alerts and state on LSL."""

import asyncio
import contextlib
import logging
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pydantic_core import to_json

from monitor.bridges.alert_values import NAMES, AlertValues, status_subscription, subscriptions
from monitor.bridges.lsl.inlets import GONE, Directory, Inlet
from monitor.bridges.lsl.outlets import Outlets
from monitor.bridges.lsl.readers import Content, Reader, TelemetryReader, reader_for
from monitor.bus.connecting import stay_connected
from monitor.bus.dots import name_on_the_bus
from monitor.bus.link import Link
from monitor.bus.plain import as_plain
from monitor.bus.topics import Topics
from monitor.errors import InputError, quoted
from monitor.marks import MAX_MARKERS
from monitor.parsing import parse_payload, parse_signals_payload
from monitor.profiles.model import Profile
from monitor.settings import Settings

log = logging.getLogger(__name__)

_STATE_INTERVAL = 0.1
_LONGEST_WAIT = 0.1
"""s for one pull, after which the signals that hold until they change are sent again."""


class Bridge:
    """Each stream has a task and a thread of its own, and lives on while the broker is gone."""

    def __init__(
        self, streams: Sequence[str], vehicle: str, profile: Profile, settings: Settings
    ) -> None:
        self.samples = self.markers = self.unsent = 0
        self._streams, self._profile, self._settings = streams, profile, settings
        self._topics = Topics(settings.prefix)
        self._alert_values = AlertValues(vehicle, settings)
        self._directory, self._outlets = Directory(), Outlets(vehicle, NAMES)
        self._link: Link | None = None
        self._telemetry_from: str | None = None
        self._last_values: list[float] = []
        self._waiting_markers: deque[str] = deque(maxlen=MAX_MARKERS)
        self._own_marked: deque[bytes] = deque(maxlen=1000)
        """Our messages with markers, which the broker is about to send back to us."""

    async def run(self, bus: Settings) -> None:
        """Until it is cancelled, on the broker that `bus` names. It waits for that one."""
        vehicle = await name_on_the_bus(self._alert_values.vehicle, bus, wait=True)
        self._alert_values.vehicle = vehicle
        with_markers = [(self._topics.of(vehicle, leaf), 0) for leaf in ("signals", "telemetry")]
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_pushing_state(), name="state")
                for name in self._streams:
                    tasks.create_task(self._follow(name), name=name)
                await stay_connected(
                    bus,
                    self._session,
                    topics=subscriptions(bus, vehicle),
                    optional=[status_subscription(bus), *with_markers],
                    on_message=self._receive,
                )
        finally:
            self._alert_values.forget()
            self._push_state()
            self._outlets.end_episodes()

    async def _session(self, link: Link) -> None:
        self._link = link
        try:
            await link.lost()
        finally:
            self._link = None
            self._alert_values.forget()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        leaf = self._topics.split(topic)[1]
        if leaf in ("signals", "telemetry"):
            if not retained and b"marker" in payload.lower():
                self._pass_on_markers(leaf, payload)
            return
        if alert := self._alert_values.receive(topic, payload, retained):
            self._outlets.push_alert(alert)
        if self._alert_values.current(NAMES[1:]) != self._last_values[1:]:
            self._push_state()

    def _pass_on_markers(self, leaf: str, payload: bytes) -> None:
        """Those of other senders. Ours went out when they came, with their own time stamps."""
        if payload in self._own_marked:
            self._own_marked.remove(payload)
            return
        limits = self._settings.limits
        if leaf == "signals":
            markers = [parse_signals_payload(payload, limits).values.get("marker")]
        else:
            markers = [it.sample.marker for it in parse_payload(payload, limits) if it.sample]
        for marker in filter(None, markers):
            self._outlets.push_event(marker)

    async def _keep_pushing_state(self) -> None:
        while True:
            self._push_state()
            self._outlets.end_episodes(silent_for=self._settings.alerts.ttl)
            self._send_markers()
            await asyncio.sleep(_STATE_INTERVAL)

    def _push_state(self) -> None:
        self._last_values = self._alert_values.current(NAMES)
        self._outlets.push_state(self._last_values)

    async def _follow(self, name: str) -> None:
        """Reads the stream of this name, and the next one whenever it ends."""
        with ThreadPoolExecutor(1, "lsl") as thread:  # leaving it waits for a pull under way
            while True:
                info = await self._directory.find(name)
                with contextlib.suppress(*GONE):
                    await self._read(info, thread)
                log.warning("the stream %s has ended, or does not answer", quoted(name))
                self._directory.note_failure(info)

    async def _read(self, info: Any, thread: ThreadPoolExecutor) -> None:
        """Returns if another stream has taken its place."""
        loop, name = asyncio.get_running_loop(), info.name()
        inlet = await loop.run_in_executor(thread, Inlet, info)
        is_alone, most = len(self._streams) == 1, self._settings.limits.samples
        reader = reader_for(inlet.description, self._profile, self._settings, is_alone=is_alone)
        self._admit(name, reader)
        while True:
            chunk = await loop.run_in_executor(thread, inlet.pull, _LONGEST_WAIT, most)
            if chunk.stamps:
                pulled_at = time.perf_counter()
                content = reader.read(chunk.samples, chunk.stamps)
                content.signals = reader.standing | content.signals
                self._send(content, chunk.offset)
                await asyncio.sleep(pulled_at + reader.pause - time.perf_counter())
            elif info.uid() in (uids := [it.uid() for it in self._directory.named(name)]):
                self._send(Content(signals=reader.standing), 0)
            elif uids:  # its machine went down without closing the connection, and is back
                return

    def _admit(self, name: str, reader: Reader) -> None:
        if isinstance(reader, TelemetryReader):
            if self._telemetry_from not in (None, name):
                raise InputError(
                    f"both {quoted(self._telemetry_from)} and {quoted(name)} give speed, and a "
                    "vehicle has one stream of telemetry. Name it in the profile, as in "
                    f"fields.speed = {quoted(name + '.speed')}"
                )
            self._telemetry_from = name
        log.info("the stream %s gives %s", quoted(name), reader.gives)

    def _send(self, content: Content, offset: float) -> None:
        for marker, stamp in content.markers:
            self._outlets.push_event(marker, stamp + offset)
            if len(self._waiting_markers) == MAX_MARKERS:
                log.warning("a marker did not reach the bus: over %d waited", MAX_MARKERS)
            self._waiting_markers.append(marker)
            self.markers += 1
            self._send_markers()
        if content.signals:
            # In a message, a null ttc says that nothing is closing, and an empty one is unknown.
            unknown_ttc = {"ttc": ""} if content.signals.get("ttc", 0) is None else {}
            self._post("signals", to_json(content.signals | unknown_ttc, inf_nan_mode="null"))
        if content.samples:
            self._send_samples(content, offset)

    def _send_samples(self, content: Content, offset: float) -> None:
        texts = [sample.to_json() for sample, _ in content.samples]
        payload = (texts[0] if len(texts) == 1 else f"[{','.join(texts)}]").encode()
        if is_sent := self._post("telemetry", payload):
            self.samples += len(texts)
        else:
            self.unsent += len(texts)
            log.warning("samples are left out, as the broker is gone or does not keep up")
        for sample, stamp in content.samples:
            if is_sent:
                self._alert_values.sent(sample)
                self._outlets.note_sample(sample.t, stamp + offset)
            if sample.marker:
                self._outlets.push_event(sample.marker, stamp + offset)
                self.markers += 1
                if not is_sent:
                    self._waiting_markers.append(sample.marker)

    def _send_markers(self) -> None:
        waiting = self._waiting_markers
        while waiting and self._post("signals", to_json({"marker": waiting[0]}), qos=1):
            waiting.popleft()

    def _post(self, leaf: str, payload: bytes, qos: int = 0) -> bool:
        if not (self._link and self._link.has_room):
            return False
        payload = as_plain(payload)
        if b'"marker":' in payload:
            self._own_marked.append(payload)
        self._link.post(self._topics.of(self._alert_values.vehicle, leaf), payload, qos)
        return True
