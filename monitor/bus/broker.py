"""The embedded broker: amqtt, with bounded buffers, a login, and some of its habits corrected."""

import asyncio
import contextlib
import hmac
import io
import logging
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.errors import MQTTError
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import Session

from monitor.bus.endpoint import is_loopback, password_of
from monitor.bus.greeting import UnwelcomeError, read_connect, read_length
from monitor.bus.listening import explain_listen_errors
from monitor.errors import InputError
from monitor.settings import Settings

log = logging.getLogger(__name__)

_QUEUED_MESSAGES = 64
"""Reading from a client pauses while this many messages wait to be passed on."""
_PACKETS_OF_SLACK = 8
"""A packet, or a subscriber's unread data, may be this many times the message limit. An
oversized message should reach the service, which can tell the sender what is wrong."""
_PUBLISH = 3
_TOPIC = re.compile(rb"[^$+#][^+#]*")
_LOOKS = 15
"""At a silent client, a tenth of its keepalive apart: [MQTT-3.1.2-24]. Counted and not timed,
because a stall of our own is no client's silence."""


@contextlib.asynccontextmanager
async def embedded_broker(settings: Settings) -> AsyncIterator[int]:
    """Run a broker for the length of the block. Yields its port."""
    username, password = settings.mqtt.username, password_of(settings.mqtt)
    if bool(username) != bool(password):
        raise InputError("the embedded broker's login needs both mqtt.username and a password")
    if not (is_loopback(settings.host) or password or settings.allow_anonymous):
        raise InputError(
            f"anyone who can reach {settings.host} could publish takeovers: set "
            "HPRS_MQTT__USERNAME and HPRS_MQTT__PASSWORD, or pass --allow-anonymous"
        )
    for name in ("amqtt", "transitions"):  # they log a traceback for each client that vanishes
        logging.getLogger(name).setLevel(logging.CRITICAL)

    broker = _Broker(
        username, password, _PACKETS_OF_SLACK * max(settings.limits.message_bytes, 1 << 16)
    )
    with explain_listen_errors(settings.host, settings.port, "--port", _USE_THAT_BROKER):
        server = await asyncio.start_server(
            broker.accept, settings.host, settings.port, start_serving=False
        )
        await broker.start()
        await server.start_serving()
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        await broker.close()


_USE_THAT_BROKER = ", or use the broker that is there with --broker mqtt://{address}"


class _Reader(StreamReaderAdapter):
    """Reads whole packets. amqtt would take the rest of one that it refuses for the next."""

    def __init__(
        self, reader: asyncio.StreamReader, backlog: asyncio.Queue[Any], limit: int
    ) -> None:
        super().__init__(reader)
        self.queues = [backlog]
        self.silent_looks = 0
        self._limit = limit
        self._packet = io.BytesIO()

    async def read(self, n: int = -1) -> bytes:
        if (data := self._packet.read(n)) or not n:
            return data
        while any(queue.qsize() > _QUEUED_MESSAGES for queue in self.queues):
            self.silent_looks = 0
            await asyncio.sleep(0.001)
        try:
            self._packet = io.BytesIO(await self._next_packet())
        except (asyncio.IncompleteReadError, ConnectionError, UnwelcomeError) as error:
            if isinstance(error, UnwelcomeError):
                log.warning("the embedded broker dropped a client for %s", error)
            await asyncio.sleep(0)  # at the end of a stream amqtt cancels what it has just read
            raise
        self.silent_looks = 0
        return self._packet.read(n)

    async def _next_packet(self) -> bytes:
        header, length = await read_length(self._reader, await self._reader.readexactly(1))
        if length > self._limit:
            raise UnwelcomeError(f"a packet of {length} bytes")
        body = await self._reader.readexactly(length)
        if header[0] >> 4 == _PUBLISH:
            topic = body[2 : 2 + int.from_bytes(body[:2])]
            if not _TOPIC.fullmatch(topic):
                name = topic[:70].decode(errors="replace")
                raise UnwelcomeError(f"the topic {name!r}; publish to one without + # or $")
        return header + body


class _Writer(StreamWriterAdapter):
    def __init__(self, writer: asyncio.StreamWriter, limit: int) -> None:
        super().__init__(writer)
        self._limit = limit

    def write(self, data: bytes) -> None:
        transport = self._writer.transport
        if transport.is_closing():
            return
        if transport.get_write_buffer_size() > self._limit:
            log.warning("the embedded broker dropped a subscriber that does not read")
            transport.abort()
        else:
            transport.write(data)

    async def drain(self) -> None:
        """Never wait for a subscriber: `write` drops one that falls too far behind."""

    async def close(self) -> None:
        self._writer.close()


@dataclass
class _Client:
    task: asyncio.Task[Any]
    stream: asyncio.StreamWriter
    connect: bytes = b""
    name: str | None = None
    keepalive: int = 0
    is_new: bool = True
    qos: int = 0
    """Of the message that it is publishing."""


