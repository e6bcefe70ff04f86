"""A table's next rows, column by column. Text is split only where a column is wanted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.sources.streams import repaired
from monitor.sources.tables import Table
from monitor.sources.tables.cells import Row

_END, _QUOTE, _SPACE = b'\n" '
_IRREGULAR = "\0\n"
_TO_CATCH_UP = 256
"""Rows, of those that were split while the header was looked for."""


class Sheet:
    """Of rows that are split already."""

    def __init__(self, table: Table, rows: list[Row]) -> None:
        self._table, self._done = table, 0
        self.lines = np.array([line for line, _ in rows], np.intp)
        self.odd = np.array([isinstance(cells, str) for _, cells in rows], bool)
        """The rows that only the table itself can read. Their cells here mean nothing."""
        blank = [""] * len(table.header)
        self._rows = [blank if isinstance(cells, str) else cells for _, cells in rows]

    def cells(self, column: int) -> list[Any]:
        return [row[column] for row in self._rows]

    def skip_to(self, place: int) -> None:
        """Use up the rows before it."""
        self._table.skip(max(place - self._done, 0))
        self._done = max(place, self._done)

    def take(self) -> tuple[int, Row] | None:
        """The table's next row and its place. None if it has no more within the sheet."""
        self._done += 1
        return self._done - 1, next(iter(self._table))

    def next_place(self) -> int | None:
        """None if the table has gone on without the sheet."""
        return self._done


class _Text(Sheet):
    """A row for each line. One that is not just cells between delimiters is odd."""

    def __init__(self, table: Table, lines: list[str], first: int) -> None:
        assert table.unsplit and table.delimiter  # noqa: PT018
        self._table, self._unsplit, self._first = table, table.unsplit, first
        self._done, self._delimiter = 0, ord(table.delimiter)
        self.lines = np.arange(first, first + len(lines))
        text = repaired("".join(lines))
        self._bytes = data = np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)
        self._cuts = np.flatnonzero((data == self._delimiter) | (data == _END))
        last = np.flatnonzero(data[self._cuts] == _END)
        ends, width = self._cuts[last], len(table.header)
        self.odd = np.diff(last, prepend=-1) != width
        if "\0" in text:
            self.odd[np.searchsorted(ends, np.flatnonzero(data == 0))] = True
        self._has_quotes = '"' in text
        if self._has_quotes:
            self.odd[np.searchsorted(ends, self._doubtful_quotes())] = True
        self._firsts = (last - width + 1)[~self.odd]
        self._cuts = np.concatenate(([-1], self._cuts))

    def _doubtful_quotes(self) -> NDArray[np.intp]:
        """All but pairs that enclose just one whole cell, which starts with no space."""
        data, cuts = self._bytes, self._cuts
        quotes = np.flatnonzero(data == _QUOTE)
        cell = np.searchsorted(cuts, quotes)
        starts = np.where(cell > 0, cuts[cell - 1] + 1, 0)
        opens = (quotes == starts) & (data[quotes + 1] != _SPACE)
        pairs = opens[:-1] & (cell[:-1] == cell[1:]) & (quotes[1:] + 1 == cuts[cell[1:]])
        return np.compress(~(np.append(pairs, False) | np.append(False, pairs)), quotes)

    def cells(self, column: int) -> list[Any]:
        starts = self._cuts[self._firsts + column] + 1
        sizes = self._cuts[self._firsts + column + 1] + 1 - starts  # with what ends the cell
        ends = np.cumsum(sizes)
        data = self._bytes[np.repeat(starts - ends + sizes, sizes) + np.arange(sizes.sum())]
        data[ends - 1] = _END
        text: str = data.tobytes().decode(errors="surrogatepass")
        cells = (text.replace('"', "") if self._has_quotes else text).split("\n")[:-1]
        for place in np.flatnonzero(self.odd).tolist():
            cells.insert(place, "")
        return cells

    def skip_to(self, place: int) -> None:
        if (count := place - self._done) > 0:
            self._table.skip_lines(count)
            self._done = place

    def take(self) -> tuple[int, Row] | None:
        """The table passes over empty lines, and a quoted cell may take several."""
        rows = self._table.peek(1)
        if not rows or (place := rows[0][0] - self._first) >= len(self.lines):
            return None
        return place, next(iter(self._table))

    def next_place(self) -> int | None:
        if not (self._table.is_at_unsplit and self._unsplit.waiting):
            return None
        self._done = self._unsplit.waiting[0][0] - self._first
        return self._done


def next_sheet(table: Table, most: int) -> Sheet | None:
    """None at the table's end."""
    if table.is_at_unsplit and (lines := table.peek_lines(most)):
        texts = [text or _IRREGULAR for _, text in lines]
        texts[-1] = texts[-1] if texts[-1].endswith("\n") else _IRREGULAR
        sheet = _Text(table, texts, lines[0][0])
        if sheet.odd.mean() < 1 / 8:  # or it pays to have the table split them all
            return sheet
    elif table.unsplit:
        most = min(most, table.waiting_rows or _TO_CATCH_UP)
    return Sheet(table, rows) if (rows := table.peek(most)) else None
