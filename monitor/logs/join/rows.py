"""Makes a second log's rows of what was read: which fields each gives, and for how long."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import ne
from typing import Any

from monitor.errors import InputError, nearest, quoted
from monitor.logs.blocks import Block, record_at
from monitor.logs.columns import (
    Column,
    columns_named,
)
from monitor.logs.file import LogFile
from monitor.logs.join.mapping import Chosen
from monitor.parsing import ABSENT, SIGNALS, parse_signals, refusal
from monitor.parsing.columns import parse_columns, validated_column
from monitor.profiles.mapping import selector
from monitor.readings import Note, problem_note
from monitor.signals import lasting
from monitor.telemetry import MAX_T, ticks

_Values = dict[str, Any]
_Selection = dict[str, list[tuple[int, Callable[[object], bool]]]]
"""For each field with a `where`, the columns to look at and the tests of their cells."""


@dataclass
class Rows:
    """Successive rows of a second log, column by column."""

    lines: list[int] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    """In ticks."""
    vehicles: list[str | None] = field(default_factory=list)
    values: list[_Values] = field(default_factory=list)
    """None has become unknown. Rows that say the same share their dict."""

    def add(
        self, lines: Sequence[int], times: Iterable[float], vehicle: str | None, values: _Values
    ) -> None:
        """Rows that differ only in their time, which is given in s."""
        self.lines += lines
        self.times += map(ticks, times)
        self.vehicles += [vehicle] * len(lines)
        self.values += [values] * len(lines)


def selection_of(file: LogFile, header: list[str], columns: dict[str, Column]) -> _Selection:
    selection: _Selection = {}
    for name, column in columns.items():
        for title, wanted in column.entry.where.items():
            if not (places := columns_named(title, header)):
                raise InputError(
                    f"{file.path}: the profile's {name} needs a column {quoted(title)}, "
                    f"but the nearest is {quoted(nearest(title, header))}"
                )
            selection.setdefault(name, []).append((places[0], selector(wanted)))
    return selection


class BlockReader:
    """A tracker repeats itself. So only a row that differs from the one above is parsed."""

    def __init__(
        self, file: LogFile, chosen: Chosen, selection: _Selection, *, is_named: bool
    ) -> None:
        self._file, self._chosen = file, chosen
        self._selection, self._is_named = selection, is_named
        self.selected: set[str] = set()
        """The fields whose `where` some row has met."""

    def rows(self, block: Block) -> Iterator[Rows | Note]:
        file, constants = self._file, self._file.profile.constants
        block, left_out = self._selected(block)
        if not block.lines:
            return
        names = sorted(SIGNALS.intersection({*block.values, *constants}))
        times, untimed = validated_column("t", block.values["t"], None)
        untimed += [row for row, t in enumerate(times) if t is None] if None in times else []
        keys = [
            *zip(left_out, *(it for name, it in block.values.items() if name != "t"), strict=True)
        ]
        changes = itertools.compress(itertools.count(1), map(ne, keys[1:], keys))
        starts = sorted({0, *changes, *untimed, *(it + 1 for it in untimed)} - {len(keys)})
        firsts = {name: [it[row] for row in starts] for name, it in block.values.items()}
        durations = firsts.pop("duration", None)
        samples = parse_columns(firsts, {**constants, "speed": 0}, file.settings.limits)
        lines, rows = block.lines, Rows()
        is_plain = not (durations or self._chosen.on_change)
        for run, (start, end) in enumerate(itertools.pairwise([*starts, len(keys)])):
            sample, said = samples[run], names
            if left_out[start]:
                said = [it for it in names if it not in left_out[start]]
            if (
                sample is None
                or (self._is_named and not sample.vehicle)
                or (durations and not _is_duration(durations[run]))
            ):
                for row in range(start, end):
                    fields = record_at(block.values, row)
                    yield from parse_row(
                        file, self._chosen, lines[row], fields, said, self._is_named, rows
                    )
                continue
            values = {name: getattr(sample, name) for name in said}
            if not is_plain:
                values = _lasting(values, self._chosen, durations[run] if durations else None)
            vehicle = sample.vehicle and file.ids.of(sample.vehicle)
            rows.add(lines[start:end], times[start:end], vehicle, values)
        yield rows

    def _selected(self, block: Block) -> tuple[Block, Sequence[tuple[str, ...]]]:
        """The rows that speak of some signal, and for each the fields whose `where` it fails."""
        left_out: list[tuple[str, ...]] = [()] * len(block.lines)
        if not self._selection:
            return block, left_out
        for name, tests in self._selection.items():
            cells = [{row[place] for row in block.rows} for place, _ in tests]
            met = [
                (place, {*filter(test, it)}) for (place, test), it in zip(tests, cells, strict=True)
            ]
            failed = {
                n for place, it in met for n, row in enumerate(block.rows) if row[place] not in it
            }
            for number in failed:
                left_out[number] += (name,)
                block.values[name][number] = ABSENT
            if len(failed) < len(left_out):
                self.selected.add(name)
        count = len(SIGNALS.intersection(block.values))
        kept = [len(it) < count for it in left_out]

        def of_kept(column: Sequence[Any]) -> list[Any]:
            return [*itertools.compress(column, kept)]

        values = {name: of_kept(it) for name, it in block.values.items()}
        return Block(of_kept(block.lines), of_kept(block.rows), values), of_kept(left_out)


def _is_duration(value: object) -> bool:
    return isinstance(value, float) and 0 <= value <= MAX_T


def _lasting(values: dict[str, Any], chosen: Chosen, duration: float | None) -> dict[str, Any]:
    values = lasting(values, chosen.on_change, math.inf)
    if duration is None:
        return values
    return lasting(values, values.keys() - chosen.on_change, ticks(duration))


def parse_row(
    file: LogFile,
    chosen: Chosen,
    line: int,
    fields: dict[str, Any],
    there: Iterable[str],
    is_named: bool,
    rows: Rows,
) -> Iterator[Note]:
    """Adds it to `rows`. A signal that is `there`, but has no valid value, becomes unknown."""
    place = {name: fields.pop(name) for name in ("t", "vehicle") if name in fields}
    sample, problems = file.parse(place | {"speed": 0})
    if sample and is_named and not sample.vehicle:
        sample, problems = refusal("missing_field", "vehicle is missing", "vehicle")
    duration = fields.pop("duration", ABSENT) if "duration" in file.profile.fields else None
    if sample and duration is not None and not _is_duration(duration):
        shown = "missing" if duration is ABSENT else f"{quoted(duration)}, not 0 or more seconds"
        sample, problems = refusal("bad_value", f"duration is {shown}", "duration")
    if sample is None:
        yield problem_note(file.path, line, problems[0], refused=True)
        return
    values, problems = parse_signals(file.profile.constants | fields, file.settings.limits)
    yield from (problem_note(file.path, line, it) for it in problems)
    vehicle = sample.vehicle and file.ids.of(sample.vehicle)
    values = _lasting(dict.fromkeys(there) | values, chosen, duration)
    rows.add([line], [sample.t], vehicle, values)
