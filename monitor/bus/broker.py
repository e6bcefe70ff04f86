"""The embedded broker: it accepts connections, checks logins, and watches for silent clients.

One task serves each connection. It reads a packet, lets it take its whole effect without waiting
for anything, and only then reads the next. The last will follows the last packet in the same task.
That is what keeps a connection's packets in their order.
"""

import asyncio
import contextlib
import hmac
import itertools
import logging
import uuid
from collections.abc import AsyncIterator

from monitor.bus.connect_packet import Connect, read_connect
from monitor.bus.endpoint import is_loopback, password_of
from monitor.bus.listening import explain_listen_errors
from monitor.bus.sessions import Router, Session
from monitor.bus.wire import Kind, ProtocolError, connack, read_body
from monitor.errors import InputError
from monitor.settings import Settings

log = logging.getLogger(__name__)

_PACKETS_OF_SLACK = 8
"""A packet, or a subscriber's unread data, may be this many times the message limit. An
oversized message should reach the service, which can tell the sender what is wrong."""
_PACKETS_A_TURN = 32
"""After this many packets of one client, the other clients and the service get their turn."""
_SILENT_CHECKS = 15
"""At a silent client, a tenth of its keepalive apart: [MQTT-3.1.2-24]. Counted and not timed,
because a stall of our own is no client's silence."""
_LINGER = 1.0
"""s that a client has to take what was written to it before its connection ended."""
_NOT_AUTHORIZED = connack(5)
_USE_THAT_BROKER = ", or use the broker that is there with --broker mqtt://{address}"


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
    broker = _Broker(
        f"{username}\0{password}".encode() if password else None,
        _PACKETS_OF_SLACK * max(settings.limits.message_bytes, 1 << 16),
    )
    with explain_listen_errors(settings.host, settings.port, "--port", _USE_THAT_BROKER):
        server = await asyncio.get_running_loop().create_server(
            lambda: asyncio.StreamReaderProtocol(_Reader(), broker.accept),
            settings.host,
            settings.port,
        )
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        await broker.close()


class _Reader(asyncio.StreamReader):
    def set_exception(self, exc: BaseException | type[BaseException]) -> None:
        """Take a reset for the stream's end. asyncio would discard what arrived before it."""
        self.feed_eof()


class _Connection:
    """A client's socket. Create it in the task that serves it."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, limit: int
    ) -> None:
        task = asyncio.current_task()
        assert task
        self.task, self.reader, self.writer = task, reader, writer
        self.address, *_ = writer.get_extra_info("peername") or ["an unknown address"]
        self._limit = limit
        self._silent_checks = 0

    async def read(self) -> tuple[int, bytes]:
        """The next packet's first byte and its body."""
        [first_byte] = await self.reader.readexactly(1)
        body = await read_body(self.reader, self._limit)
        self._silent_checks = 0
        return first_byte, body

    def write(self, data: bytes) -> None:
        """Never waits: a client that falls too far behind is dropped, and holds nobody up."""
        transport = self.writer.transport
        if transport.is_closing():
            return
        if transport.get_write_buffer_size() > self._limit:
            log.warning("the embedded broker dropped a subscriber that does not read")
            transport.abort()
        else:
            transport.write(data)

    async def enforce_keepalive(self, client_id: str, keepalive: int) -> None:
        if not keepalive:
            return
        while self._silent_checks <= _SILENT_CHECKS:
            self._silent_checks += 1
            await asyncio.sleep(keepalive / 10)
        log.warning(
            "the embedded broker dropped %.70r, which was silent past its keepalive of %d s",
            client_id,
            keepalive,
        )
        self.writer.transport.abort()

    async def close(self) -> None:
        self.writer.close()
        try:
            await asyncio.wait_for(self.writer.wait_closed(), _LINGER)
        except TimeoutError:
            self.writer.transport.abort()
        except OSError:
            pass  # the client has reset the connection


class _Broker:
    def __init__(self, login: bytes | None, limit: int) -> None:
        self._login = login
        self._limit = limit
        self._router = Router(limit)
        self._connections: set[_Connection] = set()
        self._by_client_id: dict[str, _Connection] = {}

    async def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = _Connection(reader, writer, self._limit)
        self._connections.add(connection)
        try:
            connect = await read_connect(reader)
            if self._admits(connect):  # first, so that a stranger cannot take anyone's client id
                await self._serve(connection, connect)
            else:
                log.warning("the embedded broker refused a login from %s", connection.address)
                connection.write(_NOT_AUTHORIZED)
        except ProtocolError as error:
            log.warning(
                "the embedded broker refused a client from %s: %s", connection.address, error
            )
            connection.write(error.reply)
        except asyncio.IncompleteReadError:
            pass  # the client has hung up
        finally:
            await connection.close()
            self._connections.remove(connection)

    async def close(self) -> None:
        """Hang up on everyone, once they have taken what was written to them.

        A client that confirms a message on a closed socket fails, and never reads the next ones.
        """
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LINGER):
                while self._router.awaits_confirmation:  # noqa: ASYNC110
                    await asyncio.sleep(_LINGER / 100)
        connections = list(self._connections)
        await asyncio.gather(*(it.close() for it in connections))
        await asyncio.gather(*(it.task for it in connections), return_exceptions=True)

    def _admits(self, connect: Connect) -> bool:
        given = connect.username.encode() + b"\0" + connect.password
        return self._login is None or hmac.compare_digest(given, self._login)

    async def _serve(self, connection: _Connection, connect: Connect) -> None:
        client_id, will = connect.client_id or uuid.uuid4().hex, connect.will
        while earlier := self._by_client_id.get(client_id):
            earlier.writer.transport.abort()
            await asyncio.wait([earlier.task])  # its last packets and its will come first
        self._by_client_id[client_id] = connection
        session = self._router.connect(client_id, connection.write, clean=connect.clean_session)
        watch = asyncio.create_task(connection.enforce_keepalive(client_id, connect.keepalive))
        try:
            await self._handle_until_disconnect(connection, session)
            will = None
        except ProtocolError as error:
            log.warning("the embedded broker dropped a client for %s", error)
        finally:
            watch.cancel()
            del self._by_client_id[client_id]
            self._router.disconnect(session)
            if will:
                self._router.publish(will)

    async def _handle_until_disconnect(self, connection: _Connection, session: Session) -> None:
        for count in itertools.count(1):
            first_byte, body = await connection.read()
            if first_byte == Kind.DISCONNECT and not body:
                return
            self._router.handle(session, first_byte, body)
            if count % _PACKETS_A_TURN == 0:
                await asyncio.sleep(0)
