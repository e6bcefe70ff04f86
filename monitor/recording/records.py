"""Takes an MCAP file apart in bounded time and memory, whatever sizes it declares."""

import io
import struct
import zlib
from collections.abc import Iterator

import lz4.frame  # type: ignore[import-untyped]
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Chunk

from monitor.errors import quoted
from monitor.recording.format import FRAME, MAGIC

_MAX_RECORD = 64 << 20
"""Bytes, packed or unpacked. Ours have about one MiB at most."""
_MAX_RATIO = 2000
"""Bytes unpacked for each byte of the file, beyond one largest record."""
_SPARE_RECORDS = 100_000
"""Beyond one for each byte of the file. A message's entry in the index alone takes 16 bytes."""
_MAX_EMPTY = 1000
_WITH_MAPS = (Opcode.CHANNEL, Opcode.METADATA)
_MAP_ENTRY = 8
"""Bytes of the smallest entry in a map, which takes as long to read as a record."""


class _Allowance:
    """What the bytes read so far may unpack to."""

    def __init__(self) -> None:
        self._bytes, self._records, self._empty = _MAX_RECORD, _SPARE_RECORDS, _MAX_EMPTY

    def earn(self, size: int) -> None:
        self._bytes += size * _MAX_RATIO
        self._records += size

    def unpack(self, size: int) -> None:
        self._bytes -= size
        if size > _MAX_RECORD:
            raise ValueError(f"a chunk unpacks to over {_MAX_RECORD:,} bytes")
        if self._bytes < 0:
            raise ValueError(f"it unpacks to over {_MAX_RATIO:,} times its size")

    def count(self, opcode: int, size: int) -> None:
        self._records -= 1 + (size // _MAP_ENTRY if opcode in _WITH_MAPS else 0)
        self._empty -= not size
        if self._records < 0 or self._empty < 0:
            raise ValueError("it has far more tiny records than any recording")


def records(stream: io.BufferedReader) -> Iterator[tuple[int, bytes]]:
    """Each record's opcode and body, with chunks unpacked. Raises EOFError if it is cut short."""
    allowance, opcode = _Allowance(), None
    _read_magic(stream)
    while opcode != Opcode.FOOTER:
        opcode, size = FRAME.unpack(_read(stream, FRAME.size))
        if size > _MAX_RECORD:
            raise ValueError(f"a record of {size:,} bytes exceeds limit {_MAX_RECORD:,}")
        body = _read(stream, size)
        allowance.earn(FRAME.size + size)
        allowance.count(opcode, size)
        if opcode == Opcode.CHUNK:
            yield from _in_chunk(Chunk.read(ReadDataStream(io.BytesIO(body))), allowance)
        else:
            yield opcode, body
    _read_magic(stream)


def _read(stream: io.BufferedReader, size: int) -> bytes:
    if len(data := stream.read(size)) < size:
        raise EOFError
    return data


def _read_magic(stream: io.BufferedReader) -> None:
    if _read(stream, len(MAGIC)) != MAGIC:
        raise ValueError("it does not begin and end as an MCAP file does")


def _in_chunk(chunk: Chunk, allowance: _Allowance) -> list[tuple[int, bytes]]:
    allowance.unpack(chunk.uncompressed_size)
    data = _unpacked(chunk, chunk.uncompressed_size + 1)
    if len(data) != chunk.uncompressed_size:
        raise ValueError(f"a chunk does not have the {chunk.uncompressed_size:,} bytes it declares")
    if chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("crc validation failed in a chunk")
    found, end = [], 0
    while end < len(data):
        opcode, size = FRAME.unpack_from(data, end)
        allowance.count(opcode, size)
        end += FRAME.size + size
        if end > len(data):
            raise struct.error("a record runs past the end of its chunk")
        found.append((opcode, data[end - size : end]))
    return found


def _unpacked(chunk: Chunk, most: int) -> bytes:
    if chunk.compression == "zstd":
        unpacker = zstandard.ZstdDecompressor()
        return unpacker.stream_reader(chunk.data, read_across_frames=True).read(most)
    if chunk.compression == "lz4":
        return bytes(lz4.frame.LZ4FrameDecompressor().decompress(chunk.data, most))
    if chunk.compression:
        raise ValueError(f"a chunk has the unknown compression {quoted(chunk.compression)}")
    return chunk.data
