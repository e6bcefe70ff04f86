"""Sets the process up for a command that reads files and ends."""

import atexit
import gc
import os

_YOUNG_OBJECTS = 20_000
_SCRATCH = 5 << 20
"""Bytes. More than any array that a block of rows needs."""


def prepare() -> None:
    """Call it before the heavy imports. No result depends on it."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's other threads would only spin
    gc.set_threshold(_YOUNG_OBJECTS)  # or it walks all that is imported, again and again
    atexit.register(gc.freeze)  # and once more at the end
    # Once glibc has freed this much, it keeps a block's memory for the next, and maps none anew.
    bytes(_SCRATCH)
