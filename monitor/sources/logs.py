"""Which files make one log. Nothing carries over from one log to the next."""

import re
from collections.abc import Sequence
from pathlib import Path

from monitor.errors import InputError
from monitor.sources.files import files_of

Log = tuple[str, ...]
"""Its files, in the order in which they are read."""

_RECORDED = re.compile(r"hprs-\d{8}T[\d.]+Z-(?P<run>[0-9a-f]+)\.mcap(\.gz)?")


def logs_of(paths: Sequence[str], *, continued: bool = False) -> list[Log]:
    """Each file is a log, but those of one run of the recorder are one, oldest first."""
    files = [file for path in paths for file in _within(path)]
    if continued:
        return [tuple(files)]
    logs: dict[str | int, list[str]] = {}
    for place, file in enumerate(files):
        recorded = _RECORDED.fullmatch(Path(file).name)
        logs.setdefault(recorded["run"] if recorded else place, []).append(file)
    return [tuple(sorted(log, key=lambda file: Path(file).name)) for log in logs.values()]


def _within(path: str) -> list[str]:
    try:
        return files_of(path)
    except InputError:
        return [path]  # to be refused in its turn, which does not stop the others
