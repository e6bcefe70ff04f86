"""Sends one message of signals, and makes sure that it arrived."""

import asyncio
import json
import logging
from typing import Any

from monitor.bus.connecting import connected
from monitor.bus.dots import must_rename, without_dots
from monitor.bus.link import RejectedError
from monitor.bus.topics import ONLINE, Topics
from monitor.errors import InputError
from monitor.settings import Settings

log = logging.getLogger(__name__)

_PATIENCE = 2.0
"""s to wait for the echo, and for a status. Access rules drop a message in silence."""


async def send(vehicle: str, signals: dict[str, Any], settings: Settings) -> None:
    """It is sent once and never again, so that a marker cannot double. Raises InputError."""
    if "." in vehicle and await must_rename(settings, wait=False):
        vehicle = without_dots(vehicle)
    topics, payload = Topics(settings.prefix), json.dumps(signals)
    topic = topics.of(vehicle, "signals")
    echoed, online = asyncio.Event(), asyncio.Event()

    def receive(where: str, what: bytes, retained: bool) -> None:
        if where != topic:
            if what == ONLINE.encode():
                online.set()
        elif what == payload.encode() and not retained:
            echoed.set()

    async with connected(settings, receive) as link:
        try:
            await link.listen([(topics.status("+"), 0), (topic, 0)])
        except RejectedError as error:
            raise InputError(f"nothing was sent: {error}") from None
        link.post(topic, payload, qos=1)
        try:
            async with asyncio.timeout(link.timeout):
                await link.drain()
            async with asyncio.timeout(_PATIENCE):
                await echoed.wait()
                await online.wait()
        except TimeoutError:
            if not echoed.is_set():
                raise InputError(
                    f"{link.endpoint} did not pass the message on: "
                    f"its access rules must let this login write and read {topic}"
                ) from None
    if online.is_set():
        return
    doubt = f"{link.endpoint} took the message, but shows no service online at {topics.status('+')}"
    if not await must_rename(settings, wait=False):
        raise InputError(f"{doubt} to keep it: start `hprs serve`, and send it again")
    log.warning("%s; RabbitMQ never does", doubt)  # it gives a wildcard no retained message
