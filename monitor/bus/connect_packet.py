"""The embedded broker's first look at a client, which turns away all but MQTT 3.1.1."""

import asyncio
from dataclasses import dataclass, field

from monitor.bus.wire import Fields, Kind, Message, ProtocolError, checked_qos, connack, read_body

TIMEOUT = 10.0
"""s that a client may take over its CONNECT packet."""
_LONGEST = 10 + 5 * (2 + 0xFFFF)
"""Bytes of a CONNECT packet: its header and five strings."""
_TLS_HANDSHAKE = 0x16
_VERSION_3_1_1 = b"\x00\x04MQTT\x04"
_OTHER_VERSIONS = {b"\x00\x04MQTT\x05": "MQTT 5", b"\x00\x06MQIsdp\x03": "MQTT 3.1"}
_UNACCEPTABLE_VERSION = connack(1)
"""The CONNACK of [MQTT-3.1.2-2], on which a client may try another version."""
_IDENTIFIER_REJECTED = connack(2)
_BAD_REQUEST = (
    b"HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
    b"This port speaks MQTT 3.1.1 over TCP. It has no WebSocket and no pages.\n"
)
_OR_ANOTHER = "or run Mosquitto and pass --broker"


@dataclass(frozen=True)
class Connect:
    """What a client asks for in its CONNECT packet."""

    client_id: str
    clean_session: bool
    keepalive: int
    will: Message | None
    username: str
    password: bytes = field(repr=False)


async def read_connect(reader: asyncio.StreamReader) -> Connect:
    """The CONNECT packet of an MQTT 3.1.1 client."""
    try:
        async with asyncio.timeout(TIMEOUT):
            return await _read_connect(reader)
    except TimeoutError:
        raise ProtocolError(f"it sent no whole CONNECT packet in {TIMEOUT:g} s") from None


async def _read_connect(reader: asyncio.StreamReader) -> Connect:
    header = await reader.readexactly(1)
    if header[0] == _TLS_HANDSHAKE:
        raise ProtocolError(f"it speaks TLS; connect with plain mqtt://, {_OR_ANOTHER}")
    if header.isupper():  # an HTTP method
        raise ProtocolError(
            f"it speaks WebSocket or HTTP; connect with plain mqtt://, {_OR_ANOTHER}", _BAD_REQUEST
        )
    if header[0] != Kind.CONNECT:
        raise ProtocolError("it does not speak MQTT; send samples with an MQTT 3.1.1 client")
    body = await read_body(reader, _LONGEST)
    if not body.startswith(_VERSION_3_1_1):
        known = (name for start, name in _OTHER_VERSIONS.items() if body.startswith(start))
        raise ProtocolError(
            f"it speaks {next(known, 'an unknown version of MQTT')}; set it to MQTT 3.1.1 "
            f"(mosquitto_pub -V mqttv311), {_OR_ANOTHER}",
            _UNACCEPTABLE_VERSION,
        )
    return _parse_connect(Fields(body.removeprefix(_VERSION_3_1_1)))


def _parse_connect(fields: Fields) -> Connect:
    flags, keepalive, client_id = fields.number(1), fields.number(2), fields.text()
    reserved, clean_session, has_will, will_retain, has_password, has_username = (
        bool(flags >> bit & 1) for bit in (0, 1, 2, 5, 6, 7)
    )
    will_qos = checked_qos(flags >> 3 & 3)
    if reserved or ((will_qos or will_retain) and not has_will):
        raise ProtocolError(f"its CONNECT packet has the impossible flags {flags:#010b}")
    if has_password and not has_username:
        raise ProtocolError("it gave a password without a username")
    will = Message(fields.topic(), fields.binary(), will_qos, will_retain) if has_will else None
    username = fields.text() if has_username else ""
    password = fields.binary() if has_password else b""
    fields.end()
    if not client_id and not clean_session:
        raise ProtocolError(
            "it has no client id; give it one, or ask for a clean session", _IDENTIFIER_REJECTED
        )
    return Connect(client_id, clean_session, keepalive, will, username, password)
