"""Publishes the samples in datagrams, and answers each vehicle's sender."""

import asyncio
import contextlib
import json
import logging
import math
import time
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import State
from monitor.bridges.alert_values import UNKNOWN, AlertValues, status_subscription, subscriptions
from monitor.bridges.udp.counts import Counts
from monitor.bridges.udp.formats import BadDatagramError, Decoder, encode_reply
from monitor.bridges.udp.port import Address, Datagram, Port
from monitor.bridges.udp.samples import SampleReader, Stream
from monitor.bridges.udp.show import Show
from monitor.bus.connecting import stay_connected
from monitor.bus.link import Link
from monitor.bus.plain import as_plain
from monitor.bus.topics import Topics
from monitor.parsing import Problem
from monitor.profiles.model import Profile
from monitor.service.pacing import at_intervals
from monitor.settings import Settings
from monitor.telemetry import VEHICLE_ID, explain_bad_id

log = logging.getLogger(__name__)

_REPLY_INTERVAL = 0.1
_WORK_BUDGET = 0.002
"""s of decoding before alerts and replies get a turn."""
_FIRST_CONNECTION = 1.0
"""s for which the first datagrams wait in the socket for a broker."""
_FIRST_HINT, _NEXT_HINT = 2.0, 30.0
"""s without a datagram after which the log says what to check."""
_NEW_SENDER = 1.0
"""s without a sample after which any readable datagram says where the replies go."""
_MAX_VEHICLES = 1000
_NEEDS = {"drowsiness": "gaze or eyelid"}


@dataclass(slots=True)
class _Vehicle:
    stream: Stream
    alert_values: AlertValues
    address: Address | None
    heard_at: float = -math.inf
    sampled_at: float = -math.inf
    is_answered: bool = False
    alerts: list[float] | None = None
    """As in its last reply."""


