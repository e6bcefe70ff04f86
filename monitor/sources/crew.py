"""How many workers read some logs, if the user does not say: as many as cores and memory allow."""

import contextlib
import itertools
import os
from collections.abc import Mapping, Sequence

from monitor.errors import InputError
from monitor.sources.files import is_recording
from monitor.sources.formats.mdf_blocks import is_mdf
from monitor.sources.logs import Log
from monitor.sources.streams import open_stream, passages
from monitor.sources.tables.binary import is_binary_table
from monitor.sources.tables.workbook import is_workbook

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


def default_jobs(logs: Sequence[Log], sizes: Mapping[str, int], row_bytes: int) -> int:
    """A worker needs `row_bytes` for each row of its log, and the largest logs may meet."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if len(logs) == 1:  # its worker keeps nothing
        return cores or 1
    largest = sorted(logs, key=lambda log: -sum(map(sizes.__getitem__, log)))[: cores or 1]
    needs = (_need(log, sizes, row_bytes) for log in largest)
    return max(sum(it <= BUDGET - _PROCESS for it in itertools.accumulate(needs)), 1)


def _need(log: Log, sizes: Mapping[str, int], row_bytes: int) -> float:
    """The log's first file stands for all."""
    size, read, lines = sum(map(sizes.__getitem__, log)), [0], 0
    with contextlib.suppress(InputError), open_stream(log[0], read.append) as stream:
        if is_workbook(stream) or is_recording(log[0]):
            return _PROCESS + row_bytes * size / _PACKED_ROW
        if is_mdf(stream) or is_binary_table(stream):
            return _PROCESS + _LIBRARY + row_bytes * size / _PACKED_ROW
        for text in passages(stream, _SAMPLE):
            if sum(read) > _SAMPLE:
                break
            lines += text.count("\n")
    return _PROCESS + row_bytes * lines * size / max(min(sum(read), _SAMPLE), 1)
