"""One connection to a broker: aiomqtt's client, fitted for a service.

This is the only module that reaches into aiomqtt and paho. It adds what they lack: messages
handed over without a task each, publishing without waiting, a view of the backlog, and
connection attempts that can be abandoned without leaving a socket or a thread behind.
"""

import asyncio
import contextlib
import socket
import ssl
import threading
import time
from collections.abc import Sequence
from types import TracebackType
from typing import Any, Self

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt import client as paho

from monitor.bus.endpoint import Endpoint
from monitor.bus.handshake import refusal
from monitor.bus.packets import OnMessage, deliver_qos0, qos0_packet
from monitor.errors import InputError
from monitor.settings import Settings

MAX_BACKLOG = 100
"""Messages unwritten or unconfirmed. More would stand in the way of the next alert."""
READ_BUDGET = 0.004
"""s of reading before anything else gets a turn."""
_CHUNK = 1 << 15
_SERVER_UNAVAILABLE = 0x88


class RejectedError(InputError):
    """The broker is there, but one side will not accept the other."""


class Link(aiomqtt.Client):
    """Use once, in `async with`. Failures that may pass raise aiomqtt.MqttError."""

    def __init__(
        self,
        endpoint: Endpoint,
        settings: Settings,
        *,
        on_message: OnMessage | None = None,
        client_id: str | None = None,
        will: aiomqtt.Will | None = None,
    ) -> None:
        super().__init__(
            endpoint.host,
            endpoint.port,
            identifier=client_id,
            username=endpoint.username,
            password=endpoint.password,
            tls_context=endpoint.tls,
            transport="websockets" if endpoint.websocket else "tcp",
            websocket_path=endpoint.resource or None,
            will=will,
            keepalive=settings.mqtt.keepalive,
            timeout=settings.mqtt.connect_timeout,
            max_inflight_messages=0,  # no limit of its own: `has_room` is ours
        )
        self.endpoint = endpoint
        self._deliver = on_message
        self._no_receipt = paho.MQTTMessageInfo(0)
        """Shared by all messages at QoS 0: making one costs more than the rest of a publish."""
        self._chunk, self._taken = b"", 0
        self._read_until = 0.0
        self._longest_packet = settings.limits.message_bytes + (1 << 17)  # with any topic
        self._failure: Exception | None = None
        self._abandoned = self._blocked = False
        self._client.connect_timeout = settings.mqtt.connect_timeout
        self._client.disable_logger()
        self._client.on_publish = None  # nobody awaits a publish, and the call costs more than one
        self._client._handle_on_message = self._hand_over  # type: ignore[method-assign]

    async def __aenter__(self) -> Self:
        try:
            await self._connect()
        except BaseException:
            self._abandon()
            raise
        return self

    async def _connect(self) -> None:
        dialled: asyncio.Future[None] = self._loop.create_future()

        def dial() -> None:  # blocks, so it gets a thread, which must not hold up an exit
            try:
                self._client_connect()
            except Exception as error:
                self._failure = error
            with contextlib.suppress(RuntimeError):  # the loop has closed meanwhile
                self._loop.call_soon_threadsafe(hand_over)

        def hand_over() -> None:
            if self._abandoned:
                self._abandon()
            if not dialled.done():
                dialled.set_result(None)

        threading.Thread(target=dial, name="dial", daemon=True).start()
        await dialled
        try:
            if self._failure:
                raise self._failure
            self._take_socket()
            async with asyncio.timeout(self.timeout):
                await asyncio.wait(
                    (self._connected, self._disconnected), return_when=asyncio.FIRST_COMPLETED
                )
            if not self._connected.done():
                raise self._failure or ConnectionError("it hung up before answering")
            self._connected.result()
        except (OSError, ValueError, paho.WebsocketConnectionError, MqttConnectError) as error:
            raise self._explain(error) from None

    def _explain(self, error: Exception) -> Exception:
        if isinstance(error, ssl.SSLError) and (why := refusal(error, self.endpoint)):
            return RejectedError(why)
        if isinstance(error, ssl.SSLError) and error.reason == "WRONG_VERSION_NUMBER":
            return aiomqtt.MqttError("it does not speak TLS on this port")
        if isinstance(error, paho.WebsocketConnectionError):
            return aiomqtt.MqttError("it opened no WebSocket; check the URL's port, path and query")
        if isinstance(error, MqttConnectError) and error.rc != _SERVER_UNAVAILABLE:
            return RejectedError(
                f"{self.endpoint} refused the login ({error.rc}); "
                "check mqtt.username and the password"
            )
        return aiomqtt.MqttError(getattr(error, "strerror", None) or str(error) or "no answer")

    async def __aexit__(
        self,
        exc_type: type[BaseException] | None,
        exc: BaseException | None,
        tb: TracebackType | None,
    ) -> None:
        """Say goodbye, unless something failed: then the broker should send the last will."""
        try:
            if not isinstance(exc, Exception) and not self._disconnected.done():
                self._client.disconnect()
                await asyncio.wait((self._disconnected,), timeout=1)
        finally:
            self._abandon()

    def _abandon(self) -> None:
        self._abandoned = True
        if self._misc_task:
            self._client._sock_close()
        elif sock := self._client.socket():
            sock.close()
        if self._connected.done():
            self._connected.exception()  # seen, so that asyncio does not log it

    async def listen(self, topics: Sequence[tuple[str, int]]) -> None:
        """Subscribe to (topic, QoS) pairs, and make sure that the broker agreed."""
        granted = await self.subscribe(list(topics)) if topics else ()
        for (topic, _), code in zip(topics, granted, strict=True):
            if getattr(code, "is_failure", False):
                raise RejectedError(
                    f"{self.endpoint} refused the subscription to {topic}; check its access rules"
                )

    async def publish(self, *args: Any, **kwargs: Any) -> None:
        raise NotImplementedError("use post(), and drain() to wait for the broker")

    def post(
        self, topic: str, payload: bytes | str, qos: int = 0, *, retain: bool = False
    ) -> paho.MQTTMessageInfo:
        """Publish without waiting. The caller minds `has_room`, which keeps the backlog bounded."""
        client = self._client
        if qos or retain or not client.socket():
            return client.publish(topic, payload, qos, retain)
        client._packet_queue(paho.PUBLISH, qos0_packet(topic, payload), 0, 0, self._no_receipt)
        return self._no_receipt

    async def post_and_wait(self, topic: str, payload: str) -> None:
        """Publish at QoS 1. Raises TimeoutError unless the broker confirms it in time."""
        self.post(topic, payload, qos=1)
        async with asyncio.timeout(self.timeout):
            await self.drain()

    def send(self) -> None:
        """Write what was posted now, with one system call. It then counts as one in `backlog`."""
        waiting = self._client._out_packet
        if self._blocked or not waiting:
            return
        if len(waiting) > 1 and all(it["command"] & 0xF0 == paho.PUBLISH for it in waiting):
            joined, last = b"".join([it["packet"] for it in waiting]), waiting.pop()
            last["packet"], last["to_process"] = joined, len(joined)
            waiting.clear()
            waiting.append(last)
        self._write()

    @property
    def backlog(self) -> int:
        return max(len(self._client._out_packet), len(self._client._out_messages))

    @property
    def has_room(self) -> bool:
        return self.backlog < MAX_BACKLOG and not self._disconnected.done()

    async def wait_for_room(self) -> None:
        if not self.has_room:
            await self.drain(MAX_BACKLOG // 2)

    async def drain(self, down_to: int = 0) -> None:
        """Wait until at most `down_to` messages are unwritten or unconfirmed."""
        while self.backlog > down_to and not self._disconnected.done():
            await asyncio.wait((self._disconnected,), timeout=0.001)
        if self._disconnected.done():
            await self.lost()

    async def lost(self) -> None:
        """Wait for the connection to break, and raise aiomqtt.MqttError when it does."""
        await asyncio.wait((self._disconnected,))
        raise aiomqtt.MqttError(str(self._failure or "the connection was closed"))

    # The socket is driven from here, on the loop's thread only.

    def _take_socket(self) -> None:
        sock = self._client.socket()
        if sock is None:
            raise ConnectionError("it hung up before answering")
        raw = getattr(sock, "_socket", sock)  # under a WebSocket
        raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[union-attr]
        if isinstance(raw, ssl.SSLSocket):
            self._remember_tls_alerts(raw)
        self._recv, self._client._sock_recv = self._client._sock_recv, self._buffered_recv  # type: ignore[method-assign]
        self._send, self._client._sock_send = self._client._sock_send, self._send_or_block  # type: ignore[method-assign, assignment]
        self._loop.add_reader(sock.fileno(), self._read)
        self._misc_task = self._loop.create_task(self._misc_loop(), name="keepalive")
        self._write()

    def _remember_tls_alerts(self, sock: ssl.SSLSocket) -> None:
        """TLS 1.3 refuses a client certificate after the handshake, where paho hides why."""
        plain_read = sock.read

        def read(*args: Any) -> Any:
            try:
                return plain_read(*args)
            except ssl.SSLError as error:
                if "ALERT" in str(getattr(error, "reason", "")):
                    self._failure = error
                raise

        sock.read = read  # type: ignore[method-assign, assignment]

    def _read(self) -> None:
        """Empty the socket, so that a backlog builds up where it can be shed fairly."""
        client, self._read_until = self._client, time.perf_counter() + READ_BUDGET
        try:
            while client.socket():
                if not self._read_qos0() and client.loop_read() != 0:
                    return
                if self._taken < len(self._chunk) or self._is_decrypting():
                    continue
                # A WebSocket yields a frame at a time, so there a short chunk proves nothing.
                drained = len(self._chunk) < (1 if self.endpoint.websocket else _CHUNK // 2)
                if drained or time.perf_counter() > self._read_until:
                    return
        except Exception as error:
            self._fail(error)

    def _is_decrypting(self) -> bool:
        """Whether TLS holds data of which the socket no longer tells."""
        pending = getattr(self._client.socket(), "pending", None)
        return bool(pending and pending())

    def _read_qos0(self) -> bool:
        """Take telemetry past paho, which reads a field at a call. False if paho must go on."""
        if self._deliver is None or self._client._in_packet["command"]:
            return False
        if self._taken >= len(self._chunk):
            self._chunk, self._taken = b"", 0
            try:
                self._chunk = bytes(self._recv(_CHUNK))
            except OSError as error:
                return isinstance(error, BlockingIOError)
            self._client._last_bytes_received = paho.time_func()
        self._taken = deliver_qos0(self._chunk, self._taken, self._deliver)
        return 0 < len(self._chunk) <= self._taken

    def _buffered_recv(self, bufsize: int) -> bytes:
        """For paho, which would make three system calls a message and keep one of any size."""
        start = self._taken
        if start >= len(self._chunk):
            # What is left of an oversized message is still too large, and is refused as such.
            del self._client._in_packet["packet"][self._longest_packet :]
            is_late = self._chunk and time.perf_counter() > self._read_until
            self._chunk, start = b"", 0
            if is_late and not self._is_decrypting():  # in a flood, no packet ends its chunk
                raise BlockingIOError
            self._chunk = self._recv(_CHUNK)
        self._taken = start + bufsize
        return self._chunk[start : self._taken]

    def _send_or_block(self, data: bytes) -> int:
        """A WebSocket reports a half-sent frame as 0 bytes, on which paho would drop the packet."""
        if sent := self._send(data):
            return sent
        raise BlockingIOError

    def _write(self) -> None:
        try:
            self._client.loop_write()
        except Exception as error:
            self._fail(error)
        self._blocked = self._client.want_write()
        if self._blocked and (sock := self._client.socket()):
            self._loop.add_writer(sock.fileno(), self._write)

    def _fail(self, error: Exception) -> None:
        self._failure = error
        self._client._sock_close()
        self._on_disconnect()

    def _hand_over(self, message: paho.MQTTMessage) -> None:
        """In place of paho's search for a callback by topic, which is slow and finds none."""
        if self._deliver:
            topic = message._topic.decode(errors="replace")
            self._deliver(topic, bytes(message.payload), message.retain)

    def _on_disconnect(self, *args: Any, **kwargs: Any) -> None:
        if args and args[3] == "Keep alive timeout":
            self._failure = TimeoutError("it stopped answering")
        if self._misc_task and not self._disconnected.done():
            self._disconnected.set_result(None)

    def _on_socket_open(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        """Called on the dialling thread. `_take_socket` does the work."""

    def _on_socket_close(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        if self._misc_task:
            self._loop.remove_reader(sock.fileno())
            self._misc_task.cancel()

    def _on_socket_register_write(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        if self._misc_task:
            self._loop.call_soon(self.send)

    def _on_socket_unregister_write(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        if self._misc_task:
            self._loop.remove_writer(sock.fileno())
