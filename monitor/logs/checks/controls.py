"""Keeps a table's steering and throttle from passing as SI where their values say otherwise."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from monitor.containers.table import Table
from monitor.errors import InputError, quoted
from monitor.logs.blocks import Block
from monitor.logs.columns import Column
from monitor.logs.file import LogFile
from monitor.readings import Note

OTHER_UNIT = {"steering": "deg", "throttle": "%"}
_USUAL = {"steering": (-1.5, 1.5), "throttle": (-0.1, 1.1)}
"""Values that need no second look."""
_ENOUGH = 10
"""Values that SI cannot explain. Fewer may be glitches."""
_LOCK = 16
"""rad: a lorry's wheel turns no further."""
_GRIP = 1000
"""Of speed² × the wheel's angle. An ordinary car would corner at over 2 g."""


def is_beyond_si(field: str, value: Any, speed: Any) -> bool:
    low, high = _USUAL[field]
    if type(value) is not float or not (value < low or value > high):
        return False
    if field == "throttle" or abs(value) > _LOCK:
        return True
    return type(speed) is float and speed * speed * abs(value) > _GRIP


def _are_usual(field: str, values: list[Any]) -> bool:
    low, high = _USUAL[field]
    with contextlib.suppress(TypeError, ValueError):
        return bool(low <= min(values) and max(values) <= high)
    return False


def are_enough(beyond: int, rows: int) -> bool:
    return beyond >= min(_ENOUGH, max(rows / 5, 1))


def _without_unit(columns: Mapping[str, Column]) -> list[str]:
    entries = ((field, columns[field].entry) for field in OTHER_UNIT if field in columns)
    return [field for field, entry in entries if not entry.unit and entry.scale == 1]


def _giving_up(file: LogFile, field: str, column: Column, line: int, since: str = "") -> Note:
    si = "from 0 to 1" if field == "throttle" else "in rad"
    mend = f'fields.{field}.unit = "{OTHER_UNIT[field]}"'
    title = quoted(" and ".join(column.entry.names))
    why = f"the values of column {title} are not {si}; a profile can say {mend}"
    return file.remark(f"{field} is unknown{since}: {why}", line)


def contradicting_si(
    file: LogFile, table: Table, columns: Mapping[str, Column]
) -> Iterator[tuple[str, Note]]:
    """The fields that the table's first rows already rule out."""
    # A rate must see each row once and in its turn, so it cannot be read ahead.
    columns = {name: it for name, it in columns.items() if not it.entry.has_rate}
    for field in _without_unit(columns):
        with contextlib.suppress(InputError):  # which is raised again at its own line
            rows = list(table.ahead())
            speeds = columns["speed"].values(rows) if "speed" in columns else itertools.repeat(None)
            beyond = sum(map(partial(is_beyond_si, field), columns[field].values(rows), speeds))
            if are_enough(beyond, len(rows)):
                yield field, _giving_up(file, field, columns[field], table.line)


def while_in_si(
    blocks: Iterable[Block | Note], file: LogFile, columns: Mapping[str, Column]
) -> Iterable[Block | Note]:
    """The blocks, without such a field from the row on in which its values rule it out."""
    for field in _without_unit(columns):
        blocks = _while_in_si(blocks, file, field, columns[field])
    return blocks


def _while_in_si(
    blocks: Iterable[Block | Note], file: LogFile, field: str, column: Column
) -> Iterator[Block | Note]:
    left = _ENOUGH
    for block in blocks:
        if isinstance(block, Note):
            yield block
            continue
        if left > 0 and not _are_usual(field, block.values[field]):
            speeds = block.values.get("speed") or itertools.repeat(None)
            beyond = map(is_beyond_si, itertools.repeat(field), block.values[field], speeds)
            rows = list(itertools.compress(itertools.count(), beyond))
            if len(rows) >= left:
                last, since = rows[left - 1], " from here on, and doubtful above"
                yield block[:last]
                yield _giving_up(file, field, column, block.lines[last], since)
                block = block[last:]
            left -= len(rows)
        if left <= 0:
            block = replace(block, values={k: it for k, it in block.values.items() if k != field})
        yield block
