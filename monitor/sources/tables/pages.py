"""What a Parquet column's pages unpack to. The file's index may understate it, and pyarrow
goes by the header of each page, which it does not show."""

from collections.abc import Iterator
from typing import IO, Any, NamedTuple

_MAX_DEPTH = 8
_BOOLEANS, _INTEGERS, _BINARY, _STRUCT = (1, 2), (4, 5, 6), 8, 12
"""The types of Thrift's compact protocol that a page header holds."""
_UNPACKED, _PACKED, _DATA_HEADERS, _VALUES = 2, 3, (5, 8), 1
"""Numbers of the header's fields."""


class Page(NamedTuple):
    size: int
    values: int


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
        if kind in _INTEGERS:
            fields[number] = _signed(file)
        elif kind == _BINARY:
            file.seek(_unsigned(file), 1)
        elif kind == _STRUCT and depth < _MAX_DEPTH:
            fields[number] = _struct(file, depth + 1)
        elif kind not in _BOOLEANS:
            raise ValueError("a page has no header")
    return fields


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
