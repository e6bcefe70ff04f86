"""A header and its rows, whatever they were saved in."""

import itertools
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import length_hint
from typing import Any, TypeVar

from monitor.containers.columnar import ColumnarRows, Wanted, already_read
from monitor.containers.numbers import Numbers
from monitor.errors import InputError, quoted
from monitor.notation.cells import Cell, DecimalMark, Row, is_missing
from monitor.notation.units import is_unit, split_unit
from monitor.settings import Settings

_Key = TypeVar("_Key")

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


def runs(keys: Iterable[_Key]) -> Iterator[tuple[_Key, slice]]:
    """Takes a key for each row. Gives each run of rows with equal keys, and that key."""
    end = 0
    for key, run in itertools.groupby(keys):
        start, end = end, end + len(list(run))
        yield key, slice(start, end)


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
        self.decimal: DecimalMark | None = None
        """The decimal mark, if the user has named it."""
        self.marks: set[DecimalMark] = set()
        """The decimal marks that have been proved so far."""
        self.other_sheets: list[str] = []
        """Of a workbook, those that hold something and are not read."""
        self.left_out: list[str] = []
        """Columns of lists, which no cell can hold."""
        self.likely_delimiter: str | None = None
        """Of a text whose header is not recognised: a sign that may be its real delimiter."""
        self.split_long_row: Callable[[list[Cell]], list[list[Cell]]] | None = None
        """A format whose rows can outgrow the header makes several of such a row, or else none."""
        self.read_columns: Callable[[int, int, int, Wanted], ColumnarRows | None] | None = None
        """Of a text. It takes the last line read, the most rows, the width and what is wanted."""
        self.wanted: dict[int, type] = {}
        """What the columns of the latest block were used as. The next is read in that way."""
        self.line = self.header_line
        """Of the row that is being read."""
        self._settings = settings
        self._current: tuple[Sequence[int], Sequence[Any]] = (), ()
        """The lines and the cells of the row or the block that is being read."""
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
                if self.split_long_row and (parts := self.split_long_row(cells)):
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
            self.line, self._current = row[0], ([row[0]], [row[1]])
            yield row

    def blocks(
        self, most: int = BLOCK_ROWS
    ) -> Iterator[tuple[Sequence[int], Sequence[list[Cell]]] | tuple[int, str]]:
        """The lines and cells of up to `most` rows at a time, or a row that could not be split."""
        last = 0
        while True:
            wanted, self.wanted = self.wanted, {}
            if (
                most > 1
                and self.read_columns
                and not self.split_long_row
                and (columnar := self.read_columns(last, most, len(self.header), wanted))
            ):
                self._current = range(last + 1, last + 1 + len(columnar)), columnar
                last += len(columnar)
                yield self._current
                continue
            if not (rows := self._next_rows(most)):
                return
            lines, cells = self._current = [it[0] for it in rows], [it[1] for it in rows]
            last = lines[-1]
            for is_refused, run in runs(map(isinstance, cells, itertools.repeat(str))):
                part: Any = lines[run], cells[run]
                yield from zip(*part, strict=True) if is_refused else [part]

    def _next_rows(self, most: int) -> list[Row]:
        """If the file breaks off, the rows before that come first."""
        source, room = itertools.chain(self._rest(), self._source), _BLOCK_BYTES
        rows: list[Row] = []
        try:
            while (had := len(rows)) < most and room > 0:
                rows.extend(itertools.islice(source, min(most - had, _SIZED_EVERY)))
                if len(rows) == had:
                    break
                room -= row_size(rows[-1][1]) * (len(rows) - had)
        except Exception as error:
            if not rows:
                raise
            self._break_off(error)
        return rows

    def _break_off(self, error: Exception) -> None:
        """The error is raised in its turn, after the rows above it."""
        self._source, self.read_columns = _failing(error), None

    def cells_from(self, line: int, count: int, column: int) -> list[Cell]:
        """A column's cells in so many rows of the block that is being read."""
        lines, rows = self._current
        start, self.wanted[column] = bisect_left(lines, line), str
        if cells := already_read(rows, column, str):
            return cells[start : start + count]
        return [it[column] for it in rows[start : start + count]]

    def ahead(self) -> Iterator[list[Cell]]:
        """The rows that are being read and those after them, which are not used up."""
        yield from (cells for cells in self._current[1] if not isinstance(cells, str))
        room = _MESSAGES_AHEAD * self._settings.limits.message_bytes
        for index in range(self._settings.files.look_ahead):
            if index == len(self._waiting):
                try:
                    self._waiting.extend(itertools.islice(self._source, 1))
                except Exception as error:
                    self._break_off(error)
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
