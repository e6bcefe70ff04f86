"""What a POSIX shell and locale do for a command, and cmd and PowerShell leave to it."""

import errno
import glob
import io
import os
import sys
from collections.abc import Sequence
from typing import Any

_READ_FILES = {"check", "measure", "replay", "report", "score"}
"""In other commands a * or ? is a marker's text, or a pattern of vehicles."""


def expanded(arguments: Sequence[str]) -> list[str]:
    """With ~, * and ? expanded, and each pattern's files in order.

    Typer's own expansion leaves the order to the disk, reads drive1.csv for drive[1].csv, and
    rewrites $ and % in a title or a password.
    """
    words = [
        os.path.expanduser(it) if it.startswith(("~/", "~\\")) else it  # noqa: PTH111
        for it in arguments
    ]
    if _READ_FILES.isdisjoint(words[:1]):
        return words
    return [name for word in words for name in _names(word)]


def _names(argument: str) -> list[str]:
    if "*" not in argument and "?" not in argument:
        return [argument]
    found = glob.glob(argument.replace("[", "[[]"), recursive=True)  # noqa: PTH207
    return sorted(found, key=str.casefold) or [argument]


class _Output(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:  # Windows' word for a pipe that nobody reads
                raise BrokenPipeError(errno.EPIPE, "Broken pipe") from None
            raise


def set_up_streams() -> None:
    """Into a file or a pipe, Python writes the code page, which lacks most of Unicode."""
    out = sys.stdout
    if out is sys.__stdout__ and isinstance(out, io.TextIOWrapper) and not out.isatty():
        file = io.BufferedWriter(_Output(out.fileno(), "w", closefd=False))
        unbuffered = out.write_through
        sys.stdout = io.TextIOWrapper(file, out.encoding, out.errors, line_buffering=unbuffered)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not os.environ.get("PYTHONIOENCODING"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
