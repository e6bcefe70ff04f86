"""A header and its rows, whatever they were saved in."""

import contextlib
import itertools
import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter, length_hint
from typing import Any

from monitor.errors import InputError, quoted
from monitor.notation.cells import Cell, Mark, Row, decimal_mark, is_missing, meanings
from monitor.notation.units import is_unit, split_unit
from monitor.settings import Settings

_MESSAGES_AHEAD = 8
"""Looking ahead holds no more than this many times `limits.message_bytes`."""
BLOCK_ROWS, _BLOCK_BYTES, _SIZED_EVERY = 512, 4 << 20, 32
"""A block ends at so many rows or bytes. Its size is estimated from the last of each 32 rows."""
_CELL_BYTES = 64


def row_size(cells: list[Cell] | str) -> int:
    """Roughly the memory that a row takes."""
    if isinstance(cells, str):
        return _CELL_BYTES
    return _CELL_BYTES * len(cells) + sum(map(length_hint, cells))


def titles(cells: Sequence[Cell]) -> list[str]:
    names = [" ".join(str(cell).split()) for cell in cells]
    if names:
        names[0] = names[0].lstrip("#\ufeff ")  # as numpy writes a header
    return names


def numbered(width: int) -> list[str]:
    """The names of the columns of a table without a header."""
    return [f"column {number}" for number in range(1, width + 1)]


def is_units_row(cells: list[Cell] | str) -> bool:
    """Whether a row is like `s, km/h, -`: some units, and no value."""
    if isinstance(cells, str):
        return False
    texts = [str(cell).strip() for cell in cells if not is_missing(cell)]
    has_value = any(text.lstrip("+-.,")[:1].isdigit() and not is_unit(text) for text in texts)
    return not has_value and any(map(is_unit, texts))


class AmbiguousCellError(InputError):
    """A cell has two meanings, and nothing settles which."""

    def __init__(self, path: str, line: int, why: str) -> None:
        super().__init__(f"{path}:{line}: {why}")
        self.why = why


class Table:
    """Iterating gives each row once, as wide as the header. Empty rows are left out."""

    def __init__(
        self,
        path: str,
        settings: Settings,
        head: Row,
        rows: Iterator[Row],
        form: str,
        delimiter: str | None = None,
        *,
        has_header: bool = True,
    ) -> None:
        self.path, self.form, self.delimiter = path, form, delimiter
        self.header_line, self.header = head[0], titles(head[1])
        self.has_header = has_header
        """If not, the columns are `numbered`, and `header_line` is that of the first row."""
        self.decimal: Mark | None = None
        """The decimal mark, if the user has named it."""
        self.marks: set[Mark] = set()
        """The decimal marks that have been proved so far."""
        self.other_sheets: list[str] = []
        """Of a workbook, those that hold something and are not read."""
        self.left_out: list[str] = []
        """Columns of lists, which no cell can hold."""
        self.likely_delimiter: str | None = None
        """Of a text whose header is not recognised: a sign that may be its real delimiter."""
        self.split_long_row: Callable[[list[Cell]], list[list[Cell]]] = lambda _: []
        """A format whose rows can outgrow the header makes several of such a row, or else none."""
        self.line = self.header_line
        """Of the row that is being read."""
        self._settings = settings
        self._current: list[Row] = []
        """The row or the block that is being read."""
        self._waiting: deque[Row] = deque()
        self._source = self._tidied(rows, head[1])
        self._units: tuple[list[str], Row] | None = None
        """The header without its units, and the row that gave them."""
        if first := next(self._source, None):
            if is_units_row(first[1]):
                self._units = self.header, first
                self.header = list(map(with_unit, self.header, first[1]))
            else:
                self._waiting.append(first)

    @property
    def layout(self) -> str:
        """How it was saved, in words."""
        head = "header in" if self.has_header else "no header, rows from"
        return f"{self.form}, {head} line {self.header_line}" if self.header_line else self.form

    def take_units_as_row(self) -> None:
        """For a table of texts, whose first row may only look like units. Call it at the start."""
        if self._units:
            (self.header, row), self._units = self._units, None
            self._waiting.appendleft(row)

    def name_columns(self, names: Sequence[str]) -> None:
        if len(names) != len(self.header):
            raise InputError(
                f"{self.path}:{self.header_line}: the profile names {len(names)} columns, "
                f"but this {self.form.removeprefix('the ')} has {len(self.header)}"
            )
        self.header = titles(names)

    def _tidied(self, rows: Iterator[Row], header: list[Cell] | str) -> Iterator[Row]:
        width = len(header)
        # Loggers repeat the header, and each of several joined files brings its byte-order mark.
        marked = (f"\ufeff{quote}{first}{quote}" for first in header[:1] for quote in ("", '"'))
        headers = [header, *([first, *header[1:]] for first in marked)]
        first_titles = {it[0] for it in headers if it}
        for row in rows:
            line, cells = row
            if isinstance(cells, str) or (
                len(cells) == width and cells[0] not in first_titles and not is_missing(cells[0])
            ):
                yield row
            elif len(cells) > width and not all(map(is_missing, cells[width:])):
                if parts := self.split_long_row(cells):
                    yield from ((line, it) for it in parts)
                    continue
                why = f"the row has {len(cells)} cells, but the header has {width}"
                yield line, why + ("; are its decimal commas unquoted?" * (self.delimiter == ","))
            elif cells not in headers and not all(map(is_missing, cells)):
                yield line, cells if len(cells) == width else (cells + [""] * width)[:width]

    def _rest(self) -> Iterator[Row]:
        while self._waiting:
            yield self._waiting.popleft()

    def __iter__(self) -> Iterator[Row]:
        while row := self._waiting.popleft() if self._waiting else next(self._source, None):
            self.line, self._current = row[0], [row]
            yield row

    def blocks(self, most: int = BLOCK_ROWS) -> Iterator[list[Row]]:
        """The rows, up to `most` at a time. If the file breaks off, those before come first."""
        while True:
            rows, room = itertools.chain(self._rest(), self._source), _BLOCK_BYTES
            block = self._current = []
            try:
                while (had := len(block)) < most and room > 0:
                    block.extend(itertools.islice(rows, min(most - had, _SIZED_EVERY)))
                    if len(block) == had:
                        break
                    room -= row_size(block[-1][1]) * (len(block) - had)
            except Exception:
                yield block
                raise
            if not block:
                return
            yield block

    def cells_at(self, line: int) -> list[Cell] | str:
        """Of a row in the block that is being read."""
        return self._current[bisect_left(self._current, line, key=itemgetter(0))][1]

    def ahead(self) -> Iterator[list[Cell]]:
        """The rows that are being read and those after them, which are not used up."""
        yield from (cells for _, cells in self._current if not isinstance(cells, str))
        room = _MESSAGES_AHEAD * self._settings.limits.message_bytes
        for index in range(self._settings.files.look_ahead):
            if index == len(self._waiting):
                try:
                    self._waiting.extend(itertools.islice(self._source, 1))
                except Exception as error:  # it is raised in its turn, after the rows above it
                    self._source = _failing(error)
            if index == len(self._waiting) or room < 0:
                return
            cells = self._waiting[index][1]
            room -= row_size(cells)
            if not isinstance(cells, str):
                yield cells

    def with_rows(self, header: Sequence[str], rows: Iterator[Row]) -> "Table":
        """A table that a format has made from this one. Its numbers are written alike."""
        head: Row = (self.header_line, [*header])
        table = Table(self.path, self._settings, head, rows, self.form, self.delimiter)
        table.decimal, table.marks = self.decimal, self.marks
        return table

    def ambiguous(self, column: int, why: str) -> "AmbiguousCellError":
        why = f"column {quoted(self.header[column])}: {why}"
        return AmbiguousCellError(self.path, self.line, why)

    def numbers(self, column: int) -> Callable[[Cell], float | str | None]:
        """Reads that column's cells: a number, None for a missing one, or else the text."""
        return Numbers(self, column).read

    def values(self) -> Iterator[tuple[int, list[float | str | None]]]:
        """Each row's line and values. A row that cannot be read raises InputError."""
        readers = [self.numbers(column) for column in range(len(self.header))]
        for line, cells in self:
            if isinstance(cells, str):
                raise InputError(f"{self.path}:{line}: {cells}")
            yield line, [read(cell) for read, cell in zip(readers, cells, strict=True)]


