"""Rows that wait in a temporary file, for formats that must see all of a log before its start."""

import contextlib
import sqlite3
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from monitor.errors import InputError, as_input_error
from monitor.logs.file import LogFile
from monitor.readings import Notice

_Row = TypeVar("_Row", bound=NamedTuple)

_STORING_SHARE = 0.15


class Store:
    """A table for each kind of row, named like its class."""

    def __init__(self, file: LogFile, database: sqlite3.Connection) -> None:
        self.cut_short: InputError | None = None
        self._database = database
        self._on_progress = (file.progress.of_rows or file.progress).hold(1 - _STORING_SHARE)

    def fill(self, kind: type[_Row], rows: Iterable[_Row | Notice]) -> Iterator[Notice]:
        """Keeps the rows, and passes on the notices among them."""
        self.query(f"CREATE TABLE {kind.__name__} ({', '.join(kind._fields)})")
        insert = f"INSERT INTO {kind.__name__} VALUES ({', '.join('?' * len(kind._fields))})"
        try:
            for row in rows:
                if isinstance(row, Notice):
                    yield row
                else:
                    self._database.execute(insert, row)
        except InputError as error:
            self.cut_short = error

    def query(self, text: str) -> list[Any]:
        return self._database.execute(text).fetchall()

    def count_distinct(self, kind: type[_Row], fields: str) -> int:
        query = f"SELECT count(*) FROM (SELECT DISTINCT {fields} FROM {kind.__name__})"
        return int(self.query(query)[0][0])

    def rows(self, kind: type[_Row], order: str = "rowid") -> Iterator[_Row]:
        query = f"SELECT * FROM {kind.__name__} ORDER BY {order}"
        return map(kind._make, self._database.execute(query))

    def last_pass(self, kind: type[_Row], order: str = "rowid") -> Iterator[_Row]:
        """The rows, while the file's progress moves on to its end."""
        [(count,)] = self.query(f"SELECT count(*) FROM {kind.__name__}")
        for row in self.rows(kind, order):
            yield row
            self._on_progress(1 / count)


@contextlib.contextmanager
def temporary_store(file: LogFile) -> Iterator[Store]:
    """An error that cut the file short is raised last, so that the rows before it are scored."""
    message = f"{file.path} could not be sorted in a temporary file"
    with (
        as_input_error(message, sqlite3.OperationalError),
        contextlib.closing(sqlite3.connect("")) as database,
    ):
        yield (store := Store(file, database))
    if store.cut_short:
        raise store.cut_short
