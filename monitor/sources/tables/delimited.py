"""Tables in text. The delimiter is the one under which a table appears."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from monitor.errors import InputError
from monitor.settings import Settings
from monitor.sources.streams import numbered, repaired
from monitor.sources.tables import spaced
from monitor.sources.tables.cells import MAX_COLUMNS, Cell, Row
from monitor.sources.tables.header import Recognise, find_header
from monitor.sources.tables.table import Table
from monitor.sources.tables.unsplit import Unsplit


class _Way(NamedTuple):
    delimiter: str
    split: Callable[[str], list[Cell]] | None = None
    """If it is not split as CSV is."""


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
_RULE = re.compile(r"[ \t]*[-=]{3}[-= \t]*\n?")
_LINES_IN_A_CELL = 20
"""A quote that is still open after this many lines was a stray one."""
_PADDED_QUOTE = re.compile(r'"[ ]+(?=[,;\t|\n]|$)')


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
    copies = zip(ways, itertools.tee(numbered(text, limit, path), len(ways)), strict=True)
    texts = {name: Unsplit(copy) for name, copy in copies}
    choices = {name: _rows(it, ways[name], limit) for name, it in texts.items()}
    found = find_header(choices, recognise, settings, _LOOSE, width)
    if found is None:
        raise InputError(
            f"{path} has no header, as in t,speed, and no rows of values; "
            "a profile's `delimiter` can say what stands between its cells"
        )
    delimiter = ways[found.choice].delimiter
    rows = spaced.aligned(found.head[1], found.rows) if delimiter == " " else found.rows
    form = f"text with {found.choice}"
    table = Table(path, settings, found.head, rows, form, delimiter, has_header=found.has_header)
    if delimiter != " " and delimiter.isascii() and not ways[found.choice].split:
        table.unsplit = texts[found.choice]
    return table


def _rows(text: Unsplit, way: _Way, limit: int) -> Iterator[Row]:
    delimiter, split = way
    waiting, widths = text.waiting, text.widths
    blank = f'{delimiter} \t\n"\0\x1a\xa0'
    while waiting or text.fetch():
        number, line = waiting.popleft()
        text.latest = number
        if line is None:
            yield number, f"the line has over {limit:,} bytes"
        elif len(line) > MAX_COLUMNS and _count(line, delimiter) > MAX_COLUMNS:
            yield number, f"the row has over {MAX_COLUMNS:,} cells"
        elif line.strip(blank) and not (split and _RULE.fullmatch(line)):
            line = repaired(line)
            cells: list[Cell] | None = None
            if split:
                cells = split(line.rstrip("\n\0"))
            elif '"' in line:
                cells = _quoted(line, delimiter, text, limit)
            cells = cells or [*line.rstrip("\n\0").split(delimiter)]
            is_cut = not line.endswith("\n") and len(cells) < min(widths)
            widths.append(len(cells))
            yield number, "the last row is cut short" if is_cut else cells


def _count(line: str, delimiter: str) -> int:
    return len(line.split(None, MAX_COLUMNS)) if delimiter == " " else line.count(delimiter)


def _quoted(line: str, delimiter: str, text: Unsplit, limit: int) -> list[Cell] | None:
    """The cells of a row with quotes, which may go on in later lines. None if they do not pair."""
    waiting = text.waiting

    def following() -> Iterator[str]:
        room = limit
        yield _PADDED_QUOTE.sub('"', line)
        for index in range(_LINES_IN_A_CELL):
            if index == len(waiting):
                text.fetch()
            more = waiting[index][1] if index < len(waiting) else None
            if more is None or (room := room - len(more)) < 0:
                return
            yield repaired(more)

    reader = csv.reader(following(), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    for _ in range(reader.line_num - 1):
        waiting.popleft()
    return [*cells]
