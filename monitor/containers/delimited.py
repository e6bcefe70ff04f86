"""Tables in text. The delimiter is the one under which a table appears."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from monitor.containers import spaced
from monitor.containers.columnar import ColumnarRows, Wanted, read_columns
from monitor.containers.header import Recognise, find_header
from monitor.containers.table import Table, titles
from monitor.errors import InputError
from monitor.notation.cells import MAX_COLUMNS, Cell, Row
from monitor.settings import Settings
from monitor.streams import short_lines


class _Way(NamedTuple):
    delimiter: str
    split: Callable[[str], list[Cell]] | None = None
    """If it is not split as CSV is."""


_Passage = str | Exception | None
"""Some lines, or why the text breaks off, or None for a line that is too long."""


class _LastLine(str):
    """It has no line end, so it may have been cut short."""


_WAYS = {
    "tabs": _Way("\t"),
    "semicolons": _Way(";"),
    "commas": _Way(","),
    "bars": _Way("|"),
    "spaces": _Way(" ", spaced.at_spaces),
    "aligned columns": _Way(" ", spaced.at_gaps),
    "colons": _Way(":", spaced.at_colons),
    "colons throughout": _Way(":"),
}
_LOOSE = [name for name, way in _WAYS.items() if way.delimiter in " :"]
_RARE_DELIMITERS = "#~^!$%&*@=/\\¦§\x01\x1f"
_FIRST_LINES = 10
_RULE = re.compile(r"[ \t]*[-=]{3}[-= \t]*")
_LINES_IN_A_CELL = 20
"""A quote that is still open after this many lines was a stray one."""
_PASSAGES_IN_A_BLOCK = 8
_PADDED_QUOTE = re.compile(r'"[ ]+(?=[,;\t|]|$)')
_PADDING = re.compile("\0+$", re.MULTILINE)
_OVERLONG = "\udc00"
"""Stands for a line that is too long. No decoded text holds such a character."""


def text_table(
    text: Iterator[str],
    path: str,
    settings: Settings,
    recognise: Recognise | None = None,
    delimiter: str | None = None,
    width: int | None = None,
) -> Table:
    """The delimiter and the number of columns are found, unless they are given."""
    limit = settings.limits.message_bytes
    ways = {name: way for name, way in _WAYS.items() if delimiter in (None, way.delimiter)}
    ways = ways or {repr(delimiter): _Way(delimiter or "")}
    first, *copies = itertools.tee(_with_failure(short_lines(text, limit, path)), 1 + len(ways))
    splitters = {name: _Splitter(copies.pop(), way, limit) for name, way in ways.items()}
    choices = {name: it.rows() for name, it in splitters.items()}
    found = find_header(choices, recognise, settings, _LOOSE, width)
    if found is None:
        raise InputError(
            f"{path} has no header, as in t,speed, and no rows of values; "
            "a profile's `delimiter` can say what stands between its cells"
        )
    is_settled = found.recognised or delimiter or not recognise
    first_lines = (line for it in first if not isinstance(it, Exception) for line in _lines(it))
    likely = None if is_settled else _rare_delimiter(first_lines, recognise)
    delimiter = ways[found.choice].delimiter
    rows = spaced.aligned(found.head[1], found.rows) if delimiter == " " else found.rows
    form = f"text with {found.choice}"
    table = Table(path, settings, found.head, rows, form, delimiter, has_header=found.has_header)
    table.likely_delimiter, table.read_columns = likely, splitters[found.choice].columns
    return table


def _rare_delimiter(lines: Iterator[str], recognise: Recognise | None) -> str | None:
    """A sign that parts a known header, or that each of the first lines has equally often."""
    first = [it for it in itertools.islice(lines, _FIRST_LINES) if it.strip()]
    for sign in _RARE_DELIMITERS:
        counts = {line.count(sign) for line in first}
        rows = (titles(it.split(sign)) for it in first if 0 < it.count(sign) < MAX_COLUMNS)
        if (len(counts) == 1 and 0 not in counts and sign != "/") or (
            recognise and any(map(recognise, rows))
        ):
            return sign
    return None


def _with_failure(passages: Iterator[str | None]) -> Iterator[_Passage]:
    """The error comes as a value, so that each copy of the text raises it in its turn."""
    try:
        yield from passages
    except Exception as error:
        yield error


def _lines(passage: str | None) -> list[str]:
    if passage is None:
        return [_OVERLONG]
    *lines, rest = (_PADDING.sub("", passage) if "\0" in passage else passage).split("\n")
    return [*lines, _LastLine(rest)] if rest else lines


class _Splitter:
    """Splits a text's lines in one way."""

    def __init__(self, passages: Iterator[_Passage], way: _Way, limit: int) -> None:
        self._passages, self._way, self._limit = passages, way, limit
        self._waiting: deque[str] = deque()
        self._failure: Exception | None = None
        self._line = 0
        """The number of the latest that was taken."""
        self._widths = 0, 0
        """Of the two rows above."""

    def rows(self) -> Iterator[Row]:
        delimiter, split = self._way
        blank = f'{delimiter} \t"\0\x1a\xa0'
        while self._waiting or self._read_more():
            line = self._waiting.popleft()
            number = self._line = self._line + 1
            if line is _OVERLONG:
                yield number, f"the line has over {self._limit:,} bytes"
                continue
            cells = _spaced_cells(line, delimiter, split) if split else self._csv_cells(line)
            if cells is None or len(cells) > MAX_COLUMNS + 1:
                yield number, f"the row has over {MAX_COLUMNS:,} cells"
            elif line.lstrip(blank) and not (split and _RULE.fullmatch(line)):
                is_cut = type(line) is _LastLine and len(cells) < min(self._widths)
                self._widths = self._widths[1], len(cells)
                yield number, "the last row is cut short" if is_cut else cells
        if self._failure:
            raise self._failure

    def columns(self, after: int, most: int, width: int, wanted: Wanted) -> ColumnarRows | None:
        """The rows that follow line `after`, unless some have been split already or must be."""
        if self._way.split or after != self._line:
            return None
        for _ in range(_PASSAGES_IN_A_BLOCK):
            if len(self._waiting) >= most or not self._read_more():
                break
        lines = [*itertools.islice(self._waiting, most)]
        if lines and type(lines[-1]) is _LastLine:  # `rows` tells whether it is cut short
            lines.pop()
        if rows := read_columns(lines, self._way.delimiter, width, wanted):
            self._waiting = deque(itertools.islice(self._waiting, len(rows), None))
            self._line, self._widths = after + len(rows), (width, width)
        return rows

    def _read_more(self) -> bool:
        """Says whether there was another line."""
        for passage in self._passages:
            if isinstance(passage, Exception):
                self._failure = passage
            elif lines := _lines(passage):
                self._waiting += lines
                return True
        return False

    def _csv_cells(self, line: str) -> list[Any]:
        """A quoted cell may go on in the lines below. A stray quote spoils no line but its own."""
        delimiter = self._way.delimiter
        if '"' not in line and " " not in line:
            return line.split(delimiter)
        lines = (_PADDED_QUOTE.sub('"', it) + "\n" for it in itertools.chain([line], self._below()))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            return line.split(delimiter)
        for _ in range(reader.line_num - 1):
            self._waiting.popleft()
            self._line += 1
        return cells

    def _below(self) -> Iterator[str]:
        for place in range(_LINES_IN_A_CELL):
            if place == len(self._waiting) and not self._read_more():
                return
            if self._waiting[place] is _OVERLONG:
                return
            yield self._waiting[place]


def _spaced_cells(
    line: str, delimiter: str, split: Callable[[str], list[Cell]]
) -> list[Cell] | None:
    """Splitting at spaces is slow, so a row with too many cells gets None instead."""
    if len(line) > MAX_COLUMNS:
        cuts = len(line.split(None, MAX_COLUMNS)) if delimiter == " " else line.count(":")
        if cuts > MAX_COLUMNS:
            return None
    return split(line) or [line]
