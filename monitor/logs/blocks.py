"""Reads the wanted columns of a table, some hundred rows at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from monitor.containers.table import BLOCK_ROWS, AmbiguousCellError, Table
from monitor.errors import InputError
from monitor.logs.columns import Column
from monitor.logs.file import LogFile
from monitor.notation.cells import Cell
from monitor.parsing import ABSENT
from monitor.readings import Note
from monitor.streams import is_regular_file


@dataclass(frozen=True)
class Block:
    """Successive rows of a table."""

    lines: Sequence[int]
    rows: Sequence[list[Cell]]
    values: dict[str, list[Any]]
    """For each column's name, a value in SI for each row, or ABSENT."""

    def __getitem__(self, rows: slice) -> "Block":
        values = {name: it[rows] for name, it in self.values.items()}
        return Block(self.lines[rows], self.rows[rows], values)


def record_at(values: Mapping[str, Sequence[Any]], row: int) -> dict[str, Any]:
    """What is known in one row of these columns."""
    return {name: value for name, it in values.items() if (value := it[row]) is not ABSENT}


def read_blocks(
    file: LogFile, table: Table, columns: Mapping[str, Column]
) -> Iterator[Block | Note]:
    """A row that could not be split into cells is refused in its turn."""
    # Whoever feeds a pipe may be waiting for the answer to each line.
    for part in table.blocks(BLOCK_ROWS if is_regular_file(file.path) else 1):
        if isinstance(part[1], str):
            yield file.refusal(*part)
        else:
            yield from _block(table, columns, *part)


def _block(
    table: Table, columns: Mapping[str, Column], lines: Sequence[int], rows: Sequence[list[Cell]]
) -> Iterator[Block]:
    """A cell that cannot be settled ends the reading, after the rows above it."""
    values: dict[str, list[Any]] = {name: [] for name in columns}
    failure = None
    for name, column in columns.items():
        try:
            values[name].extend(column.values(rows))
        except InputError as error:
            failure, rows = error, rows[: len(values[name])]
    block = Block(lines, rows, values)
    if rows:
        yield block[: len(rows)] if failure else block
    if isinstance(failure, AmbiguousCellError):
        raise AmbiguousCellError(table.path, lines[len(rows)], failure.why)
    if failure:
        raise failure


def read_records(
    file: LogFile, table: Table, columns: Mapping[str, Column]
) -> Iterator[tuple[int, dict[str, Any]] | Note]:
    """Each row's line and known values, for a format in which a row is not one sample."""
    for block in read_blocks(file, table, columns):
        if isinstance(block, Note):
            yield block
        else:
            yield from ((it, record_at(block.values, row)) for row, it in enumerate(block.lines))
