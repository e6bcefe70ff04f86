"""A table's next rows, column by column. Text is split only where a column is wanted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays.columns import Floats
from monitor.sources.bulk.block import Rows
from monitor.sources.bulk.decimals import decimals
from monitor.sources.streams import repaired
from monitor.sources.tables import Table
from monitor.sources.tables.cells import Mark, Row

_END, _QUOTE, _SPACE = b'\n" '
_MOST_TEXT = 1 << 21
"""Characters in a sheet. Finding its cells takes some times as many bytes."""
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

    def cells(self, column: int, rows: Rows | None = None) -> list[Any]:
        """Of these rows, or of all."""
        wanted = self._rows if rows is None else map(self._rows.__getitem__, rows.tolist())
        return [row[column] for row in wanted]

    def decimals(self, column: int, mark: Mark | None) -> Floats:
        """Those of its numbers that can be read without making a text of each cell; else NaN."""
        return np.full(len(self.lines), np.nan)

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

    def __init__(self, table: Table, text: str) -> None:
        assert table.unsplit and table.delimiter  # noqa: PT018
        self._table, self._unsplit, self._first = table, table.unsplit, table.unsplit.next_line or 0
        self._done, text = 0, repaired(text)
        self._bytes = data = np.frombuffer(b"\n" + text.encode(errors="surrogatepass"), np.uint8)
        is_cut = data == _END
        ends = np.flatnonzero(is_cut)
        is_cut |= data == ord(table.delimiter)
        self._cuts = np.flatnonzero(is_cut)
        last, ends = np.searchsorted(self._cuts, ends), ends[1:]
        self.lines = np.arange(self._first, self._first + len(ends))
        self.odd = np.diff(last) != len(table.header)
        if "\0" in text:
            self.odd[np.searchsorted(ends, np.flatnonzero(data == 0))] = True
        self._has_quotes = '"' in text
        if self._has_quotes:
            self.odd[np.searchsorted(ends, self._doubtful_quotes())] = True
        self._firsts = last[:-1]
        """Of each line, the cut before its first cell."""

    def _doubtful_quotes(self) -> NDArray[np.intp]:
        """All but pairs that enclose just one whole cell, which starts with no space."""
        data, cuts = self._bytes, self._cuts
        quotes = np.flatnonzero(data == _QUOTE)
        cell = np.searchsorted(cuts, quotes)
        starts = cuts[cell - 1] + 1
        opens = (quotes == starts) & (data[quotes + 1] != _SPACE)
        pairs = opens[:-1] & (cell[:-1] == cell[1:]) & (quotes[1:] + 1 == cuts[cell[1:]])
        return np.compress(~(np.append(pairs, False) | np.append(False, pairs)), quotes)

    def _bounds(self, column: int, rows: Rows | slice) -> tuple[Rows, Rows]:
        """Where each cell starts, and where the cut after it is. An odd row's is empty."""
        odd = self.odd[rows]
        before = np.where(odd, 0, self._firsts[rows] + column)
        ends = self._cuts[before + 1]
        return np.where(odd, ends, self._cuts[before] + 1), ends

    def cells(self, column: int, rows: Rows | None = None) -> list[Any]:
        starts, stops = self._bounds(column, slice(None) if rows is None else rows)
        sizes = stops + 1 - starts  # with what ends the cell
        ends = np.cumsum(sizes)
        data = self._bytes[np.repeat(starts - ends + sizes, sizes) + np.arange(sizes.sum())]
        data[ends - 1] = _END
        text: str = data.tobytes().decode(errors="surrogatepass")
        return (text.replace('"', "") if self._has_quotes else text).split("\n")[:-1]

    def decimals(self, column: int, mark: Mark | None) -> Floats:
        return decimals(self._bytes, *self._bounds(column, slice(None)), mark)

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
        if not self._table.is_at_unsplit or (line := self._unsplit.next_line) is None:
            return None
        self._done = line - self._first
        return self._done


def next_sheet(table: Table, most: int) -> Sheet | None:
    """None at the table's end."""
    if table.unsplit and table.is_at_unsplit and (text := table.unsplit.peek(most, _MOST_TEXT)):
        sheet = _Text(table, text)
        if sheet.odd.mean() < 1 / 8:  # or it pays to have the table split them all
            return sheet
    elif table.unsplit:
        most = min(most, table.waiting_rows or _TO_CATCH_UP)
    return Sheet(table, rows) if (rows := table.peek(most)) else None
