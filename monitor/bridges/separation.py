"""Keeps logs apart on the bus, where the service knows a vehicle by its id alone."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from monitor.bridges.replay import ToSend
from monitor.logs.file import Layout
from monitor.offline.inputs import Log
from monitor.offline.steps import read_log
from monitor.readings import Interrupted, Notice, Readings
from monitor.telemetry import PlainSample, Sample

_HELD = frozenset(
    name for name, it in Sample.model_fields.items() if (it.description or "").endswith("Held.")
)


class FromLog(NamedTuple):
    file: str
    vehicle: str
    sample: PlainSample
    begins_log: bool
    follows_hole: bool


def samples_of(log: Log) -> Iterator[FromLog | Notice]:
    file, is_first, interrupted = "", True, set()
    for item in read_log(log):
        if isinstance(item, Readings):
            for sample in item.samples:
                yield FromLog(file, item.vehicle, sample, is_first, item.vehicle in interrupted)
                is_first = False
                interrupted.discard(item.vehicle)
            continue
        if isinstance(item, Layout):
            file = item.file
        elif isinstance(item, Interrupted):
            interrupted.add(item.vehicle)
        yield item


def separated(samples: Iterable[FromLog], say: Callable[[str], None]) -> Iterator[ToSend]:
    """A vehicle that returns in a later log falls silent first, which ends its drive.

    Held fields outlast a silence, so one that would inherit any gets a new id instead.
    """
    held: dict[str, set[str]] = {}  # by each id that has been used
    ids: dict[str, str] = {}  # of this log's vehicles
    renamed: set[str] = set()
    for file, vehicle, sample, begins_log, after_silence in samples:
        if begins_log:
            ids = {}
        given = {field for field in _HELD if getattr(sample, field) is not None}
        if vehicle not in ids:
            name = vehicle
            if vehicle in renamed or not held.get(vehicle, set()) <= given:
                names = (f"{vehicle[:58]}-{number}" for number in itertools.count(2))
                name = next(it for it in names if it not in held)
                renamed.add(name)
                say(f"{file}: {vehicle} is sent as {name}, to inherit nothing")
            elif vehicle in held:
                after_silence = True
            ids[vehicle] = name
        held.setdefault(ids[vehicle], set()).update(given)
        if sample.gaze_yaw is not None or sample.eyelid is not None:
            held[ids[vehicle]].add("learnt")  # no later sample can replace what these teach
        yield ToSend(ids[vehicle], sample, after_silence)
