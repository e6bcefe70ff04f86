"""The embedded broker's first look at a client, which turns away all but MQTT 3.1.1."""

import asyncio

PATIENCE = 10.0
"""s that a client may take over its CONNECT packet."""
_LONGEST = 10 + 5 * (2 + 0xFFFF)
"""Bytes of a CONNECT packet: its header and five strings."""
_CONNECT, _TLS_HANDSHAKE = 0x10, 0x16
_VERSION_3_1_1 = b"\x00\x04MQTT\x04"
_OTHER_VERSIONS = {b"\x00\x04MQTT\x05": "MQTT 5", b"\x00\x06MQIsdp\x03": "MQTT 3.1"}
_UNACCEPTABLE_VERSION = b"\x20\x02\x00\x01"
"""The CONNACK of [MQTT-3.1.2-2], on which a client may try another version."""
_BAD_REQUEST = (
    b"HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
    b"This port speaks MQTT 3.1.1 over TCP. It has no WebSocket and no pages.\n"
)
_OR_ANOTHER = "or run Mosquitto and pass --broker"


class UnwelcomeError(Exception):
    """Says what the client did, and what its user can do. The client gets `reply`."""

    def __init__(self, why: str, reply: bytes = b"") -> None:
        super().__init__(why)
        self.reply = reply


async def read_connect(reader: asyncio.StreamReader) -> bytes:
    """The whole CONNECT packet of an MQTT 3.1.1 client."""
    try:
        async with asyncio.timeout(PATIENCE):
            return await _read_connect(reader)
    except TimeoutError:
        raise UnwelcomeError(f"it sent no whole CONNECT packet in {PATIENCE:g} s") from None


async def read_length(reader: asyncio.StreamReader, header: bytes) -> tuple[bytes, int]:
    """From a packet's first byte: its whole fixed header, and the length of the rest."""
    length = 0
    for shift in (0, 7, 14, 21):
        header += await reader.readexactly(1)
        length |= (header[-1] & 0x7F) << shift
        if header[-1] < 0x80:
            return header, length
    raise UnwelcomeError("a packet longer than MQTT 3.1.1 allows")


async def _read_connect(reader: asyncio.StreamReader) -> bytes:
    header = await reader.readexactly(1)
    if header[0] == _TLS_HANDSHAKE:
        raise UnwelcomeError(f"it speaks TLS; connect with plain mqtt://, {_OR_ANOTHER}")
    if header.isupper():  # an HTTP method
        raise UnwelcomeError(
            f"it speaks WebSocket or HTTP; connect with plain mqtt://, {_OR_ANOTHER}", _BAD_REQUEST
        )
    if header[0] != _CONNECT:
        raise UnwelcomeError("it does not speak MQTT; send samples with an MQTT 3.1.1 client")
    header, length = await read_length(reader, header)
    if length > _LONGEST:
        raise UnwelcomeError("its CONNECT packet is longer than MQTT 3.1.1 allows")
    body = await reader.readexactly(length)
    if not body.startswith(_VERSION_3_1_1):
        known = (name for start, name in _OTHER_VERSIONS.items() if body.startswith(start))
        raise UnwelcomeError(
            f"it speaks {next(known, 'an unknown version of MQTT')}; set it to MQTT 3.1.1 "
            f"(mosquitto_pub -V mqttv311), {_OR_ANOTHER}",
            _UNACCEPTABLE_VERSION,
        )
    return header + body
