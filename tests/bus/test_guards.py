"""What the bus refuses: logins that cannot work, and more than a reader can take."""

import asyncio
import socket

import pytest

from monitor import Settings
from monitor.bus.broker import embedded_broker
from monitor.bus.connecting import connected
from monitor.bus.endpoint import endpoints
from monitor.bus.link import MAX_BACKLOG
from monitor.errors import InputError


@pytest.mark.parametrize(
    ("url", "mqtt", "why"),
    [
        ("mqtt://localhost:0", {}, "bad host or port"),
        ("mqtt://local..host", {}, "bad host or port"),
        ("mqtt://localhost", {"ca_file": "word"}, "need an mqtts://"),
        ("mqtt://localhost", {"password": "pw"}, "mqtt.username is not"),
        ("mqtt://me@localhost", {"password": "pw", "password_file": "word"}, "not both"),
        ("mqtt://me@localhost", {"password_file": "missing"}, "password_file missing: No such"),
        ("mqtt://me@localhost", {"password_file": "latin"}, "not UTF-8"),
        ("mqtt://me@localhost", {"password_file": "blank"}, "starts with an empty line"),
        ("mqtts://localhost", {"ca_file": "missing"}, "ca_file missing: No such"),
        ("mqtts://localhost", {"key_file": "word"}, "mqtt.cert_file is not"),
        ("mqtts://localhost", {"cert_file": "word"}, "cert_file or mqtt.key_file: "),
    ],
)
def test_settings_that_cannot_connect_are_refused(tmp_path, monkeypatch, url, mqtt, why):
    monkeypatch.chdir(tmp_path)
    for name, content in {"word": b"pw\n", "latin": b"d\xe9j\xe0\n", "blank": b"\npw\n"}.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=why):
        endpoints(Settings(broker=url, mqtt=mqtt))


@pytest.mark.parametrize("half", [{"username": "lab"}, {"password": "pw"}])
async def test_the_embedded_broker_refuses_half_a_login(half):
    with pytest.raises(InputError, match="needs both"):
        async with embedded_broker(Settings(port=0, mqtt=half)):
            pass


async def test_a_link_has_room_for_only_so_many_unconfirmed_messages():
    async with embedded_broker(Settings(port=0)) as port, connected(Settings(port=port)) as link:
        for _ in range(MAX_BACKLOG):
            assert link.has_room
            link.post("any", b"", qos=1)
        assert not link.has_room
        await link.drain()
        assert link.has_room


async def test_messages_that_a_dead_broker_never_confirmed_do_not_pass_for_sent(lab):
    broker = lab.mosquitto()

    async def publish():
        async with connected(Settings(broker=broker.url)) as link:
            broker.process.kill()
            link.post("any", b"", qos=1)
            await link.drain()

    with pytest.raises(InputError, match="lost the broker"):
        await publish()


async def test_the_embedded_broker_drops_a_subscriber_that_does_not_read(caplog):
    loop, small = asyncio.get_running_loop(), Settings(port=0, limits={"message_bytes": 1 << 16})
    async with embedded_broker(small) as port, connected(Settings(port=port)) as link:
        with socket.socket() as deaf:
            deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            deaf.setblocking(False)
            await loop.sock_connect(deaf, ("127.0.0.1", port))
            connect = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01c"
            subscribe = b"\x82\x06\x00\x01\x00\x01t\x00"
            for packet in (connect, subscribe):
                await loop.sock_sendall(deaf, packet)
                await loop.sock_recv(deaf, 100)
            for _ in range(200):
                link.post("t", b"x" * 100_000, qos=1)
                await link.drain()
    assert "dropped a subscriber that does not read" in caplog.text