def _failing(error: Exception) -> Iterator[Row]:
    yield from ()
    raise error


def with_unit(title: str, cell: Cell) -> str:
    unit = str(cell).strip(" ()[]")
    return title if is_missing(unit) or split_unit(title)[1] else f"{title} ({unit})"


def _finite(cells: list[Cell]) -> list[float] | None:
    try:
        numbers = list(map(float, cells))
    except ValueError:
        return None
    return numbers if math.isfinite(sum(numbers)) else None


class Numbers:
    """A column's numbers. What 1,234 means is settled by the column, or else by the table."""

    def __init__(self, table: Table, column: int) -> None:
        self.table, self.column, self.mark = table, column, table.decimal

    def plain(self, cells: list[Any]) -> list[float] | None:
        """The cells' numbers, if all are finite and none can mean more than `float` makes of it."""
        with contextlib.suppress(TypeError):  # a workbook's or Parquet's cells may be numbers
            text = "".join(cells)
            if "_" in text or (self.mark != "." and "." in text):
                return None
            return _finite(cells)
        return None if str in map(type, cells) else _finite(cells)

    def read(self, cell: Cell) -> float | str | None:
        if not isinstance(cell, str):
            return cell
        if (self.mark == "." or "." not in cell) and "_" not in cell:
            try:
                number = float(cell)
            except ValueError:
                pass
            else:
                return number if number == number else None
        if is_missing(cell):
            return None
        found = meanings(cell)
        if len(found) == 1:
            [(mark, number)] = found.items()
            self.mark = self.mark or mark
            self.table.marks.add(mark)
            return number
        if not found:
            return cell.strip()
        if found["."] != found[","]:
            self.mark = self.mark or self._settle(cell, found)
        return found[self.mark or "."]

    def _settle(self, cell: str, found: dict[Mark, float]) -> Mark:
        table = self.table
        written: Mark = "." if "." in cell else ","
        if written == "." and table.delimiter == "," and "," not in table.marks:
            return "."
        marks = set(table.marks)
        for cells in table.ahead():
            if mark := decimal_mark(cells[self.column]):
                return mark
        if not marks:
            for cells in table.ahead():
                if marks := {mark for mark in map(decimal_mark, cells) if mark}:
                    break
        if len(marks) == 1:
            return marks.pop()
        if not marks and (written == ",") == (table.delimiter == ";"):
            return written  # semicolons go with decimal commas, and the others with points
        raise table.ambiguous(
            self.column,
            f"{quoted(cell)} could be {found['.']:g} or {found[',']:g}, and no other value tells; "
            'put decimal = "." or decimal = "," in a profile',
        )
