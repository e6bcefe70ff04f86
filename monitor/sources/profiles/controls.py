"""Keeps a table's steering and throttle from passing as SI where their values say otherwise."""

import contextlib
from typing import Any

from monitor.errors import InputError, quoted
from monitor.sources.profiles.mapping import ABSENT, Read
from monitor.sources.source import Source
from monitor.sources.tables import Table

OTHER_UNIT = {"steering": "deg", "throttle": "%"}
_ENOUGH = 10
"""Values that SI cannot explain. Fewer may be glitches."""
_LOCK = 16
"""rad: a lorry's wheel turns no further."""
_GRIP = 1000
"""Of speed² × the wheel's angle. An ordinary car would corner at over 2 g."""


def is_beyond_si(field: str, value: Any, speed: Any) -> bool:
    return type(value) is float and beyond_si(field, value, speed if type(speed) is float else 0)


def beyond_si(field: str, value: Any, speed: Any) -> Any:
    """Of numbers, or of whole columns."""
    if field == "throttle":
        return (value < -0.1) | (value > 1.1)
    return ((abs(value) > 1.5) & (speed * speed * abs(value) > _GRIP)) | (abs(value) > _LOCK)


def is_vetted(source: Source, field: str) -> bool:
    if field in source.given_up:
        return False
    return not (source.mapped[field].unit or source.mapped[field].scale != 1)


def are_enough(beyond: int, rows: int) -> bool:
    return beyond >= min(_ENOUGH, max(rows / 5, 1))


def vetted(source: Source, table: Table, readers: dict[str, Read]) -> dict[str, Read]:
    """The readers, of which those without a unit give up once their values contradict SI."""
    return readers | {
        field: _vetted(source, table, field, readers)
        for field in OTHER_UNIT
        if field in readers and is_vetted(source, field)
    }


def _vetted(source: Source, table: Table, field: str, readers: dict[str, Read]) -> Read:
    read = readers[field]
    speed: Read = readers.get("speed", lambda cells: None)
    beyond = 0

    def give_up(since: str) -> None:
        source.given_up.add(field)
        column = quoted(source.mapped[field].source)
        si = "from 0 to 1" if field == "throttle" else "in rad"
        mend = f'fields.{field}.unit = "{OTHER_UNIT[field]}"'
        why = f"the values of column {column} are not {si}; a profile can say {mend}"
        source.note(f"{field} is unknown{since}: {why}", table.line)

    def read_while_si(cells: Any) -> Any:
        nonlocal beyond
        if beyond == _ENOUGH:
            return ABSENT
        value = read(cells)
        beyond += is_beyond_si(field, value, speed(cells))
        if beyond < _ENOUGH:
            return value
        give_up(" from here on, and doubtful above")
        return ABSENT

    with contextlib.suppress(InputError):  # which is raised again at its own line
        ahead = [is_beyond_si(field, read(cells), speed(cells)) for cells in table.ahead()]
        if are_enough(sum(ahead), len(ahead)):
            give_up("")
            del source.mapped[field]
            return lambda cells: ABSENT
    return read_while_si
