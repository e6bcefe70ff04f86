"""Keeps logs apart on the bus, where the service knows a vehicle by its id alone."""

import itertools
from collections.abc import Callable, Iterator

from monitor.sources.reader import Reader
from monitor.telemetry import Sample

_HELD = frozenset(
    name for name, it in Sample.model_fields.items() if (it.description or "").endswith("Held.")
)


def kept_apart(reader: Reader, say: Callable[[str], None]) -> Iterator[tuple[str, Sample]]:
    """A vehicle that returns in a later log falls silent first, which ends its drive.

    Held fields outlast a silence, so one that would inherit any gets a new id instead.
    """
    held: dict[str, set[str]] = {}  # by each id that has been used
    ids: dict[str, str] = {}  # of this log's vehicles
    renamed: set[str] = set()
    log = reader.log
    for vehicle, sample in reader.samples():
        if reader.log is not log:
            log, ids = reader.log, {}
        given = {field for field in _HELD if getattr(sample, field) is not None}
        if vehicle not in ids:
            name = vehicle
            if vehicle in renamed or not held.get(vehicle, set()) <= given:
                names = (f"{vehicle[:58]}-{number}" for number in itertools.count(2))
                name = next(it for it in names if it not in held)
                renamed.add(name)
                say(f"{reader.path}: {vehicle} is sent as {name}, to inherit nothing")
            elif vehicle in held:
                reader.interrupted.add(vehicle)
            ids[vehicle] = name
        name = ids[vehicle]
        if name != vehicle and vehicle in reader.interrupted:
            reader.interrupted.remove(vehicle)
            reader.interrupted.add(name)
        held.setdefault(name, set()).update(given)
        yield name, sample
