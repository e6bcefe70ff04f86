"""Tells from its first bytes whether a file holds a table, JSON or XML. Its name is only a hint."""

import contextlib
import io
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from monitor.containers import jsontext, opends_text
from monitor.containers.binary import binary_table, is_binary_table
from monitor.containers.delimited import text_table
from monitor.containers.header import Recognise
from monitor.containers.jsontext import Json, json_text
from monitor.containers.signatures import refuse_binary
from monitor.containers.table import Table
from monitor.errors import InputError
from monitor.notation.decoding import Decoding
from monitor.settings import Settings
from monitor.streams import Progress, passages, pieces


class Xml(NamedTuple):
    text: Iterator[str]


class Hints(NamedTuple):
    """What helps to find a table in a file."""

    recognise: Recognise
    sheet: str | None = None
    delimiter: str | None = None
    width: int | None = None
    decoding: Decoding | None = None


@contextlib.contextmanager
def content_of(
    stream: io.BufferedReader, path: str, settings: Settings, hints: Hints, progress: Progress
) -> Iterator[Table | Json | Xml]:
    if not is_binary_table(stream):
        refuse_binary(stream, path)
        text = passages(stream, settings.limits.message_bytes, hints.decoding)
        yield _of_text(text, path, settings, hints)
        return
    rows = progress.of_rows = Progress(progress.hold(1))
    with binary_table(stream, path, settings, hints.recognise, hints.sheet, rows.advance) as table:
        yield table


def _of_text(
    text: Iterator[str], path: str, settings: Settings, hints: Hints
) -> Table | Json | Xml:
    text, start = itertools.tee(text)
    head = itertools.islice(pieces(start), settings.files.title_rows + 1)
    first = next(filter(None, map(str.strip, head)), "")
    is_named_json = bool(jsontext.SUFFIX.search(path))
    if not first:
        raise InputError(f"{path} is empty")
    if first.startswith("<") and not is_named_json:
        return Xml(pieces(text))
    if first.startswith(opends_text.FIRST_LINES):
        text = opends_text.as_plain_table(pieces(text))

    def recognise(row: list[str]) -> object:
        if row[0].replace(" ", "").startswith(('{"', '[{"')):
            raise _JsonBelowError
        return hints.recognise(row)

    if not jsontext.START.match(first):
        text, again = itertools.tee(text)
        try:
            table = text_table(again, path, settings, recognise, hints.delimiter, hints.width)
        except _JsonBelowError:
            pass
        except InputError:
            if not is_named_json:
                raise
        else:
            if not is_named_json or hints.recognise(table.header):
                return table
    return json_text(pieces(text), path, settings)


class _JsonBelowError(Exception):
    """What looked like a table's title rows was a banner or a damaged line above JSON Lines."""
