"""Dots in vehicle ids. RabbitMQ takes one for a topic level, and NATS 2.9 drops the client."""

import asyncio
import contextlib
import logging
import secrets
import zlib
from typing import Any

import aiomqtt

from monitor.bus.connecting import connected, stay_connected
from monitor.bus.link import Link, RejectedError
from monitor.settings import Settings
from monitor.telemetry import VEHICLE_ID

log = logging.getLogger(__name__)

_ROOT = "hprs-probe"
"""Outside the prefix, so that those who listen to all of it hear nothing new."""
_ECHO = 1.0
"""s to wait for an echo once the broker has the message. Access rules may drop it in silence."""


def without_dots(vehicle: str) -> str:
    """A likeness of the id, with a checksum that keeps a.b apart from a_b."""
    if "." not in vehicle or not VEHICLE_ID.fullmatch(vehicle):
        return vehicle
    return f"{vehicle.replace('.', '_')[:55]}-{zlib.crc32(vehicle.encode()):08x}"


def rename_objects(sample: dict[str, Any]) -> None:
    """An object's id may name a vehicle, which a brake_ahead is then sent to."""
    for other in sample.get("objects") or ():
        if isinstance(other.get("id"), str):
            other["id"] = without_dots(other["id"])


async def must_rename(settings: Settings, *, wait: bool) -> bool:
    """Whether a publisher has to send its ids `without_dots`. The log says why."""
    probe = await _probe(settings, wait=wait)
    if probe.fault:
        log.warning("%s, so an id like car.1 is sent as %s", probe.fault, without_dots("car.1"))
    elif not probe.answered:
        log.info(
            "ids keep their dots, as the broker did not echo %s/#; on RabbitMQ or NATS, allow that",
            _ROOT,
        )
    return bool(probe.fault)


async def name_on_the_bus(vehicle: str, settings: Settings, *, wait: bool = False) -> str:
    rename = "." in vehicle and await must_rename(settings, wait=wait)
    return without_dots(vehicle) if rename else vehicle


async def warn_of_dots(settings: Settings, client_id: str) -> None:
    """For the service, which never gets such a vehicle's messages. Waits for a broker."""
    if fault := (await _probe(settings, wait=True, client_id=client_id)).fault:
        log.warning("%s, so a vehicle with a dot in its id is never heard; use _ instead", fault)


class _Probe:
    """Sends itself a plain topic, which shows that it may, and then one with a dot."""

    def __init__(self) -> None:
        self.fault: str | None = None
        self.answered = False
        self._root = f"{_ROOT}/{secrets.token_hex(6)}"
        self._echoes: asyncio.Queue[str] = asyncio.Queue()

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        self._echoes.put_nowait(topic)

    async def run(self, link: Link) -> None:
        with contextlib.suppress(aiomqtt.MqttError, RejectedError, TimeoutError):
            await link.listen([(f"{self._root}/#", 0)])
            await self._echo(link, "plain")
            try:
                if not (await self._echo(link, "a.b")).endswith("/a.b"):
                    self.fault = f"{link.endpoint} takes a dot for a topic level, as RabbitMQ does"
            except aiomqtt.MqttError:
                self.fault = f"{link.endpoint} drops a client for a dot in a topic, as NATS does"
            self.answered = True

    async def _echo(self, link: Link, level: str) -> str:
        await link.post_and_wait(f"{self._root}/{level}", "{}")
        async with asyncio.timeout(_ECHO):
            return await self._echoes.get()


async def _probe(settings: Settings, *, wait: bool, client_id: str | None = None) -> _Probe:
    """On a connection of its own, which the broker may drop, and before the real one: some
    brokers allow a login only one."""
    probe = _Probe()
    if wait:
        await stay_connected(
            settings, probe.run, topics=(), on_message=probe.receive, client_id=client_id
        )
    else:
        async with connected(settings, probe.receive) as link:
            await probe.run(link)
    await asyncio.sleep(settings.mqtt.min_connect_interval)
    return probe
