"""Tables in text. The delimiter is the one under which a table appears."""

import copy
import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from monitor.containers import spaced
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
    runs = map(_lines, short_lines(text, limit, path))
    lines, first_lines = itertools.tee(itertools.chain.from_iterable(runs))
    copies = zip(ways, itertools.tee(lines, len(ways)), strict=True)
    choices = {name: _rows(copy, ways[name], limit) for name, copy in copies}
    found = find_header(choices, recognise, settings, _LOOSE, width)
    if found is None:
        raise InputError(
            f"{path} has no header, as in t,speed, and no rows of values; "
            "a profile's `delimiter` can say what stands between its cells"
        )
    is_settled = found.recognised or delimiter or not recognise
    likely = None if is_settled else _rare_delimiter(first_lines, recognise)
    delimiter = ways[found.choice].delimiter
    rows = spaced.aligned(found.head[1], found.rows) if delimiter == " " else found.rows
    form = f"text with {found.choice}"
    table = Table(path, settings, found.head, rows, form, delimiter, has_header=found.has_header)
    table.likely_delimiter = likely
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


def _lines(passage: str | None) -> Iterable[str]:
    if passage is None:
        return [_OVERLONG]
    *lines, rest = (_PADDING.sub("", passage) if "\0" in passage else passage).split("\n")
    return [*lines, _LastLine(rest)] if rest else lines


def _rows(lines: Iterator[str], way: _Way, limit: int) -> Iterator[Row]:
    """`lines` comes from `itertools.tee`, so a copy of it can look ahead."""
    delimiter, split = way
    blank, padded = f'{delimiter} \t"\0\x1a\xa0', delimiter + " "
    before_last = last = 0  # the widths of the two rows above
    numbered = enumerate(lines, 1)
    cells: Any
    for number, line in numbered:
        if line is _OVERLONG:
            yield number, f"the line has over {limit:,} bytes"
            continue
        if split:
            cells = _spaced_cells(line, delimiter, split)
        elif '"' in line or (" " in line and (padded in line or line[0] == " ")):
            cells, lines_below = _csv_cells(line, copy.copy(lines), delimiter)
            for _ in range(lines_below):
                next(numbered)
        else:
            cells = line.split(delimiter)
        if cells is None or (width := len(cells)) > MAX_COLUMNS + 1:
            yield number, f"the row has over {MAX_COLUMNS:,} cells"
        elif line.lstrip(blank) and not (split and _RULE.fullmatch(line)):
            is_cut = width < last and width < before_last and type(line) is _LastLine
            before_last, last = last, width
            yield number, "the last row is cut short" if is_cut else cells


def _spaced_cells(
    line: str, delimiter: str, split: Callable[[str], list[Cell]]
) -> list[Cell] | None:
    """Splitting at spaces is slow, so a row with too many cells gets None instead."""
    if len(line) > MAX_COLUMNS:
        cuts = len(line.split(None, MAX_COLUMNS)) if delimiter == " " else line.count(":")
        if cuts > MAX_COLUMNS:
            return None
    return split(line) or [line]


def _csv_cells(line: str, below: Iterator[str], delimiter: str) -> tuple[list[Any], int]:
    """The cells of a line with quotes or padding, and how many lines below a quoted cell takes.

    A stray quote spoils no line but its own.
    """
    below = itertools.takewhile(_OVERLONG.__ne__, itertools.islice(below, _LINES_IN_A_CELL))
    lines = (_PADDED_QUOTE.sub('"', it) + "\n" for it in itertools.chain([line], below))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num - 1
    except csv.Error:
        return line.split(delimiter), 0
