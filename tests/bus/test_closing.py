"""The embedded broker at the service's end."""

import asyncio
import contextlib

from monitor import Settings
from monitor.bus.broker import embedded_broker
from tests.support.tools import free_port

CONNECT = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01a"
SUBSCRIBE, PUBLISH = b"\x82\x06\x00\x01\x00\x01t\x01", b"\x32\x06\x00\x01t\x00\x07x"
PING, PONG, CONFIRMATION = b"\xc0\x00", b"\xd0\x00", b"\x40\x02\x00\x01"


async def test_it_stays_until_a_subscriber_has_confirmed_its_last_message():
    stack = contextlib.AsyncExitStack()
    port = await stack.enter_async_context(embedded_broker(Settings(port=free_port())))
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(CONNECT + SUBSCRIBE + PUBLISH + PING)
    await reader.readuntil(PONG)
    closing = asyncio.create_task(stack.aclose())
    for _ in range(5):
        writer.write(PING)
        assert await reader.read(2) == PONG
    writer.write(CONFIRMATION)
    assert await reader.read() == b""
    await closing
    writer.close()
