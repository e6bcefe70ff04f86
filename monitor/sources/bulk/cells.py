"""One column of a table as the values of one field, and the rows that need the plain code."""

import contextlib
from datetime import datetime
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays.columns import Floats, plausible
from monitor.parsing import parse_sample
from monitor.sources.bulk.block import WORDS, Objects, as_number
from monitor.sources.bulk.sheets import Sheet
from monitor.sources.profiles.mapping import ABSENT, Read, conversion, special_words
from monitor.sources.source import Source
from monitor.sources.tables.cells import Cell, Mark, is_missing, meanings
from monitor.telemetry import MAX_T

Flags = NDArray[np.bool_]

_ODD: Any = object()
_BLANKS = dict.fromkeys(("", "NA", "N/A", "null", "None", "-"), "nan")
_REMEMBERED = 10_000
"""Distinct cells."""


class Column:
    """The plain reader and the parser are asked about each distinct cell."""

    def __init__(self, source: Source, key: str, read: Read) -> None:
        """`key` is a field, or `labels.` and a label's name."""
        self._source, self._key, self._read = source, key, read
        self._numbers = source.numbers[key]
        self.column = self._numbers.column
        self._known: dict[tuple[Cell, object], Any] = {}

    def texts(self, cells: list[Cell]) -> tuple[Objects, Flags]:
        """None is unknown."""
        values, codes = self._each(cells)
        odd = np.array([it is _ODD for it in values])
        return np.array([None if it is _ODD else it for it in values], object)[codes], odd[codes]

    def numbers(self, sheet: Sheet) -> tuple[Floats, Flags]:
        return self._looked_up(sheet.cells(self.column))

    def _looked_up(self, cells: list[Cell]) -> tuple[Floats, Flags]:
        values, codes = self._each(cells)
        numbers = [nan if it is _ODD else as_number(self._key, it) for it in values]
        return np.array(numbers, float)[codes], np.array([it is _ODD for it in values])[codes]

    def _each(self, cells: list[Cell]) -> tuple[list[Any], NDArray[np.intp]]:
        places = {cell: place for place, cell in enumerate(set(cells))}
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        values, known, mark = [], self._known, self._numbers.mark
        for cell in places:
            if (cell, mark) not in known:
                known[cell, mark] = self._value(cell) if self._is_settled(cell) else _ODD
            values.append(known[cell, mark])
        if len(values) == 1:
            return values, np.zeros(len(cells), np.intp)
        return values, np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))

    def _is_settled(self, cell: Cell) -> bool:
        """Whether reading it neither depends on other rows nor tells anything about them."""
        if self._key in (*WORDS, "vehicle", "marker") or "." in self._key:
            return True
        if not isinstance(cell, str) or is_missing(cell) or not np.isnan(self._floats([cell])[0]):
            return True
        return self._key != "t" and not meanings(cell)

    def _value(self, cell: Cell) -> Any:
        value = self._read({self.column: cell})
        field, _, label = self._key.partition(".")
        given: dict[str, Any] = {"t": 0, "speed": 0}
        if value is not ABSENT:
            given[field] = {label: value} if label else value
        elif field in ("t", "speed"):
            return _ODD
        elif field in self._source.profile.constants:
            given[field] = self._source.profile.constants[field]
        sample, problems = parse_sample(given, self._source.settings.limits)
        if sample is None or problems:
            return _ODD
        if label and sample.labels is not None:
            return next(iter(sample.labels.values())) if [*sample.labels] == [label] else _ODD
        return getattr(sample, field)

    @property
    def _mark(self) -> Mark | None:
        """The decimal mark that the column has proved."""
        mark = self._numbers.mark
        return mark if mark == "." or mark in self._numbers.table.marks else None

    def _floats(self, cells: list[Any]) -> Floats:
        """NaN for all but plain numbers with that mark."""
        if self._numbers.table.delimiter is None:  # a workbook or Parquet
            return np.array([it if type(it) is float else nan for it in cells])
        text = plain = "\0".join(cells)
        if self._mark != ".":
            plain = plain.replace(".", "?")
        if self._mark == ",":
            plain = plain.replace(",", ".")
        plain = plain.replace("_", "?")
        if plain != text:
            if text.count("\0") >= len(cells):
                return np.full(len(cells), nan)
            cells = plain.split("\0")
        numbers: list[float] = []
        rest = iter(cells)
        with contextlib.suppress(ValueError):
            numbers.extend(map(float, rest))
        if len(numbers) < len(cells):
            cells = cells[len(numbers) :]
            total, rest = len(numbers) + len(cells), map(_BLANKS.get, cells, cells)
            while len(numbers) < total:
                try:
                    numbers.extend(map(float, rest))
                except ValueError:
                    numbers.append(nan)
        return np.array(numbers, float)


class Quantity(Column):
    """Few of its cells are alike, so plain numbers are converted as `field_reader` does it."""

    def __init__(self, source: Source, key: str, read: Read) -> None:
        super().__init__(source, key, read)
        self._entry = source.mapped[key]
        self._special: list[float] = []
        for word in special_words(self._entry, source.profile):
            with contextlib.suppress(ValueError):
                self._special.append(float(word.replace(",", ".")))

    def numbers(self, sheet: Sheet) -> tuple[Floats, Flags]:
        key, written = self._key, sheet.decimals(self.column, self._mark)
        rows = np.flatnonzero(np.isnan(written) | np.isin(written, self._special))
        cells = np.empty(len(written), object)
        if len(rows):
            cells[rows] = found = sheet.cells(self.column, rows)
            written[rows] = self._floats(found)
        values = self._converted(written)
        if key == "t":
            for row in np.flatnonzero(np.isnan(written)).tolist():
                if _is_iso(cells[row]):
                    time = self._read({self.column: cells[row]})
                    values[row] = time if type(time) is float else nan
        others = np.flatnonzero(np.isnan(values) | np.isin(written, self._special))
        is_pedal = key == "brake"
        values = (values > self._entry.above).astype(float) if is_pedal else plausible(key, values)
        odd = np.isnan(values)
        if len(others):
            values[others], odd[others] = self._looked_up(cells[others].tolist())
        return values, odd

    def _converted(self, written: Floats) -> Floats:
        scale, offset = conversion(self._key, self._entry)
        if scale != 1 or offset != 0:
            with np.errstate(all="ignore"):
                return _rounded(written * scale + offset)
        values = written.copy()
        if self._key == "t" and not self._entry.unit and (written > MAX_T).any():
            for per in (1e3, 1e6, 1e9):
                fits = (written / per > 9.4e8) & (written / per < 4.1e9)
                values[fits] = written[fits] / per
        return values


def _rounded(values: Floats) -> Floats:
    """As `round(value, 9)`, which is asked wherever the product's own error could matter."""
    scaled = values * 1e9
    whole = np.rint(scaled)
    sure = np.abs(scaled - whole) < 0.5 - 2 * np.abs(np.spacing(scaled))
    rounded: Floats = whole / 1e9
    doubtful = ~sure & (np.abs(values) < inf)
    rounded[doubtful] = [round(it, 9) for it in values[doubtful].tolist()]
    return rounded


def _is_iso(cell: Cell) -> bool:
    """Such a time means the same whatever came before it."""
    if not isinstance(cell, str) or cell[4:5] != "-" or not len("2025-07-14") < len(cell) < 40:
        return False
    try:
        datetime.fromisoformat(cell)
    except ValueError:
        return False
    return True
