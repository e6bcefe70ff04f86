"""Sets the process up for a command that reads files and ends."""

import atexit
import gc
import os

_YOUNG_OBJECTS = 20_000


def prepare_for_logs() -> None:
    """Call it before the heavy imports. No result depends on it."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's other threads would only spin
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # or it searches every package for one
    gc.set_threshold(_YOUNG_OBJECTS)  # or it walks all that is imported, again and again
    atexit.register(gc.freeze)  # and once more at the end
