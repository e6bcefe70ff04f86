"""The embedded broker and other people's clients."""

import asyncio
import contextlib
import ssl
import time

import pytest

from monitor import Settings
from monitor.bus import greeting
from monitor.bus.broker import embedded_broker
from tests.support.tools import tool


@pytest.fixture
async def port():
    async with embedded_broker(Settings(port=0)) as port:
        yield port


def text(value):
    return len(value).to_bytes(2) + value.encode()


class Client:
    """Speaks MQTT 3.1.1 byte by byte, and nothing that the test does not say."""

    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def send(self, kind, body=b""):
        self.writer.write(bytes([kind, len(body)]) + body)

    async def packet(self):
        async with asyncio.timeout(5):
            kind, length = await self.reader.readexactly(2)
            return kind, await self.reader.readexactly(length)

    async def subscribe(self, topic, qos):
        self.send(0x82, b"\0\1" + text(topic) + bytes([qos]))
        assert await self.packet() == (0x90, bytes([0, 1, qos]))

    def publish(self, topic, qos=0, *, retain=False):
        self.send(0x30 | qos << 1 | retain, text(topic) + (b"\0\1" if qos else b"") + b"hi")

    async def message(self):
        kind, body = await self.packet()
        assert kind >> 4 == 3
        return body[2 : 2 + body[1]].decode(), kind >> 1 & 3

    async def rest(self):
        return await asyncio.wait_for(self.reader.read(), 5)


@pytest.fixture
async def dial(port):
    with contextlib.ExitStack() as stack:

        async def dial(name=None, *, clean=True, keepalive=0, will=None):
            client = Client(*await asyncio.open_connection("127.0.0.1", port))
            stack.callback(client.writer.close)
            if name:
                flags = clean << 1 | (0x0C if will else 0)
                last = text(will) + text("gone") if will else b""
                client.send(
                    0x10, text("MQTT") + bytes([4, flags, 0, keepalive]) + text(name) + last
                )
                kind, (client.resumed, code) = await client.packet()
                assert (kind, code) == (0x20, 0)
            return client

        yield dial


@pytest.mark.parametrize(("version", "name"), [("mqttv5", "MQTT 5;"), ("mqttv31", "MQTT 3.1;")])
async def test_another_version_is_refused_in_words_that_it_knows(lab, port, caplog, version, name):
    address = ("-h", "127.0.0.1", "-p", port)
    client = lab.start(tool("mosquitto_pub"), *address, "-V", version, "-t", "t", "-m", "hi")
    assert await asyncio.to_thread(client.wait, 5) != 0
    assert "protocol version" in client.output.lower()
    assert f"it speaks {name} set it to MQTT 3.1.1" in caplog.text


@pytest.mark.parametrize(
    ("hello", "reply", "why"),
    [
        (b"GET /mqtt HTTP/1.1\r\nUpgrade: websocket\r\n\r\n", b"HTTP/1.1 400", "WebSocket"),
        (b'{"t": 0, "speed": 1}', b"", "does not speak MQTT"),
        (b"\x10\xff\xff\xff\x7f", b"", "longer than"),
        (b"\x10\x20\x00", b"", "no whole CONNECT"),
        (b"", b"", "no whole CONNECT"),
    ],
)
async def test_a_stranger_is_turned_away(dial, caplog, monkeypatch, hello, reply, why):
    monkeypatch.setattr(greeting, "PATIENCE", 0.2)
    client = await dial()
    client.writer.write(hello)
    assert (await client.rest())[:12] == reply
    assert why in caplog.text


async def test_a_tls_client_is_turned_away(port, caplog):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with pytest.raises((ConnectionResetError, ssl.SSLError)):
        await asyncio.wait_for(asyncio.open_connection("127.0.0.1", port, ssl=tls), 5)
    assert "it speaks TLS" in caplog.text


async def test_a_frozen_client_is_dropped_and_one_that_pings_is_not(dial):
    listener, lively = await dial("listener"), await dial("lively", keepalive=1, will="will/lively")
    await listener.subscribe("will/+", 0)
    since = time.perf_counter()
    frozen = await dial("frozen", keepalive=1, will="will/frozen")
    frozen.writer.write(b"\x30\x20half a packet")
    will = asyncio.create_task(listener.message())
    while not will.done():
        lively.send(0xC0)
        assert await lively.packet() == (0xD0, b"")
        await asyncio.wait([will], timeout=0.2)
    assert will.result() == ("will/frozen", 0)
    assert time.perf_counter() - since >= 1.5
    assert await frozen.rest() == b""


@pytest.mark.parametrize("topic", ["a/+", "#", "$SYS/a", ""])
async def test_a_forbidden_topic_ends_the_connection_with_its_will(dial, topic):
    listener, client = await dial("listener"), await dial("client", will="will")
    await listener.subscribe("will", 1)
    client.publish(topic)
    assert await listener.message() == ("will", 1)


@pytest.mark.parametrize("sent", [0, 1])
@pytest.mark.parametrize("wanted", [0, 1, 2])
async def test_messages_come_at_the_lower_qos(dial, sent, wanted):
    sender, early, late = [await dial(name) for name in ("sender", "early", "late")]
    await early.subscribe("t", 0 if wanted else 1)
    await early.subscribe("t", wanted)
    sender.publish("t", sent, retain=True)
    assert await early.message() == ("t", min(sent, wanted))
    await late.subscribe("t", wanted)
    assert await late.message() == ("t", min(sent, wanted))


@pytest.mark.parametrize("was_clean", [False, True])
async def test_a_persistent_client_replaces_its_old_connection(dial, was_clean):
    other, old = await dial("other"), await dial("car", clean=was_clean, will="will/old")
    await other.subscribe("will/+", 0)
    await old.subscribe("down", 0)
    new = await dial("car", clean=False, will="will/new")
    assert await old.rest() == b""
    assert await other.message() == ("will/old", 0)
    assert new.resumed == (not was_clean)
    if was_clean:
        await new.subscribe("down", 0)
    other.publish("down")
    assert await new.message() == ("down", 0)
    new.publish("will/not")
    assert await other.message() == ("will/not", 0)
