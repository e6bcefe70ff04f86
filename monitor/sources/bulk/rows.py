"""A table's rows as blocks. Those that are not plainly clean are read one by one, in their turn."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import compress
from math import nan
from typing import Any

import numpy as np

from monitor.parsing import parse_sample
from monitor.readings import Reading
from monitor.sources.bulk.block import WORDS, Block, Objects, as_number, changes
from monitor.sources.bulk.cells import Column, Flags, Quantity
from monitor.sources.bulk.sheets import Sheet, next_sheet
from monitor.sources.profiles.controls import OTHER_UNIT, beyond_si, is_vetted
from monitor.sources.profiles.mapping import ABSENT, Read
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
        read_row: Callable[[Row], Reading | None],
    ) -> None:
        """`readers` are by the keys of `source.mapped`, and `read_row` is the plain code."""
        self._source, self._table, self._read_row = source, table, read_row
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
        size = 1  # the first row settles most decimal marks
        while sheet := next_sheet(self._table, size):
            block, error = self._block(sheet)
            yield block
            if error:
                raise error
            size, sheet, block.cells = BLOCK_ROWS, None, None  # its text goes before the next comes

    def _settled(self) -> object:
        """What a row can change about the reading of later ones."""
        marks = [it.mark for it in self._source.numbers.values()]
        return marks, len(self._table.marks), len(self._source.given_up)

    def _block(self, sheet: Sheet) -> tuple[Block, Exception | None]:
        block, odd = self._converted(sheet)
        count, settled = len(odd), self._settled()
        clean, kept = np.zeros((2, count), bool)
        plain: dict[int, Any] = {}
        odd_rows, error = [*np.flatnonzero(odd).tolist(), count], None
        vehicle_cells = cache(lambda: sheet.cells(self._texts["vehicle"].column))
        start: int | None = 0
        try:
            while start is not None and start < count and self._settled() == settled:
                end = self._next_plain(vehicle_cells, start, odd_rows[bisect_left(odd_rows, start)])
                clean[start:end] = True
                sheet.skip_to(end)
                if end == count or (taken := sheet.take()) is None:
                    break
                place, (self._source.line, plain[place]) = taken
                kept[place] = _put(block, place, self._read_row(taken[1]))
                start = sheet.next_place()
        except Exception as failure:
            error = failure
        self._name_vehicles(block.vehicles, clean)
        kept |= clean

        def cells(column: int) -> list[Any]:
            found = sheet.cells(column)
            for place in filter(kept.item, plain):
                found[place] = plain[place][column]
            return list(compress(found, kept.tolist()))

        result = block.take(kept)
        result.faulty, result.cells = block.faulty, cells
        return result, error

    def _next_plain(self, vehicle_cells: Callable[[], list[Any]], start: int, next_odd: int) -> int:
        """A row that takes over a refused row's marker or labels is one too."""
        if waiting := self._source.unsaid.vehicles:
            if "vehicle" not in self._texts:
                return start
            for row in range(start, next_odd):
                vehicle = self._read_vehicle({self._texts["vehicle"].column: vehicle_cells()[row]})
                if (None if vehicle is ABSENT else vehicle) in waiting:
                    return row
        return next_odd

    def _name_vehicles(self, names: Objects, clean: Flags) -> None:
        if "vehicle" not in self._texts:
            names[clean] = self._source.vehicle_of(self._constants.get("vehicle"))
            return
        given = names[clean].tolist()
        ids = {name: self._source.vehicle_of(name) for name in dict.fromkeys(given)}
        names[clean] = np.array(list(map(ids.__getitem__, given)), object)

    def _converted(self, sheet: Sheet) -> tuple[Block, Flags]:
        count, source, odd = len(sheet.lines), self._source, sheet.odd.copy()
        fields = {
            name: np.full(count, as_number(name, value), float)
            for name, value in self._constants.items()
            if name not in _TEXTS
        }
        for name, column in self._numbers.items():
            if name in source.given_up:
                fields.setdefault(name, np.full(count, nan))
            else:
                fields[name], faults = column.numbers(sheet)
                odd |= faults
        texts = {name: np.full(count, self._constants.get(name), object) for name in _TEXTS}
        for name, column in self._texts.items():
            texts[name], faults = column.texts(sheet.cells(column.column))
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
        return Block(sheet.lines, fields, vehicles, markers, _labels(texts, count)), odd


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
