"""The service as a whole: what starts, in which order, and how it ends."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Coroutine
from typing import Any

import aiomqtt

from monitor.bus.broker import embedded_broker
from monitor.bus.connecting import stay_connected
from monitor.bus.dots import warn_of_dots
from monitor.bus.endpoint import authority, endpoints, reachable
from monitor.bus.link import Link
from monitor.bus.topics import OFFLINE, ONLINE, instance_name
from monitor.service.engine import Engine
from monitor.settings import Settings
from monitor.web.server import http_server

log = logging.getLogger(__name__)

_GOODBYE = 2.0
"""s that the last alerts and the status may take at exit."""


@contextlib.asynccontextmanager
async def service(settings: Settings) -> AsyncIterator[Engine]:
    """Run the service for the length of the block. Its engine's settings hold the ports in use."""
    async with contextlib.AsyncExitStack() as stack:
        if settings.broker:
            endpoints(settings)  # a bad URL or certificate should stop us before anything starts
        else:
            port = await stack.enter_async_context(embedded_broker(settings))
            settings = settings.model_copy(update={"port": port})

        engine = Engine(settings)
        if settings.record:
            from monitor.service.recorder import recording  # mcap is slow to import

            await stack.enter_async_context(recording(engine, settings.record))
        http_port = await stack.enter_async_context(http_server(engine))
        engine.settings = settings = settings.model_copy(update={"http_port": http_port})
        if not settings.broker:
            log.info("embedded broker on mqtt://%s", authority(settings.host, settings.port))
        log.info("live page on http://%s/", authority(reachable(settings.http_host), http_port))

        async with asyncio.TaskGroup() as tasks:
            running = [
                tasks.create_task(_stay_on_the_bus(engine), name="bus"),
                tasks.create_task(engine.watch_timeouts(), name="timeouts"),
            ]
            try:
                yield engine
            finally:
                await _finish_even_if_cancelled(_say_goodbye(engine))
                for task in running:
                    task.cancel()


async def _stay_on_the_bus(engine: Engine) -> None:
    instance = instance_name(engine.settings)
    status = engine.topics.status(instance)

    async def session(link: Link) -> None:
        try:
            engine.attach(link)
            link.post(status, ONLINE, qos=1, retain=True)
            await link.lost()
        finally:
            engine.detach()

    if engine.settings.broker and not engine.settings.partitions:
        await warn_of_dots(engine.settings, f"hprs-{instance}")
    await stay_connected(
        engine.settings,
        session,
        topics=engine.subscriptions,
        optional=engine.optional_subscriptions,
        on_message=engine.receive,
        client_id=f"hprs-{instance}",
        will=aiomqtt.Will(status, OFFLINE, qos=1, retain=True),
    )


async def _finish_even_if_cancelled(work: Coroutine[Any, Any, None]) -> None:
    """A second signal cancels us again, and so does a failing task group from Python 3.13 on."""
    task = asyncio.create_task(work)
    while not task.done():
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.wait([task])
    task.result()


async def _say_goodbye(engine: Engine) -> None:
    with contextlib.suppress(TimeoutError, aiomqtt.MqttError):
        async with asyncio.timeout(_GOODBYE):
            await engine.close()
            if engine.link:
                status = engine.topics.status(instance_name(engine.settings))
                engine.link.post(status, OFFLINE, qos=1, retain=True)
                await engine.link.drain()
