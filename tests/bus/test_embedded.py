"""The embedded broker's own refusals and limits. The standard's rules are in test_conformance."""

import asyncio
import ssl
import time

import pytest

from monitor import Settings
from monitor.bus import connect_packet, sessions
from monitor.bus.broker import embedded_broker
from monitor.bus.wire import Message
from tests.bus.raw_client import dialling, publish
from tests.support.tools import tool


@pytest.fixture
async def port():
    async with embedded_broker(Settings(port=0)) as port:
        yield port


@pytest.fixture
async def dial(port):
    with dialling(port) as dial:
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
    monkeypatch.setattr(connect_packet, "TIMEOUT", 0.2)
    client = await dial()
    client.writer.write(hello)
    assert (await client.rest())[:12] == reply
    assert why in caplog.text


async def test_a_tls_client_is_turned_away(port, caplog):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    with pytest.raises((ConnectionResetError, ssl.SSLError)):
        await asyncio.wait_for(asyncio.open_connection("127.0.0.1", port, ssl=tls), 5)
    assert "it speaks TLS" in caplog.text


async def test_a_client_frozen_within_a_packet_is_dropped_at_one_and_a_half_keepalives(dial):
    listener = await dial("listener")
    await listener.subscribe("will")
    since = time.perf_counter()
    frozen = await dial("frozen", keepalive=1, will="will")
    frozen.send(b"\x30\x20half a packet")
    assert (await listener.message()).topic == "will"
    assert time.perf_counter() - since >= 1.5
    assert await frozen.rest() == b""


@pytest.mark.parametrize("topic", ["a/+", "#", "$SYS/a", ""])
async def test_a_forbidden_topic_ends_the_connection_and_the_log_says_why(dial, caplog, topic):
    client = await dial("client")
    client.send(publish(topic))
    assert await client.rest() == b""
    assert f"the topic {topic!r}; publish to one without" in caplog.text


async def test_what_was_read_counts_although_the_client_cannot_take_the_answers(dial):
    listener, client = await dial("listener"), await dial("client", will="will")
    await listener.subscribe("#")
    client.send(*(publish("t", qos=1, id=id) for id in range(1, 501)))
    client.reset()
    assert [(await listener.message()).topic for _ in range(501)] == ["t"] * 500 + ["will"]


async def test_a_burst_does_not_hold_up_another_client(dial):
    listener, busy, other = await dial("listener"), await dial("busy"), await dial("other")
    await listener.subscribe("#")
    busy.send(*[publish("sample")] * 2000)
    other.send(publish("alert"))
    assert [(await listener.message()).topic for _ in range(2001)].index("alert") < 200


@pytest.mark.parametrize(("size", "kept"), [(2, sessions.MAX_UNCONFIRMED), (1_000_000, 8)])
async def test_a_client_that_is_away_is_kept_only_the_newest_messages(dial, caplog, size, kept):
    away, sender = await dial("away", clean=False), await dial("sender")
    await away.subscribe("t", 1)
    await away.leave()
    for number in range(kept + 3):
        await sender.publish("t", number.to_bytes(size), 1)
    messages = await (await dial("away", clean=False)).messages()
    assert [int.from_bytes(it.payload) for it in messages] == list(range(3, kept + 3))
    assert caplog.text.count("dropping the oldest messages for 'away'") == 1


async def test_the_session_longest_away_is_forgotten_first(dial, monkeypatch):
    monkeypatch.setattr(sessions, "MAX_AWAY", 2)
    for name in "abac":
        await (await dial(name, clean=False)).leave()
    assert [(await dial(name, clean=False)).resumed for name in "abc"] == [True, False, True]


def test_packet_ids_wrap_around_past_zero_and_past_one_in_use():
    written, session = [], sessions.Session("c", 1 << 20, clean=True)
    session.attach(written.append)
    for _ in range(0x10000):
        session.deliver(Message("t", b"", 1, retain=False), 1, retain=False)
        if (id := int.from_bytes(written[-1][-2:])) != 1:
            session.forget(id)
    assert written[-2:] == [publish("t", b"", 1, id=0xFFFF), publish("t", b"", 1, id=2)]
