"""What a Parquet column's pages unpack to. The file's index may understate it, and pyarrow
goes by the header of each page, which it does not show."""

from collections.abc import Iterator
from typing import IO, Any, NamedTuple

_MAX_DEPTH = 16
_BOOLEANS, _INTEGERS, _BINARY, _LIST, _STRUCT = (1, 2), (4, 5, 6), 8, 9, 12
"""The types of Thrift's compact protocol that Parquet uses."""
_WIDTHS = {1: 1, 2: 1, 3: 1, 7: 8}
"""Bytes of a boolean in a list, of a byte and of a double."""
_UNPACKED, _PACKED, _DATA_HEADERS, _VALUES = 2, 3, (5, 8), 1
"""Numbers of the header's fields."""
_GROUPS, _CHUNKS, _METADATA, _LENGTH, _STARTS = 4, 1, 3, 7, (9, 11)
"""And of the index's."""


class Page(NamedTuple):
    size: int
    values: int


def chunks(file: IO[bytes]) -> Iterator[tuple[int, int, int]]:
    """Each one's column, start and length. Asking pyarrow aborts the process if one is damaged."""
    file.seek(-8, 2)
    file.seek(-8 - int.from_bytes(file.read(4), "little"), 2)
    for group in _struct(file, 0)[_GROUPS]:
        for column, chunk in enumerate(group[_CHUNKS]):
            metadata = chunk[_METADATA]
            start = min(filter(None, map(metadata.get, _STARTS)), default=0)
            yield column, start, metadata[_LENGTH]


def pages(file: IO[bytes], start: int, length: int) -> Iterator[Page]:
    """Raises ValueError or LookupError if they are damaged."""
    file.seek(start)
    while file.tell() < start + length:
        header = _struct(file, 0)
        values = sum(header[it][_VALUES] for it in _DATA_HEADERS if it in header)
        if min(header[_UNPACKED], header[_PACKED], values) < 0:
            raise ValueError("a page has a negative size")
        file.seek(header[_PACKED], 1)
        yield Page(header[_UNPACKED], values)


def _struct(file: IO[bytes], depth: int) -> dict[int, Any]:
    fields: dict[int, Any] = {}
    number = 0
    while byte := file.read(1)[0]:
        step, kind = divmod(byte, 16)
        number = number + step if step else _signed(file)
        if kind not in _BOOLEANS:
            fields[number] = _value(file, kind, depth + 1)
    return fields


def _value(file: IO[bytes], kind: int, depth: int) -> Any:
    """Integers, lists and structs are read, and the rest is passed over."""
    if kind in _INTEGERS:
        return _signed(file)
    if kind in _WIDTHS:
        return file.read(_WIDTHS[kind])[0]
    if kind == _BINARY:
        file.seek(_unsigned(file), 1)
        return None
    if kind not in (_LIST, _STRUCT) or depth > _MAX_DEPTH:
        raise ValueError("a header cannot be read")
    if kind == _STRUCT:
        return _struct(file, depth)
    count, kind = divmod(file.read(1)[0], 16)
    return [_value(file, kind, depth + 1) for _ in range(count if count < 15 else _unsigned(file))]


def _unsigned(file: IO[bytes]) -> int:
    number = 0
    for shift in range(0, 70, 7):
        more, bits = divmod(file.read(1)[0], 128)
        number |= bits << shift
        if not more:
            return number
    raise ValueError("a number does not end")


def _signed(file: IO[bytes]) -> int:
    number = _unsigned(file)
    return (number >> 1) ^ -(number & 1)
