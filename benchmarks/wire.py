"""Just enough MQTT to make load and to time replies, far cheaper than the client under test."""

import select
import socket
from collections.abc import Iterator


def _packet(kind: int, body: bytes) -> bytes:
    head, length = bytearray([kind]), len(body)
    while length >= 128:
        head.append(length % 128 | 128)
        length //= 128
    return bytes([*head, length]) + body


def _text(text: str) -> bytes:
    return len(text).to_bytes(2) + text.encode()


def telemetry(vehicle: str, payload: str, leaf: str = "telemetry") -> bytes:
    return _packet(0x30, _text(f"hprs/v1/{vehicle}/{leaf}") + payload.encode())


class Wire:
    """A connection to a broker on loopback. It raises OSError once that is gone."""

    def __init__(self, port: int, *topics: str) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=10)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unread = b""
        self.send(_packet(0x10, _text("MQTT") + b"\x04\x02\x00\x00" + _text("")))
        self.socket.recv(4, socket.MSG_WAITALL)
        for topic in topics:
            self.send(_packet(0x82, b"\x00\x01" + _text(topic) + b"\x00"))

    def send(self, packets: bytes) -> None:
        self.socket.sendall(packets)

    def receive(self, timeout: float) -> Iterator[tuple[str, bytes]]:
        """The topics and payloads of the next data to arrive, if any does in time."""
        if not select.select([self.socket], [], [], max(timeout, 0))[0]:
            return
        if not (data := self.socket.recv(1 << 16)):
            raise ConnectionResetError
        data, start = self._unread + data, 0
        while (span := _next_packet(data, start)) and span[1] <= len(data):
            if data[start] >> 4 == 3:
                body = data[span[0] : span[1]]
                end = 2 + int.from_bytes(body[:2])
                yield body[2:end].decode(), body[end:]
            start = span[1]
        self._unread = data[start:]


def _next_packet(data: bytes, start: int) -> tuple[int, int] | None:
    length = 0
    for index, byte in enumerate(data[start + 1 : start + 5]):
        length |= (byte & 127) << (7 * index)
        if byte < 128:
            return start + index + 2, start + index + 2 + length
    return None
