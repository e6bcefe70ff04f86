"""The packets of MQTT 3.1.1 as the embedded broker reads and writes them."""

import asyncio
import enum
from dataclasses import dataclass


class Kind(enum.IntEnum):
    """A packet's first byte: its type, with the flags that the standard demands of that type."""

    CONNECT = 0x10
    CONNACK = 0x20
    PUBLISH = 0x30
    """The only type whose flags vary."""
    PUBACK = 0x40
    PUBREC = 0x50
    PUBREL = 0x62
    PUBCOMP = 0x70
    SUBSCRIBE = 0x82
    SUBACK = 0x90
    UNSUBSCRIBE = 0xA2
    UNSUBACK = 0xB0
    PINGREQ = 0xC0
    PINGRESP = 0xD0
    DISCONNECT = 0xE0


class ProtocolError(Exception):
    """Says what the client did, and what its user can do. The client gets `reply`."""

    def __init__(self, why: str, reply: bytes = b"") -> None:
        super().__init__(why)
        self.reply = reply


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    qos: int
    retain: bool


class Fields:
    """Takes a packet's fields one after another, and refuses a malformed one."""

    def __init__(self, body: bytes) -> None:
        self._body, self._at = body, 0

    @property
    def left(self) -> int:
        return len(self._body) - self._at

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise ProtocolError("a packet that ends before its fields do")
        self._at += count
        return self._body[self._at - count : self._at]

    def end(self) -> None:
        if self.left:
            raise ProtocolError("a packet that is longer than its fields")

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def packet_id(self) -> int:
        if not (packet_id := self.number(2)):
            raise ProtocolError("the packet id 0; count from 1")
        return packet_id

    def binary(self) -> bytes:
        return self.take(self.number(2))

    def text(self) -> str:
        try:
            text = self.binary().decode()
        except UnicodeDecodeError:
            raise ProtocolError("a topic or name that is not UTF-8") from None
        if "\0" in text:
            raise ProtocolError("a topic or name with a null character")
        return text

    def topic(self) -> str:
        topic = self.text()
        if not topic or topic[0] == "$" or "+" in topic or "#" in topic:
            raise ProtocolError(f"the topic {topic[:70]!r}; publish to one without + # or $")
        return topic

    def topic_filter(self) -> tuple[str, ...]:
        """Its levels."""
        text = self.text()
        levels = tuple(text.split("/"))
        has_mixed_level = any(len(it) > 1 and ("+" in it or "#" in it) for it in levels)
        if not text or has_mixed_level or "#" in text[:-1]:
            raise ProtocolError(
                f"the topic filter {text[:70]!r}; + must be a whole level, and # the whole last one"
            )
        return levels


def checked_qos(qos: int) -> int:
    if qos > 2:
        raise ProtocolError(f"QoS {qos}; use 0, 1 or 2")
    return qos


async def read_body(reader: asyncio.StreamReader, longest: int) -> bytes:
    """After a packet's first byte, read its length, and return that many bytes."""
    length = 0
    for shift in (0, 7, 14, 21):
        [byte] = await reader.readexactly(1)
        length |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    else:
        raise ProtocolError("a packet longer than MQTT 3.1.1 allows")
    if length > longest:
        raise ProtocolError(f"a packet of {length} bytes, longer than the limit of {longest}")
    return await reader.readexactly(length)


def packet(first_byte: int, body: bytes = b"") -> bytes:
    header, length = [first_byte], len(body)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*header, length]) + body


def acknowledgement(kind: Kind, packet_id: int) -> bytes:
    return packet(kind, packet_id.to_bytes(2))


def connack(code: int, *, session_present: bool = False) -> bytes:
    return packet(Kind.CONNACK, bytes([session_present, code]))


def publish_packet(message: Message, packet_id: int = 0, *, duplicate: bool = False) -> bytes:
    topic = message.topic.encode()
    head = len(topic).to_bytes(2) + topic + (packet_id.to_bytes(2) if message.qos else b"")
    flags = duplicate << 3 | message.qos << 1 | message.retain
    return packet(Kind.PUBLISH | flags, head + message.payload)
