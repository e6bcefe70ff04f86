"""Opening what users hand us: files or standard input, plain or gzipped, within limits."""

import contextlib
import gzip
import io
import itertools
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from monitor.errors import InputError
from monitor.notation.decoding import Decoding
from monitor.settings.files import Files

OnProgress = Callable[[int], None]
"""Takes the count of the file's bytes that have just been read."""

_DEFAULTS = Files()
_EXPANSION_GRACE = 4 << 20
_CHUNK = 1 << 16
_HOPELESS_LINE = 16
"""Times the limit. A line that is merely too long is skipped; one this long ends the file."""


class Progress:
    """Counts a file's bytes as they are dealt with."""

    def __init__(self, on_progress: Callable[[float], None] | None) -> None:
        self._on_progress = on_progress or (lambda size: None)
        self._held_share = self._held = 0.0
        self.of_rows: Progress | None = None  # in shares, if the file is copied before it is read

    def advance(self, size: float) -> None:
        self._held += size * self._held_share
        self._on_progress(size * (1 - self._held_share))

    def hold(self, share: float) -> Callable[[float], None]:
        """Keep a share of the progress back for a second pass, which gives it out in shares."""
        self._held_share = share
        return lambda part: self._on_progress(part * self._held)


class _Metered(io.RawIOBase):
    """Tells how much passes through. It never waits for more than the source has ready."""

    def __init__(self, source: Any, on_read: OnProgress) -> None:
        self._source, self._on_read = source, on_read

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._source.read1(len(buffer))
        buffer[: len(data)] = data
        self._on_read(len(data))
        return len(data)


def is_regular_file(path: str) -> bool:
    """False for standard input, a pipe and whatever cannot be looked at."""
    return path != "-" and os.path.isfile(path)  # noqa: PTH113, Path's own may raise


def check_expansion(path: str, packed: int, unpacked: int, settings: Files) -> None:
    if unpacked > _EXPANSION_GRACE + settings.max_expansion * packed:
        raise InputError(
            f"{path} expands more than {settings.max_expansion}-fold; no telemetry does"
        )


@contextlib.contextmanager
def open_stream(
    path: str, on_progress: OnProgress | None = None, settings: Files = _DEFAULTS
) -> Iterator[io.BufferedReader]:
    """The bytes of a file or of "-", unpacked. Whatever goes wrong is an InputError."""
    packed = unpacked = 0

    def count_packed(size: int) -> None:
        nonlocal packed
        packed += size
        if on_progress:
            on_progress(size)

    def count_unpacked(size: int) -> None:
        nonlocal unpacked
        unpacked += size
        check_expansion(path, packed, unpacked, settings)

    try:
        with contextlib.ExitStack() as stack:
            source = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
            stream: io.BufferedReader[Any]
            stream = io.BufferedReader(_Metered(source, count_packed), _CHUNK)
            if stream.peek(2)[:2] == b"\x1f\x8b":
                archive = stack.enter_context(gzip.GzipFile(fileobj=stream))
                stream = io.BufferedReader(_Metered(archive, count_unpacked), _CHUNK)
            yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is damaged or cut short: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def passages(
    stream: io.BufferedReader, limit: int, decoding: Decoding | None = None
) -> Iterator[str]:
    """The text, as many whole lines at a time as are at hand. Any line end becomes a newline.

    A line that is longer than `limit` comes by itself, in several pieces.
    """
    decoding, newlines = decoding or Decoding(), io.IncrementalNewlineDecoder(None, True)
    rest, in_a_line, line = "", False, 1
    for text in itertools.chain(decoding.chunks(stream, _CHUNK), [None]):
        rest += newlines.decode(text or "", final=text is None)
        while True:
            end = (rest.find if in_a_line else rest.rfind)("\n", 0, limit + 1) + 1
            if not end and len(rest) <= limit:
                break
            in_a_line, end = not end, end or limit + 1
            yield decoding.repaired(rest[:end], line)
            line += rest.count("\n", 0, end)
            rest = rest[end:]
    if rest:
        yield decoding.repaired(rest, line)


def pieces(text: Iterator[str]) -> Iterator[str]:
    """`passages`, line by line."""
    return itertools.chain.from_iterable(map(io.StringIO, text))


def short_lines(text: Iterator[str], limit: int, path: str) -> Iterator[str | None]:
    """From `passages`, or from their `pieces`: the same text, with None for each overlong line."""
    number = 1
    for passage in text:
        if len(passage) <= limit or passage.endswith("\n"):
            yield passage
            number += passage.count("\n")
            continue
        for _ in range(_HOPELESS_LINE):
            if next(text, "\n").endswith("\n"):
                break
        else:
            if next(text, None) is not None:
                raise InputError(
                    f"{path}:{number}: the line does not end; the limit is {limit:,} bytes"
                )
        yield None
        number += 1
