"""Reads the start of a file once more, without a format."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence

from monitor.containers.jsontext import Json
from monitor.containers.table import Table
from monitor.errors import InputError
from monitor.logs.excerpt import Excerpt
from monitor.logs.file import Layout, LogFile
from monitor.logs.formats import long
from monitor.logs.reading import open_content
from monitor.parsing import ABSENT
from monitor.profiles.keys import finder, records_in
from monitor.settings import Settings
from monitor.streams import is_regular_file, open_stream

_ROWS, _CELLS = 20_000, 500_000
_LONGEST = 200


def first_rows(layout: Layout, settings: Settings, names: Sequence[str]) -> Excerpt:
    """These columns or keys of a file that has been read. A pipe gives nothing twice."""
    if not names or not is_regular_file(layout.file):
        return Excerpt()
    file, most = LogFile.at(layout.file, settings, layout.profile), min(_ROWS, _CELLS // len(names))
    rows: list[list[str]] = []
    delimiter = None
    with (
        contextlib.suppress(InputError),
        open_stream(file.path, None, settings.files) as stream,
        open_content(file, stream) as content,
    ):
        found: Iterator[Sequence[object]] = iter(())
        if isinstance(content, Json):
            found = _records(content, names)
        elif isinstance(content, Table) and not long.applies(file.profile, content.header):
            delimiter, columns = content.delimiter, [content.header.index(it) for it in names]
            found = ([row[it] for it in columns] for _, row in content if not isinstance(row, str))
        rows.extend([str(it)[:_LONGEST] for it in cells] for cells in itertools.islice(found, most))
    return Excerpt(names, rows, delimiter)


def _records(content: Json, names: Sequence[str]) -> Iterator[list[object]]:
    finders = list(map(finder, names))
    for _, payload in content.payloads:
        for record in records_in(payload) if isinstance(payload, bytes) else ():
            yield ["" if (it := find(record)) is ABSENT else it for find in finders]
