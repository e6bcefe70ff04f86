"""Checks the clock and the units of each vehicle in a log, and sums up the doubts."""

import itertools
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass

from monitor.clock_and_units import RUN, AccelFit, ClockAndUnitCheck, doubt_ratio
from monitor.logs.checks.lost_rows import Fault
from monitor.logs.file import Layout, LogFile
from monitor.parsing import Problem
from monitor.readings import Counts, Item, Note, Notice, Readings
from monitor.settings import Settings
from monitor.streams import is_regular_file
from monitor.telemetry import PlainSample

_VEHICLES = 1000
"""Checked at a time."""
_LOOK_AHEAD = 4000
_FEW = 12
"""Checked runs, below which a loose fit of accel_long may be chance."""


@dataclass(frozen=True)
class FrameRate(Notice):
    """The vehicle's t counts so many frames a second from here on. None if it counts seconds."""

    vehicle: str
    rate: int | None


def with_doubts(items: Iterable[Item], file: LogFile) -> Iterator[Item]:
    """At the file's end come the warnings about its rows, its clock and its units."""
    items, frame_rates = _frame_rates_ahead(items, file)
    yield from (FrameRate(*it) for it in frame_rates.items())
    doubts, faults, count = LogDoubts(file.settings, frame_rates), [], 0
    for item in items:
        if isinstance(item, Readings):
            count, start = count + len(item.samples), 0
            for place, rate in doubts.add(item.vehicle, item.samples):
                yield from item.part(start, place)
                yield FrameRate(item.vehicle, rate)
                start = place
            yield from item.part(start)
        elif isinstance(item, Fault):
            faults.append(item)
        else:
            yield item
    yield Counts(read=count)
    for fault in faults:
        yield Note(
            file.path, "loss" if fault.is_loss else "doubt", fault.message, about=fault.about
        )
    for field, message in doubts.messages(unless={it.field for it in faults}):
        yield file.doubt("clock" if field == "t" else "unit", message)


def _frame_rates_ahead(
    items: Iterable[Item], file: LogFile
) -> tuple[Iterator[Item], dict[str, int]]:
    """The same items, and each vehicle's frame rate if the first of them show one.

    A frame counter may show only after some blinks, which must not be scored before then. So a
    file with a gaze is read ahead while its t is whole numbers. A pipe is not: its writer may wait.
    """
    items, seen, has_gaze = iter(items), [], False
    ahead, rates = LogDoubts(file.settings), dict[str, int]()

    def may_count_frames(sample: PlainSample) -> bool:
        nonlocal has_gaze
        has_gaze = has_gaze or (sample.gaze, sample.gaze_yaw, sample.eyelid) != (None, None, None)
        return has_gaze and not sample.t % 1

    room = _LOOK_AHEAD if is_regular_file(file.path) else 0
    while room > 0 and (item := next(items, None)):
        seen.append(item)
        if isinstance(item, Readings):
            samples = [*itertools.takewhile(may_count_frames, item.samples[:room])]
            rates.update((item.vehicle, it) for _, it in ahead.add(item.vehicle, samples) if it)
            room = room - len(samples) if len(samples) == len(item.samples) else 0
        else:
            room = 0 if isinstance(item, Layout) and item.is_recording else room - 1
    return itertools.chain(seen, items), rates


class LogDoubts:
    """A doubt counts if it stood for a tenth of the samples; on the speed, half in motion."""

    def __init__(self, settings: Settings, frame_rates: dict[str, int] | None = None) -> None:
        self._frame_rates = dict(frame_rates or {})
        """Of the vehicles whose t counts frames."""
        self._settings = settings
        self._checks: dict[str, ClockAndUnitCheck] = {}
        self._first_doubts: dict[str, Problem] = {}
        self._stood: Counter[str] = Counter()
        self._accel_fit = AccelFit()
        self._samples = self._moving = 0
        self._counts_frames = False
        """This changes alerts, so it is told however briefly it stood."""
        self._unchecked: dict[str, ClockAndUnitCheck] = {}
        """The vehicles whose first run is not yet full."""

    def add(self, vehicle: str, samples: Sequence[PlainSample]) -> list[tuple[int, int | None]]:
        """Returns the place of each sample that changes the vehicle's frame rate, and the rate."""
        check = self._checks.get(vehicle) or self._begin_vehicle(vehicle)
        place, changes = check.to_skip, []
        while place < len(samples):
            sample, check.to_skip = samples[place], 0
            if check.add(sample):
                self._unchecked.pop(vehicle, None)
                self._count(check, moving=abs(sample.speed) >= self._settings.alerts.min_speed)
                before = self._frame_rates.pop(vehicle, None)
                if check.frame_rate:
                    self._frame_rates[vehicle] = check.frame_rate
                if check.frame_rate != before:
                    changes.append((place, check.frame_rate))
            place += 1 + check.to_skip
        check.to_skip = place - len(samples)
        return changes

    def _begin_vehicle(self, vehicle: str) -> ClockAndUnitCheck:
        if len(self._checks) == _VEHICLES:
            self._end_vehicle(next(iter(self._checks)))
        check = self._checks[vehicle] = self._unchecked[vehicle] = ClockAndUnitCheck(
            self._settings, self._accel_fit, self._frame_rates.get(vehicle)
        )
        return check

    def _end_vehicle(self, vehicle: str) -> None:
        del self._checks[vehicle]
        if check := self._unchecked.pop(vehicle, None):
            check.check_short_run()
            self._count(check, moving=True)

    def _count(self, check: ClockAndUnitCheck, *, moving: bool) -> None:
        samples = RUN + check.to_skip
        self._samples += samples
        self._counts_frames = self._counts_frames or bool(check.frame_rate)
        self._moving += samples * moving
        for field, doubt in check.doubts.items():
            self._first_doubts.setdefault(field, doubt)
            self._stood[field] += samples

    def messages(self, unless: Container[str] = ()) -> Iterator[tuple[str, str]]:
        """Each with its field, for all fields but those named."""
        for vehicle in [*self._checks]:
            self._end_vehicle(vehicle)
        found = {
            field: doubt.message
            for field, doubt in self._first_doubts.items()
            if self._stood[field] > (self._moving / 2 if field == "speed" else self._samples / 10)
            or (field == "t" and self._counts_frames)
        }
        ratio = self._accel_fit.ratio(lenient=True, least=_FEW)
        if "t" not in found and (doubt := doubt_ratio(ratio, self._settings)):
            found["accel_long"] = doubt
        for field, doubt in found.items():
            if field not in unless:
                yield field, doubt + " Give it in the header or in a profile." * doubt.endswith("?")
