"""Certificates as labs make them, and what hosted brokers ask of a connection."""

import asyncio
import contextlib
import itertools
import ssl
import subprocess
import time

import aiomqtt
import pytest

from monitor import InputError, Settings
from monitor.bus.connecting import connected, stay_connected
from monitor.bus.endpoint import endpoints
from monitor.bus.link import Link
from tests.support.tools import free_port, listens, tool, wait_until

CONNACK = b"\x20\x02\x00\x00"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """Made as in mosquitto-tls(7): no keyUsage, and the host only as the common name."""
    folder = tmp_path_factory.mktemp("pki")

    def openssl(words):
        subprocess.run(
            [tool("openssl"), *words.split()], cwd=folder, check=True, capture_output=True
        )

    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for ca in ("ca", "other"):
        openssl(
            f"req -new -x509 -extensions v3_ca {key} -keyout {ca}.key -out {ca}.pem -subj /CN={ca}"
        )
    for name, host in (("server", "localhost"), ("elsewhere", "elsewhere.invalid")):
        openssl(f"req -new {key} -keyout {name}.key -out csr -subj /CN={host}")
        openssl(f"x509 -req -in csr -CA ca.pem -CAkey ca.key -CAcreateserial -out {name}.pem")
    return folder


@pytest.fixture(autouse=True)
def strict_as_in_python_3_13(monkeypatch):
    create = ssl.create_default_context

    def strict(*args, **kwargs):
        context = create(*args, **kwargs)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)


def mosquitto(lab, pki, own="server"):
    port = free_port()
    files = f"certfile {pki}/{own}.pem\nkeyfile {pki}/{own}.key"
    lab.mosquitto(f"allow_anonymous true\nlistener {port} 127.0.0.1\n{files}")
    wait_until(lambda: listens(port))
    return port


@contextlib.asynccontextmanager
async def server(answer, tls=None):
    async def serve(reader, writer):
        with contextlib.closing(writer):
            writer.write(answer(await reader.read(4096), writer))
            await writer.drain()

    async with await asyncio.start_server(serve, "127.0.0.1", 0, ssl=tls) as listening:
        yield listening.sockets[0].getsockname()[1]


async def connect(url, **mqtt):
    async with connected(Settings(broker=url, mqtt=mqtt)) as link:
        return link


async def test_an_authority_from_mosquittos_manual_is_trusted(lab, pki):
    url = f"mqtts://localhost:{mosquitto(lab, pki)}"
    async with connected(Settings(broker=url, mqtt={"ca_file": pki / "ca.pem"})) as link:
        await link.listen([("hprs/#", 0)])


@pytest.mark.parametrize(
    ("own", "host", "ca", "cause", "innocent"),
    [
        ("server", "localhost", "other", "set mqtt.ca_file", "name"),
        ("elsewhere", "localhost", "ca", "Hostname mismatch.*in the URL", "ca_file"),
        ("server", "127.0.0.1", "ca", "subjectAltName", "ca_file"),
    ],
)
async def test_a_real_failure_names_its_cause_only(lab, pki, own, host, ca, cause, innocent):
    with pytest.raises(InputError, match=cause) as error:
        await connect(f"mqtts://{host}:{mosquitto(lab, pki, own)}", ca_file=pki / f"{ca}.pem")
    assert innocent not in str(error.value)


async def test_alpn_is_offered(pki):
    tls, chosen = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    tls.load_cert_chain(pki / "server.pem", pki / "server.key")
    tls.set_alpn_protocols(["x-amzn-mqtt-ca"])

    def answer(request, writer):
        chosen.append(writer.get_extra_info("ssl_object").selected_alpn_protocol())
        return CONNACK

    async with server(answer, tls) as port:
        await connect(f"mqtts://localhost:{port}", ca_file=pki / "ca.pem", alpn="x-amzn-mqtt-ca")
    assert chosen == ["x-amzn-mqtt-ca"]
    with pytest.raises(InputError, match="alpn needs"):
        endpoints(Settings(mqtt={"alpn": "mqtt"}))


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"\x15\x03\x03\x00\x02\x02\x78", "check mqtt.alpn"),
        (b"\x15\x03\x03\x00\x02\x02\x46", "TLS 1.2"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "does not speak TLS"),
    ],
)
async def test_a_refused_handshake_is_explained(reply, cause):
    async with server(lambda *_: reply) as port:
        with pytest.raises(InputError, match=cause):
            await connect(f"mqtts://127.0.0.1:{port}")


async def test_a_websockets_query_is_sent_as_it_was_signed():
    query, requests = "X-Amz-Credential=a%2Fb&X-Amz-Signature=c+d,e==", []

    def answer(request, writer):
        requests.append(request.decode().splitlines()[0])
        return b"HTTP/1.1 403 Forbidden\r\n\r\n"

    async with server(answer) as port:
        settings = Settings(broker=f"ws://127.0.0.1:{port}/mqtt?{query}")
        with pytest.raises(aiomqtt.MqttError, match="path and query"):
            await Link(endpoints(settings)[0], settings).__aenter__()
    assert requests == [f"GET /mqtt?{query} HTTP/1.1"]


async def test_connects_keep_their_least_distance():
    times, enough = [], asyncio.Event()

    def answer(request, writer):
        times.append(time.perf_counter())
        if len(times) == 4:
            enough.set()
        return b""

    async with server(answer) as port:
        mqtt = {"min_connect_interval": 0.2, "max_backoff": 0.001}
        settings = Settings(broker=f"127.0.0.1:{port},127.0.0.1:{port}", mqtt=mqtt)
        task = asyncio.create_task(stay_connected(settings, Link.lost, topics=[], on_message=print))
        await asyncio.wait_for(enough.wait(), 30)
        task.cancel()
        await asyncio.wait([task])
    assert min(later - earlier for earlier, later in itertools.pairwise(times)) > 0.19
