"""Sends one message of signals, makes sure that it arrived, and finds out who drives."""

import asyncio
import contextlib
import json
import logging
from typing import Any

from monitor.bridges.mark_report import Overview, ask_services
from monitor.bus.connecting import connected
from monitor.bus.dots import must_rename
from monitor.bus.link import RejectedError
from monitor.bus.topics import ONLINE, Topics
from monitor.errors import InputError
from monitor.settings import Settings
from monitor.telemetry import VEHICLE_ID

log = logging.getLogger(__name__)

_TIMEOUT = 2.0
"""s to wait for the echo, and for a status. Access rules drop a message in silence."""
_STATES = 2.5
"""So many of a state's intervals are listened to, for the vehicles that drive."""


async def send(vehicle: str, signals: dict[str, Any], settings: Settings) -> set[str]:
    """It is sent once and never again, so that a marker cannot double. Raises InputError.

    Returns the names of the services that are online.
    """
    topics, payload = Topics(settings.prefix), json.dumps(signals)
    topic = topics.of(vehicle, "signals")
    echoed, online = asyncio.Event(), asyncio.Event()
    instances: set[str] = set()

    def receive(where: str, what: bytes, retained: bool) -> None:
        if where != topic:
            if what == ONLINE.encode():
                instances.add(topics.split(where)[0])
                online.set()
        elif what == payload.encode() and not retained:
            echoed.set()

    async with connected(settings, receive) as link:
        try:
            await link.listen([(topics.status("+"), 0), (topic, 0)])
        except RejectedError as error:
            raise InputError(f"nothing was sent: {error}") from None
        try:
            await link.post_and_wait(topic, payload)
            async with asyncio.timeout(_TIMEOUT):
                await echoed.wait()
                await online.wait()
        except TimeoutError:
            if not echoed.is_set():
                raise InputError(
                    f"{link.endpoint} did not pass the message on: "
                    f"its access rules must let this login write and read {topic}"
                ) from None
    if online.is_set():
        return instances
    doubt = f"{link.endpoint} took the message, but shows no service online at {topics.status('+')}"
    if not await must_rename(settings, wait=False):
        raise InputError(f"{doubt} to keep it: start `hprs serve`, and send it again")
    log.warning("%s; RabbitMQ never does", doubt)  # it gives a wildcard no retained message
    return instances


async def overview(vehicle: str, instances: set[str], settings: Settings) -> Overview | None:
    """From the services themselves, or else from the states on the bus, if it may read them."""
    if answer := await asyncio.to_thread(ask_services, instances, vehicle, settings):
        return answer
    topics, driving, is_seen = Topics(settings.prefix), set[str](), asyncio.Event()

    def receive(topic: str, payload: bytes, retained: bool) -> None:
        if VEHICLE_ID.fullmatch(name := topics.split(topic)[0]) and b'"stale"' not in payload:
            driving.add(name)
            if name == vehicle:
                is_seen.set()

    async with connected(settings, receive) as link:
        try:
            await link.listen([(topics.of("+", "state"), 0)])
        except RejectedError:
            return None
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(min(_STATES * settings.state_interval, _TIMEOUT)):
                await is_seen.wait()
    return Overview(driving=driving, known=driving)
