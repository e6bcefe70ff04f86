"""Reads the start of a file once more, without a format or a profile."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from monitor.errors import InputError
from monitor.parsing import load_json
from monitor.sources.files import Text, read_file, sniff
from monitor.sources.formats.jsontext import payloads
from monitor.sources.profiles.excerpt import Excerpt
from monitor.sources.profiles.keys import finder
from monitor.sources.profiles.mapping import ABSENT
from monitor.sources.source import Source
from monitor.sources.streams import open_stream
from monitor.sources.tables import Table

_ROWS, _CELLS = 20_000, 500_000
_LONGEST = 200


class _FoundError(Exception):
    """Ends the reading once the table has been seen."""


def peek(read: Source, names: Sequence[str]) -> Excerpt:
    """These columns or keys of a file that has been read. A pipe gives nothing twice."""
    if not names or read.path == "-" or not Path(read.path).is_file():
        return Excerpt()
    source = Source(read.path, read.settings, read.profile)
    most, delimiter = min(_ROWS, _CELLS // len(names)), None
    rows: list[list[str]] = []

    def keep(found: Iterator[Sequence[object]]) -> None:
        for cells in itertools.islice(found, most):
            rows.append([str(it)[:_LONGEST] for it in cells])

    def take(table: Table) -> None:
        nonlocal delimiter, names
        names = [it for it in names if it in table.header]  # a format may list signals instead
        delimiter, columns = table.delimiter, [table.header.index(it) for it in names]
        keep([cells[it] for it in columns] for _, cells in table if not isinstance(cells, str))
        raise _FoundError

    source.on_table = take
    with contextlib.suppress(InputError, _FoundError):
        if "JSON" in read.form:
            keep(_records(source, names))
        else:
            next(read_file(source), None)
    return Excerpt(names, rows, delimiter)


def _records(source: Source, names: Sequence[str]) -> Iterator[list[object]]:
    finders = list(map(finder, names))
    with open_stream(source.path, None, source.settings.files) as stream:
        content = sniff(source, stream, lambda header: None)
        for _, payload in payloads(source, content.text) if isinstance(content, Text) else ():
            with contextlib.suppress(ValueError):
                data = load_json(payload) if isinstance(payload, bytes) else []
                for record in data if isinstance(data, list) else [data]:
                    yield ["" if (it := find(record)) is ABSENT else it for find in finders]
