"""How many workers read some logs: as many as are worth it, and as cores and memory allow."""

import contextlib
import itertools
import os
import stat
from collections.abc import Sequence
from pathlib import Path

from monitor.containers.binary import is_binary_table
from monitor.containers.mdf_blocks import is_mdf
from monitor.containers.workbook import is_workbook
from monitor.errors import InputError
from monitor.logs.reading import is_recording
from monitor.streams import open_stream, passages

WORTH_A_WORKER = 1 << 20
"""Bytes of input."""
BUDGET = 500_000_000
"""Bytes, for a command and its workers together."""
_PROCESS = 80_000_000
"""Bytes, before it keeps any row."""
_LIBRARY = 90_000_000
"""Bytes more, with pyarrow or asammdf."""
_SAMPLE = 1 << 18
"""Bytes of a file, whose lines are counted."""
_PACKED_ROW = 64
"""Bytes: a guess, for files that have no lines."""


def workers_for(logs: Sequence[Sequence[str]], jobs: int | None, row_bytes: int) -> int:
    """At most `jobs`, if the user has said how many. 1 stands for none but this process."""
    sizes = sizes_of(logs)
    worthwhile = min(sum(sizes) // WORTH_A_WORKER, len(logs))
    return min(worthwhile, jobs or default_jobs(logs, sizes, row_bytes)) if worthwhile > 1 else 1


def sizes_of(logs: Sequence[Sequence[str]]) -> list[int]:
    """Of each log. Empty if only this process can read one of them, as with a pipe."""
    sizes = [0] * len(logs)
    for number, file in ((number, file) for number, log in enumerate(logs) for file in log):
        if file == "-" or file.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
            return []
        with contextlib.suppress(OSError, ValueError):  # to be refused in its turn
            status = Path(file).stat()
            if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
                return []
            sizes[number] += status.st_size
    return sizes


def default_jobs(logs: Sequence[Sequence[str]], sizes: Sequence[int], row_bytes: int) -> int:
    """A worker needs `row_bytes` for each row of its log, and the largest logs may meet."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    largest = sorted(zip(logs, sizes, strict=True), key=lambda it: -it[1])[: cores or 1]
    needs = (_worker_bytes(log[0], size, row_bytes) for log, size in largest)
    return max(sum(it <= BUDGET - _PROCESS for it in itertools.accumulate(needs)), 1)


def _worker_bytes(file: str, size: int, row_bytes: int) -> float:
    """Of a log of this size, whose first file stands for all."""
    read, lines, counted = [0], 0, 1
    with contextlib.suppress(InputError), open_stream(file, read.append) as stream:
        if is_workbook(stream) or is_recording(file):
            return _PROCESS + row_bytes * size / _PACKED_ROW
        if is_mdf(stream) or is_binary_table(stream):
            return _PROCESS + _LIBRARY + row_bytes * size / _PACKED_ROW
        for text in passages(stream, _SAMPLE):
            if sum(read) > _SAMPLE:
                break
            # gzip reads far ahead, but only once it has unpacked all that it had read before.
            lines, counted = lines + text.count("\n"), max(sum(read), 1)
    return _PROCESS + row_bytes * lines * size / counted
