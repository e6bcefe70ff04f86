"""A table's rows as blocks. Those that are not plainly clean are read one by one, in their turn."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import nan
from typing import Any

import numpy as np

from monitor.errors import InputError
from monitor.parsing import parse_sample
from monitor.readings import Reading
from monitor.sources.bulk.block import WORDS, Block, Objects, as_number, changes
from monitor.sources.bulk.cells import Column, Flags, Quantity
from monitor.sources.profiles.controls import OTHER_UNIT, beyond_si, is_vetted
from monitor.sources.profiles.mapping import ABSENT, Read
from monitor.sources.profiles.unsaid import Unsaid
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.tables.cells import Row

BLOCK_ROWS = 8192
_TEXTS = ("vehicle", "marker")


class Blocks:
    def __init__(
        self,
        source: Source,
        table: Table,
        readers: Mapping[str, Read],
        unsaid: Unsaid,
        read_row: Callable[[Row], Reading | None],
    ) -> None:
        """`readers` are by the keys of `source.mapped`, and `read_row` is the plain code."""
        self._source, self._table, self._unsaid, self._read_row = source, table, unsaid, read_row
        self._read_vehicle: Read = readers.get("vehicle", lambda cells: ABSENT)
        self._numbers = {
            key: (Column if key in (*WORDS, "hands_on") else Quantity)(source, key, read)
            for key, read in readers.items()
            if key not in _TEXTS and "." not in key
        }
        self._texts = {
            key: Column(source, key, read)
            for key, read in readers.items()
            if key not in self._numbers
        }
        constants = source.profile.constants
        sample, _ = parse_sample({"t": 0, "speed": 0} | constants, source.settings.limits)
        self._constants = {it: getattr(sample, it) for it in constants}

    def __iter__(self) -> Iterator[Block]:
        size = 1  # the first rows settle the decimal marks
        while rows := self._table.peek(min(size, BLOCK_ROWS)):
            block, error = self._block(rows)
            yield block
            if error:
                raise error
            size *= 16 if size < BLOCK_ROWS else 1

    def _settled(self) -> object:
        """What a row can change about the reading of later ones."""
        marks = [it.mark for it in self._source.numbers.values()]
        return marks, len(self._table.marks), len(self._source.given_up)

    def _block(self, rows: list[Row]) -> tuple[Block, InputError | None]:
        table, settled = self._table, self._settled()
        block, odd = self._converted(rows)
        kept, plain = np.ones(len(rows), bool), np.zeros(len(rows), bool)
        upcoming = iter([*np.flatnonzero(odd).tolist(), len(rows)])
        next_odd, done, end, error = next(upcoming), 0, len(rows), None
        while (row := self._next_plain(rows, done, next_odd)) < end:
            if row == next_odd:
                next_odd = next(upcoming)
            table.skip(row - done)
            done, self._source.line = row + 1, rows[row][0]
            try:
                reading = self._read_row(next(iter(table)))
            except InputError as failure:
                end, error = row, failure
                break
            kept[row], plain[row] = _put(block, row, reading), True
            if self._settled() != settled:
                end = done
        table.skip(max(end - done, 0))
        kept[end:] = False
        self._name_vehicles(block.vehicles, kept & ~plain)
        if kept.all():
            return block, error
        taken = block.take(kept)
        taken.faulty, taken.cells = block.faulty, [block.cells[it] for it in np.flatnonzero(kept)]
        return taken, error

    def _next_plain(self, rows: list[Row], start: int, next_odd: int) -> int:
        """A row that takes over a refused row's marker or labels is one too."""
        if waiting := self._unsaid.vehicles:
            for row in range(start, next_odd):
                vehicle = self._read_vehicle(rows[row][1])
                if (None if vehicle is ABSENT else vehicle) in waiting:
                    return row
        return next_odd

    def _name_vehicles(self, names: Objects, clean: Flags) -> None:
        given = names[clean].tolist()
        ids = {name: self._source.vehicle_of(name) for name in dict.fromkeys(given)}
        names[clean] = np.array(list(map(ids.__getitem__, given)), object)

    def _converted(self, rows: list[Row]) -> tuple[Block, Flags]:
        count, source = len(rows), self._source
        cells: list[Any] = [it for _, it in rows]
        odd = np.zeros(count, bool)
        if str in set(map(type, cells)):  # in place of a row that cannot be read
            odd = np.array([isinstance(it, str) for it in cells])
            blank = [""] * len(self._table.header)
            cells = [blank if isinstance(it, str) else it for it in cells]
        fields = {
            name: np.full(count, as_number(name, value), float)
            for name, value in self._constants.items()
            if name not in _TEXTS
        }
        for name, column in self._numbers.items():
            if name in source.given_up:
                fields.setdefault(name, np.full(count, nan))
            else:
                fields[name], faults = column.numbers(cells)
                odd |= faults
        texts = {name: np.full(count, self._constants.get(name), object) for name in _TEXTS}
        for name, column in self._texts.items():
            texts[name], faults = column.texts(cells)
            odd |= faults
        if "lane" in fields and "lanes" in fields:
            odd |= fields["lane"] > fields["lanes"]
        for name in OTHER_UNIT:
            if name in self._numbers and is_vetted(source, name):
                odd |= beyond_si(name, fields[name], fields["speed"])
        vehicles, markers = texts.pop("vehicle"), texts.pop("marker")
        if "vehicle" in self._texts:  # ids are given out in the order of the rows
            names = vehicles.tolist()
            odd[[names.index(it) for it in set(names)]] = True
        lines = np.array([line for line, _ in rows])
        return Block(lines, fields, vehicles, markers, _labels(texts, count), cells=cells), odd


def _labels(texts: Mapping[str, Objects], count: int) -> Objects:
    starts: Sequence[int] = sorted({0}.union(*(changes(it).tolist() for it in texts.values())))
    sets = [
        {key.partition(".")[2]: it[row] for key, it in texts.items() if it[row]} or None
        for row in starts
    ]
    return np.repeat(np.array(sets, object), np.diff(starts, append=count))


def _put(block: Block, row: int, reading: Reading | None) -> bool:
    """Returns whether the row has made a sample."""
    if reading and reading.problems:
        block.faulty.append(reading)
    if not (reading and (sample := reading.sample)):
        return False
    for name, values in block.fields.items():
        values[row] = as_number(name, getattr(sample, name))
    block.vehicles[row], block.markers[row] = reading.vehicle, sample.marker
    block.labels[row] = sample.labels
    return True