class _Broker(Broker):
    def __init__(self, username: str | None, password: str | None, limit: int) -> None:
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self._login = f"{username}\0{password}".encode() if password else None
        self._limit = limit
        self._clients: dict[asyncio.Task[Any] | None, _Client] = {}
        self._named: dict[str | None, _Client] = {}

    @property
    def _client(self) -> _Client:
        """amqtt serves a client in the task that accepted it."""
        return self._clients[asyncio.current_task()]

    async def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        assert task
        client = self._clients[task] = _Client(task, writer)
        try:
            client.connect = await read_connect(reader)
            await self.external_connected(
                _Reader(reader, self._broadcast_queue, self._limit),
                _Writer(writer, self._limit),
                "default",
            )
        except UnwelcomeError as error:
            address, *_ = writer.get_extra_info("peername") or ["an unknown address"]
            log.warning("the embedded broker refused a client from %s: %s", address, error)
            if not writer.is_closing():
                writer.write(error.reply)
        except Exception as error:
            log.debug("the embedded broker dropped a client: %r", error)
        finally:
            del self._clients[task]
            self._named.pop(client.name, None)
            writer.close()

    async def close(self) -> None:
        """Pass on what has been published, then hang up on everyone."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(1):
                while self._broadcast_queue.qsize() or not all(  # noqa: ASYNC110
                    task.done() for task in self._tasks_queue
                ):
                    await asyncio.sleep(0.005)
        for client in self._clients.values():
            client.stream.close()
        if clients := [task for task in self._clients if task]:
            await asyncio.wait(clients, timeout=1)
        await self.shutdown()

    async def _initialize_client_session(
        self, reader: Any, writer: Any, remote_address: str, remote_port: int
    ) -> tuple[BrokerProtocolHandler, Session]:
        """Check the login first. amqtt ends the session of whoever has that client id before."""
        client = self._client
        _, session = await BrokerProtocolHandler.init_from_connect(
            _reading(client.connect), writer, self.plugins_manager
        )
        given = f"{session.username}\0{session.password}".encode()
        if self._login and not hmac.compare_digest(given, self._login):
            log.warning("the embedded broker refused a login from %s", remote_address)
            await ConnackPacket.build(0, NOT_AUTHORIZED).to_stream(writer)
            raise MQTTError("not authorised")
        while namesake := self._named.get(session.client_id):
            namesake.stream.transport.abort()  # amqtt would let both share one session
            await asyncio.wait([namesake.task])
        client.name, client.keepalive = session.client_id, session.keep_alive
        self._named[client.name] = client
        if (old := self._sessions.get(client.name or "")) and old[0].clean_session:
            await self._delete_session(client.name or "")
        handler, resumed = await super()._initialize_client_session(
            _reading(client.connect), writer, remote_address, remote_port
        )
        resumed.will_retain = session.will_retain
        resumed.keep_alive = 0  # amqtt's timer drops nobody, and can cut a packet in two
        reader.queues.append(resumed.delivered_message_queue)
        return handler, resumed

    async def _authenticate(self, session: Session, _: Any) -> bool:
        session.is_anonymous = True  # so that nothing is stored for clients that are away
        return True

    async def add_subscription(self, subscription: tuple[str, int], session: Session) -> int:
        self._del_subscription(subscription[0], session)  # amqtt would keep the old QoS
        return await super().add_subscription(subscription, session)

    async def _handle_message_delivery(
        self, client_session: Session, handler: BrokerProtocolHandler, wait_deliver: Any
    ) -> bool:
        """amqtt forgets the QoS at which a message was published."""
        if message := wait_deliver.result():
            self._client.qos = message.qos
        return await super()._handle_message_delivery(client_session, handler, wait_deliver)

    async def _broadcast_message(
        self, session: Session | None, topic: str | None, data: Any, force_qos: int | None = None
    ) -> None:
        qos = self._client.qos if force_qos is None else force_qos
        await super()._broadcast_message(session, topic, data, qos)

    async def _run_broadcast(self, running_tasks: Any) -> None:
        """At the lower of the publisher's QoS and the subscriber's."""
        message = await self._broadcast_queue.get()
        for topic_filter, subscribers in self._subscriptions.items():
            if self._matches(message["topic"], topic_filter):
                for session, qos in subscribers:
                    self._send(session, message["topic"], message["data"], min(qos, message["qos"]))

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        """amqtt sends each new client the retained messages of everyone's subscriptions."""
        if self._client.is_new:
            return
        topic_filter, qos = subscription
        for topic, kept in self._retained_messages.items():
            if self._matches(topic, topic_filter):
                self._send(session, topic, kept.data, min(qos, kept.qos or 0), retain=True)

    def _send(
        self, session: Session, topic: str, data: Any, qos: int, *, retain: bool = False
    ) -> None:
        if session.transitions.state == "connected" and (handler := self._get_handler(session)):
            sending = handler.mqtt_publish(topic, data, qos, retain)
            self._tasks_queue.append(asyncio.create_task(sending))

    async def _client_message_loop(
        self, client_session: Session, handler: BrokerProtocolHandler
    ) -> None:
        """amqtt discards what a client published just before it left."""
        self._client.is_new = False
        left = handler.wait_disconnect

        async def left_and_heard_out() -> Any:
            goodbye = await left()
            while not client_session.delivered_message_queue.empty():  # noqa: ASYNC110
                await asyncio.sleep(0)
            return goodbye

        handler.wait_disconnect = left_and_heard_out  # type: ignore[method-assign]
        watch = asyncio.create_task(_enforce_keepalive(self._client, handler.reader))
        try:
            await super()._client_message_loop(client_session, handler)
        finally:
            watch.cancel()


async def _enforce_keepalive(client: _Client, reader: Any) -> None:
    if not client.keepalive:
        return
    while reader.silent_looks <= _LOOKS:
        reader.silent_looks += 1
        await asyncio.sleep(client.keepalive / 10)
    log.warning(
        "the embedded broker dropped %.70r, which was silent past its keepalive of %d s",
        client.name,
        client.keepalive,
    )
    client.stream.transport.abort()


def _reading(packet: bytes) -> StreamReaderAdapter:
    reader = asyncio.StreamReader()
    reader.feed_data(packet)
    reader.feed_eof()
    return StreamReaderAdapter(reader)
