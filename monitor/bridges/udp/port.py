"""The UDP socket, and the bounded queue of what it has received."""

import re
import socket
import time
from collections import deque
from typing import Any, NamedTuple

from monitor.bridges.udp.counts import Counts
from monitor.bus.endpoint import authority, is_loopback
from monitor.bus.listening import explain_listen_errors
from monitor.errors import InputError, quoted
from monitor.profiles.datagrams import MAX_DATAGRAM

Address = tuple[Any, ...]

QUEUE_BYTES = 4 << 20
_OVERHEAD = 1024
"""Bytes that a waiting datagram counts for beyond its own, so that their number is bounded too."""
_MAX_WAIT = 0.5
"""s. An older datagram would only delay the answers to newer ones."""
_READ_BUDGET = 0.004
"""s of reading before anything else gets a turn."""
_HOST_AND_PORT = re.compile(r"(?:\[(.+)\]:|([^:\s]*):)?([0-9]{1,5})")


class Datagram(NamedTuple):
    data: bytes
    sender: Address
    arrival: float
    """From time.perf_counter()."""


def host_and_port(text: str, flag: str) -> tuple[str, int]:
    match = _HOST_AND_PORT.fullmatch(text.strip())
    if not match or int(match[3]) > 65_535:
        raise InputError(f"{flag} takes PORT or HOST:PORT, like 127.0.0.1:5300, not {quoted(text)}")
    return match[1] or match[2] or "127.0.0.1", int(match[3])


class Port:
    """Raises InputError if it cannot listen."""

    def __init__(self, listen: str, counts: Counts) -> None:
        host, port = host_and_port(listen, "--listen")
        self.socket = socket.socket(
            socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
        )
        try:
            with explain_listen_errors(host, port, "--listen"):
                self.socket.bind((host, port))
        except InputError:
            self.socket.close()
            raise
        self.socket.setblocking(False)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        host, self._number = self.socket.getsockname()[:2]
        self.name, self.is_local = authority(host, self._number), is_loopback(host)
        self._counts = counts
        self._waiting: deque[Datagram] = deque()
        self._bytes = 0

    def close(self) -> None:
        self.socket.close()

    def destination(self, reply_to: str) -> Address:
        """The address that --reply-to names. Raises InputError."""
        host, port = host_and_port(reply_to, "--reply-to")
        try:
            address = socket.getaddrinfo(host, port, self.socket.family, socket.SOCK_DGRAM)[0][4]
        except (OSError, UnicodeError) as error:
            raise InputError(f"cannot reply to {quoted(reply_to)}: {error}") from None
        is_local = is_loopback(str(address[0]))
        if not port or (is_local and port == self._number):
            raise InputError("--reply-to needs the port on which the simulator listens")
        if self.is_local and not is_local:
            raise InputError(
                f"a reply from {self.name} cannot reach {host}; "
                f"use --listen 0.0.0.0:{self._number}, or this machine's address"
            )
        return address

    def read(self) -> None:
        """Empty the socket, so that in a flood the oldest datagrams go and not the newest."""
        until = time.perf_counter() + _READ_BUDGET
        while time.perf_counter() < until:
            try:
                data, sender = self.socket.recvfrom(MAX_DATAGRAM)
            except BlockingIOError:
                return
            except ConnectionError:  # how Windows reports that an earlier reply met a closed port
                self._counts.add_fault("unheard replies", "nothing listens where the replies go")
                continue
            except OSError as error:
                self._counts.add_fault("failed reads", str(error))
                return
            self._counts.datagrams += 1
            self._waiting.append(Datagram(data, sender, time.perf_counter()))
            self._bytes += len(data) + _OVERHEAD
            while self._bytes > QUEUE_BYTES:
                self._shed()

    def take(self) -> Datagram | None:
        too_old = time.perf_counter() - _MAX_WAIT
        while self._waiting and self._waiting[0].arrival < too_old:
            self._shed()
        return self._pop() if self._waiting else None

    def send(self, data: bytes, address: Address) -> None:
        try:
            self.socket.sendto(data, address)
        except OSError as error:
            self._counts.add_fault("failed replies", f"to {authority(*address[:2])}: {error}")
        else:
            self._counts.replies += 1

    def _pop(self) -> Datagram:
        datagram = self._waiting.popleft()
        self._bytes -= len(datagram.data) + _OVERHEAD
        return datagram

    def _shed(self) -> None:
        self._pop()
        self._counts.add_fault("shed", "datagrams come faster than they are read, so the oldest go")
