"""Publishes samples from a file on the schedule that their own times give."""

import asyncio
import contextlib
import json
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from monitor.bus.connecting import connected
from monitor.bus.dots import must_rename, rename_objects, without_dots
from monitor.bus.plain import as_plain
from monitor.bus.topics import Topics
from monitor.settings import Settings
from monitor.telemetry import PlainSample

_PAUSE_SHARE = 2 / 3
"""Of the silence that ends a drive. No pause is longer, so a slow replay splits no drive."""
_SURELY_SILENT = 1.0
"""s more than that silence, for the service to notice it."""


class ToSend(NamedTuple):
    vehicle: str
    sample: PlainSample
    after_silence: bool = False
    """Whether the vehicle falls silent first, which ends its drive."""


class Schedule:
    """Samples in the order in which they are due, kept on disk so that any file fits."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.count = 0
        self.has_dots = False
        database.execute("CREATE TABLE sample (due REAL, vehicle TEXT, payload TEXT)")

    def add(self, due: float, vehicle: str, sample: PlainSample) -> None:
        payload = sample.replace(vehicle=None).to_json()
        self._database.execute("INSERT INTO sample VALUES (?, ?, ?)", (due, vehicle, payload))
        self.count += 1
        self.has_dots |= "." in vehicle

    def __iter__(self) -> Iterator[tuple[float, str, str]]:
        return self._database.execute("SELECT * FROM sample ORDER BY due, rowid")


@contextlib.contextmanager
def schedule(
    samples: Iterable[ToSend],
    settings: Settings,
    *,
    speed: float,
    shared_clock: bool,
) -> Iterator[Schedule]:
    """All vehicles start at once, unless they share a clock. At speed 0 they take turns."""
    longest_pause = settings.drives.silence * _PAUSE_SHARE
    clocks: dict[str, tuple[float, float]] = {}  # a vehicle's latest t, and when that is due
    labelled: set[str] = set()
    with contextlib.closing(sqlite3.connect("")) as database:
        plan = Schedule(database)
        for vehicle, sample, after_silence in samples:
            start = sample.t / speed if shared_clock and speed else 0
            latest, due = clocks.get(vehicle, (sample.t, start))
            step = sample.t - latest
            due += min(max(step, 0) / speed, longest_pause) if speed else 1e-9
            if after_silence:
                due += settings.drives.silence + _SURELY_SILENT if vehicle in clocks else 0
                if vehicle in labelled and sample.labels is None:  # they would outlast the silence
                    sample = sample.replace(labels={})
            if sample.labels:
                labelled.add(vehicle)
            is_late = -settings.drives.late_within <= step <= 0
            clocks[vehicle] = (latest if is_late else sample.t, due)
            plan.add(due, vehicle, sample)
        yield plan


def _renamed(plan: Schedule) -> Iterator[tuple[float, str, str]]:
    for due, vehicle, payload in plan:
        sample = json.loads(payload)
        rename_objects(sample)
        yield due, without_dots(vehicle), json.dumps(sample, separators=(",", ":"))


async def replay(plan: Schedule, settings: Settings, on_sent: Callable[[], None]) -> None:
    """At QoS 1, so that the broker sets the pace if it must, and has everything at the end."""
    topics, start = Topics(settings.prefix), None
    rename = plan.has_dots and await must_rename(settings, wait=False)
    async with connected(settings) as link:
        for due, vehicle, payload in _renamed(plan) if rename else plan:
            if start is None:
                start = time.perf_counter() - due
            if (wait := start + due - time.perf_counter()) > 0.001:
                await asyncio.sleep(wait)
            await link.wait_for_room()
            link.post(topics.of(vehicle, "telemetry"), as_plain(payload), qos=1)
            on_sent()
        await link.drain()
