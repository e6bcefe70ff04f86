"""The embedded broker: amqtt, with bounded buffers, a login, and some of its habits corrected."""

import asyncio
import contextlib
import hmac
import logging
from collections.abc import AsyncIterator
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.errors import MQTTError
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import Session

from monitor.bus.endpoint import is_loopback, password_of
from monitor.bus.listening import explain_listen_errors
from monitor.errors import InputError
from monitor.settings import Settings

log = logging.getLogger(__name__)

_QUEUED_MESSAGES = 64
"""Reading from a client pauses while this many messages wait to be passed on."""
_PACKETS_OF_SLACK = 8
"""A packet, or a subscriber's unread data, may be this many times the message limit. An
oversized message should reach the service, which can tell the sender what is wrong."""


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
    def __init__(
        self, reader: asyncio.StreamReader, backlog: asyncio.Queue[Any], limit: int
    ) -> None:
        super().__init__(reader)
        self.queues = [backlog]
        self._limit = limit

    async def read(self, n: int = -1) -> bytes:
        if n > self._limit:
            log.warning("the embedded broker dropped a client for a packet of %d bytes", n)
            raise ConnectionAbortedError
        while any(queue.qsize() > _QUEUED_MESSAGES for queue in self.queues):  # noqa: ASYNC110
            await asyncio.sleep(0.001)
        try:
            return await super().read(n)
        except asyncio.IncompleteReadError:
            await asyncio.sleep(0)  # at the end of a stream amqtt cancels what it has just read
            raise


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


class _Broker(Broker):
    def __init__(self, username: str | None, password: str | None, limit: int) -> None:
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self._login = f"{username}\0{password}".encode() if password else None
        self._limit = limit
        self._clients: dict[asyncio.Task[Any] | None, asyncio.StreamWriter] = {}
        self._newcomers: set[int] = set()

    async def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients[asyncio.current_task()] = writer
        try:
            await self.external_connected(
                _Reader(reader, self._broadcast_queue, self._limit),
                _Writer(writer, self._limit),
                "default",
            )
        except Exception as error:
            log.debug("the embedded broker dropped a client: %r", error)
        finally:
            del self._clients[asyncio.current_task()]
            writer.close()

    async def close(self) -> None:
        """Pass on what has been published, then hang up on everyone."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(1):
                while self._broadcast_queue.qsize() or not all(  # noqa: ASYNC110
                    task.done() for task in self._tasks_queue
                ):
                    await asyncio.sleep(0.005)
        for writer in self._clients.values():
            writer.close()
        if clients := [task for task in self._clients if task]:
            await asyncio.wait(clients, timeout=1)
        await self.shutdown()

    async def _initialize_client_session(
        self, reader: Any, writer: Any, remote_address: str, remote_port: int
    ) -> tuple[BrokerProtocolHandler, Session]:
        """Check the login first. amqtt ends the session of whoever has that client id before."""
        connect = _Replay(reader)
        _, session = await BrokerProtocolHandler.init_from_connect(
            connect, writer, self.plugins_manager
        )
        given = f"{session.username}\0{session.password}".encode()
        if self._login and not hmac.compare_digest(given, self._login):
            log.warning("the embedded broker refused a login from %s", remote_address)
            await ConnackPacket.build(0, NOT_AUTHORIZED).to_stream(writer)
            raise MQTTError("not authorised")
        if (namesake := self._sessions.get(session.client_id or "")) and namesake[1].writer:
            await namesake[1].writer.close()  # amqtt would leave it connected, but deaf
        handler, session = await super()._initialize_client_session(
            connect.rewound(), writer, remote_address, remote_port
        )
        reader.queues.append(session.delivered_message_queue)
        self._newcomers.add(id(session))
        return handler, session

    async def _authenticate(self, session: Session, _: Any) -> bool:
        session.is_anonymous = True  # so that nothing is stored for clients that are away
        return True

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        """amqtt sends each new client the retained messages of everyone's subscriptions."""
        if id(session) not in self._newcomers:
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _client_message_loop(
        self, client_session: Session, handler: BrokerProtocolHandler
    ) -> None:
        """amqtt discards what a client published just before it left."""
        self._newcomers.discard(id(client_session))
        left = handler.wait_disconnect

        async def left_and_heard_out() -> Any:
            goodbye = await left()
            while not client_session.delivered_message_queue.empty():  # noqa: ASYNC110
                await asyncio.sleep(0)
            return goodbye

        handler.wait_disconnect = left_and_heard_out  # type: ignore[method-assign]
        await super()._client_message_loop(client_session, handler)


class _Replay(StreamReaderAdapter):
    """Reads a CONNECT packet so that it can be read a second time."""

    def __init__(self, source: StreamReaderAdapter) -> None:
        super().__init__(asyncio.StreamReader())
        self._source = source

    async def read(self, n: int = -1) -> bytes:
        data = await self._source.read(n)
        self._reader.feed_data(data)
        return data

    def rewound(self) -> StreamReaderAdapter:
        self._reader.feed_eof()
        return StreamReaderAdapter(self._reader)