class Bridge:
    def __init__(
        self,
        port: Port,
        profile: Profile,
        settings: Settings,
        counts: Counts,
        *,
        vehicle: str | None = None,
        reply_to: Address | None = None,
        show: Show | None = None,
    ) -> None:
        self._port, self._profile, self._settings, self._counts = port, profile, settings, counts
        self._reply_to, self._show, self._chosen = reply_to, show, vehicle
        self._decoder = Decoder(profile, settings.limits)
        self._reader = SampleReader(profile, settings, vehicle, counts)
        self._topics = Topics(settings.prefix)
        self._names = profile.reply.values if profile.reply else ()
        self._kinds = [name for name in self._names if name != "hprs"]
        self._vehicles: dict[str, _Vehicle] = {}
        self._link: Link | None = None
        self._connected, self._next_turn = asyncio.Event(), False
        self._unix_offset = time.time() - time.perf_counter()
        self._hint_at = math.inf
        self._admit(self._reader.default_vehicle)

    async def run(self, bus: Settings, *, is_own_service: bool) -> None:
        """Until cancelled. Datagrams are read and answered even while there is no broker."""
        loop = asyncio.get_running_loop()
        optional = [status_subscription(bus)] if self._names else []
        if not is_own_service:  # ours logs its errors itself
            optional.append((self._topics.of("+", "errors"), 0))
        on_the_bus = stay_connected(
            bus,
            self._session,
            topics=subscriptions(bus, "+") if self._names else (),
            optional=optional,
            on_message=self._receive,
        )
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(on_the_bus, name="udp bus")
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._connected.wait(), _FIRST_CONNECTION)
            log.info("listening for UDP on %s", self._port.name)
            self._hint_at = time.perf_counter() + _FIRST_HINT
            loop.add_reader(self._port.socket, self._read)
            try:
                async for _ in at_intervals(_REPLY_INTERVAL):
                    self._tick(time.perf_counter())
            finally:
                loop.remove_reader(self._port.socket)
                self._forget()  # so that the last reply is no all clear

    async def _session(self, link: Link) -> None:
        self._link = link
        self._connected.set()
        try:
            await link.lost()
        finally:
            self._forget()

    def _forget(self) -> None:
        self._link = None
        for vehicle in self._vehicles.values():
            vehicle.alert_values.forget()
            self._answer(vehicle)

    def _read(self) -> None:
        self._port.read()
        if not self._next_turn:
            self._work()

    def _work(self) -> None:
        until, self._next_turn = time.perf_counter() + _WORK_BUDGET, False
        while datagram := self._port.take():
            self._take(datagram)
            if time.perf_counter() > until:
                self._next_turn = True
                asyncio.get_running_loop().call_soon(self._work)
                break
        if self._link:
            self._link.send()

    def _take(self, datagram: Datagram) -> None:
        self._hint_at = datagram.arrival + _NEXT_HINT
        try:
            records = self._decoder.records(datagram.data)
        except BadDatagramError as error:
            self._counts.add_fault(error.sort, str(error))
            if self._show:
                self._show.undecoded(datagram)
            return
        for record in records:
            name = self._reader.vehicle_of(record)
            if vehicle := self._vehicles.get(name) or self._admit(name):
                self._take_record(record, vehicle, datagram)

    def _take_record(self, record: dict[str, Any], vehicle: _Vehicle, datagram: Datagram) -> None:
        now = vehicle.heard_at = datagram.arrival
        sample, signals = self._reader.read(record, vehicle.stream, now + self._unix_offset)
        if not self._reply_to and (sample or now - vehicle.sampled_at > _NEW_SENDER):
            vehicle.address = datagram.sender
        if self._show:
            self._show.decoded(record, vehicle.stream.vehicle, sample)
        if sample:
            vehicle.sampled_at = now
            if self._post(vehicle, "telemetry", sample.to_json()):
                self._counts.samples += 1
                vehicle.alert_values.sent(sample)
        elif signals:
            self._post(vehicle, "signals", json.dumps(signals))

    def _post(self, vehicle: _Vehicle, leaf: str, payload: str) -> bool:
        if (link := self._link) is None:
            self._counts.add_fault("without a broker", "samples are dropped until there is one")
            return False
        if not link.has_room:
            link.send()
        if not link.has_room:
            self._counts.add_fault("shed", "the broker does not keep up, so samples are dropped")
            return False
        link.post(self._topics.of(vehicle.stream.vehicle, leaf), as_plain(payload))
        return True

    def _admit(self, name: str) -> _Vehicle | None:
        if not VEHICLE_ID.fullmatch(name):
            self._counts.add_fault("bad vehicle id", explain_bad_id(name))
        elif len(self._vehicles) > (limit := min(self._settings.limits.vehicles, _MAX_VEHICLES)):
            self._counts.add_fault("too many vehicles", f"{name} is beyond the limit of {limit:,}")
        else:
            stream, alert_values = self._reader.new_stream(name), AlertValues(name, self._settings)
            self._vehicles[name] = _Vehicle(stream, alert_values, self._reply_to)
        return self._vehicles.get(name)

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        name, leaf = self._topics.split(topic)
        if leaf == "status":
            concerned = list(self._vehicles.values())
        else:
            concerned = [self._vehicles[name]] if name in self._vehicles else []
        for vehicle in concerned:
            if leaf == "errors":
                with contextlib.suppress(ValidationError):
                    log.warning("%s: %s", name, Problem.model_validate_json(payload).message)
                continue
            vehicle.alert_values.receive(topic, payload, retained)
            if vehicle.is_answered and vehicle.alert_values.current(self._kinds) != vehicle.alerts:
                self._answer(vehicle)

    def _answer(self, vehicle: _Vehicle) -> None:
        if vehicle.is_answered and vehicle.address:
            values = vehicle.alert_values.current(self._names)
            self._port.send(encode_reply(values, self._profile), vehicle.address)
            pairs = zip(self._names, values, strict=True)
            vehicle.alerts = [value for name, value in pairs if name != "hprs"]

    def _tick(self, now: float) -> None:
        for name, vehicle in list(self._vehicles.items()):
            is_gone = now - vehicle.heard_at > self._settings.limits.evict_after
            if is_gone and name != self._reader.default_vehicle:
                del self._vehicles[name]
        if self._names:
            self._choose_whom_to_answer()
            for vehicle in self._vehicles.values():
                self._answer(vehicle)
                self._explain_unknowns(vehicle, now)
        if self._show:
            self._show.tick(now)
        if now >= self._hint_at:
            self._hint_at = now + _NEXT_HINT
            advice = (
                "For a sender on another machine, use --listen 0.0.0.0:PORT"
                if self._port.is_local
                else "Check that the firewall lets UDP in"
            )
            log.info(
                "nothing arrives on %s. Check that the simulator runs, with its UDP output "
                "switched on and aimed at this port. %s",
                self._port.name,
                advice,
            )

    def _choose_whom_to_answer(self) -> None:
        """A reply does not name its vehicle, so each address hears of just one.

        That is the one that the user chose, or else the first that has sent and is not gone.
        """

        def comes_last(vehicle: _Vehicle) -> bool:
            return vehicle.heard_at == -math.inf and vehicle.stream.vehicle != self._chosen

        taken: set[Address] = set()
        for vehicle in sorted(self._vehicles.values(), key=comes_last):
            vehicle.is_answered = vehicle.address is not None and vehicle.address not in taken
            if vehicle.address and vehicle.is_answered:
                taken.add(vehicle.address)
            elif vehicle.address and vehicle.heard_at > -math.inf:
                self._counts.advise(
                    "several vehicles share one address for replies, which tell of the first "
                    "alone; choose it with --vehicle"
                )

    def _explain_unknowns(self, vehicle: _Vehicle, now: float) -> None:
        alert_values = vehicle.alert_values
        if vehicle.is_answered and (state := alert_values.state) and state.status == "live":
            if "takeover" in self._kinds and not _may_take_over(state, self._settings):
                self._counts.advise(
                    "takeover is 0 in the reply, and cannot be raised while so few of the score's "
                    "conditions are known; send traffic, lanes or visibility"
                )
            for name in self._kinds:
                if not alert_values.is_watched(name, state, now):
                    kind = KINDS[name]
                    why = f"the input has no {_NEEDS.get(name, kind.needs)}"
                    if not kind.enabled(self._settings):
                        why = f"{kind.section}.enabled is false"
                    self._counts.advise(f"{name} is {UNKNOWN} in the reply while {why}")


def _may_take_over(state: State, settings: Settings) -> bool:
    """Whether the known conditions, all at their worst, or the driver could raise a takeover."""
    known = sum(effect is not None for effect in state.conditions.values())
    is_in_reach = known * settings.scoring.weight_reduced <= settings.scoring.opportunistic_above
    return is_in_reach or state.driver is not None or settings.alerts.takeover_after_warning > 0
