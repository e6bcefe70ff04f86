"""Reads a second log: rows with a time and signals, but no speed."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from monitor.containers.content import Hints, Xml, content_of
from monitor.containers.jsontext import Json
from monitor.containers.table import Table
from monitor.errors import InputError, quoted
from monitor.logs.blocks import read_blocks
from monitor.logs.columns import (
    amended,
    columns_named,
    entries_of,
    find_columns,
    wanted_fields,
)
from monitor.logs.file import LogFile
from monitor.logs.formats import own
from monitor.logs.join.mapping import Chosen, choose
from monitor.logs.join.rows import BlockReader, Rows, parse_row, selection_of
from monitor.logs.samples import unread_columns
from monitor.notation.decoding import Decoding
from monitor.notation.times import AmbiguousTimeError
from monitor.parsing import ABSENT, SIGNALS, load_json
from monitor.parsing.columns import validated_column
from monitor.profiles.keys import KeyMapping, finder, presence, unselected, without_where
from monitor.profiles.mapping import read_fields
from monitor.readings import Counts, Note, Notice
from monitor.signals import HELD
from monitor.streams import open_stream

_RECORDS_AHEAD = 100
"""Of JSON, in which the keys of a profile's senders are looked for."""
_SHOWN_PROBLEMS = 30
_REMEDY = "`[[signals]]` in a profile can name them"


@dataclass(frozen=True)
class TablesUsed(Notice):
    """The numbers of the `[[signals]]` tables that a second log is read with."""

    numbers: frozenset[int]
    has_durations: bool


def read_rows(file: LogFile) -> Iterator[Rows | Notice]:
    """Raises InputError if the file cannot be read any further."""
    decoding = Decoding(file.profile.encoding)
    return file.doubting(decoding, _read_rows(file, decoding))


def _read_rows(file: LogFile, decoding: Decoding) -> Iterator[Rows | Notice]:
    path, settings = file.path, file.settings

    def recognise(header: list[str]) -> bool:
        mine = choose(file.profile, lambda name: bool(columns_named(name, header)), path).profile
        found = {it for it, at in amended(own.columns(header), mine, header).items() if at}
        return "t" in found and not SIGNALS.isdisjoint({*found, *mine.constants})

    hints = Hints(recognise, decoding=decoding)
    with (
        open_stream(path, file.progress.advance, settings.files) as stream,
        content_of(stream, path, settings, hints, file.progress) as content,
    ):
        if isinstance(content, Xml):
            raise InputError(f"{path} is XML; only tables and JSON can be joined")
        rows = _of_table(file, content) if isinstance(content, Table) else _of_json(file, content)
        yield from _each_problem_once(rows)


def _each_problem_once(rows: Iterable[Rows | Notice]) -> Iterator[Rows | Notice]:
    """A tracker repeats itself, so each of its unknown words is told once, and then counted."""
    told: set[str] = set()
    dropped = 0
    for row in rows:
        if isinstance(row, Note) and row.problem and row.kind == "remark":
            dropped += row.problem.reason.startswith("dropped")
            if row.text not in told and len(told) < _SHOWN_PROBLEMS:
                told.add(row.text)
                yield Note(row.file, "remark", row.text, row.line)
        else:
            yield row
    yield Counts(dropped=dropped)


def _told(file: LogFile, chosen: Chosen) -> Iterator[Notice]:
    yield TablesUsed(chosen.tables, "duration" in chosen.profile.fields)
    yield from (file.doubt("profile", it) for it in chosen.doubts)


def _with_duration(file: LogFile, names: Iterable[str]) -> Iterator[Note]:
    if "duration" in file.profile.fields and (held := sorted(HELD.intersection(names))):
        why = "it stays until a row gives another value"
        yield file.remark(f"duration has no effect on {' or '.join(held)}: {why}")


def _of_table(file: LogFile, table: Table) -> Iterator[Rows | Notice]:
    header = table.header
    chosen = choose(file.profile, lambda name: bool(columns_named(name, header)), file.path)
    yield from _told(file, chosen)
    profile = chosen.profile
    file, table.decimal = file.having(profile=profile, names=header), profile.decimal
    found = amended(own.columns(header), profile, header)
    found.pop("speed", None)
    columns = yield from find_columns(file, table, wanted_fields(found, profile))
    if not SIGNALS.isdisjoint(profile.fields):
        for name in SIGNALS.intersection(columns).difference(profile.fields):
            if _is_namesake(name, columns[name].values([*table.ahead()])):
                del columns[name]
    if "duration" in profile.fields and "duration" not in columns:
        raise InputError(f"{file.path}: the profile's duration cannot be read")
    yield from _with_duration(file, columns)
    if "t" not in columns or SIGNALS.isdisjoint({*columns, *profile.constants}):
        lacking = "a signal such as gaze" if "t" in columns else "t"
        shown = ", ".join(map(quoted, header[:8])) + ", ..." * (len(header) > 8)
        where = f"{file.path}:{table.header_line}"
        raise InputError(f"{where}: found no column for {lacking} among {shown}; {_REMEDY}")
    if not profile.fields:
        yield from unread_columns(file.having(mapped=entries_of(columns)), table)
    selection = selection_of(file, header, columns)
    reader = BlockReader(file, chosen, selection, is_named="vehicle" in found)
    rows = (
        it
        for block in read_blocks(file, table, columns)
        for it in ([block] if isinstance(block, Note) else reader.rows(block))
    )
    yield from _marked_once(rows) if "marker" in columns else rows
    for name in sorted(selection.keys() - reader.selected):
        where = " and ".join(
            f"{key} = {quoted(it)}" for key, it in profile.fields[name].where.items()
        )
        yield file.doubt("profile", f"{name} is unknown: no row has {where}")


def _is_namesake(field: str, values: Iterable[Any]) -> bool:
    """Whether a column only happens to be called like a field, as Tobii's `Sensor` is."""
    given = [it for it in values if it is not ABSENT]
    return bool(given) and len(validated_column(field, given, None)[1]) == len(given)


def _marked_once(blocks: Iterable[Rows | Note]) -> Iterator[Rows | Note]:
    """A column holds its marker for many rows. But in a mere list of markers each row is one."""
    cells: dict[str | None, str | None] = {}
    is_list = True
    for rows in blocks:
        if not isinstance(rows, Note):
            for place, (vehicle, values) in enumerate(zip(rows.vehicles, rows.values, strict=True)):
                if "marker" not in values:
                    continue
                marker = values["marker"]
                is_list = is_list and bool(marker) and values.keys() <= {"marker", "labels"}
                if marker and not is_list and marker == cells.get(vehicle):
                    rows.values[place] = values | {"marker": None}
                cells[vehicle] = marker
        yield rows


def _records(content: Json) -> Iterator[tuple[int, dict[str, Any] | str]]:
    """Each object or, in its place, why there is none."""
    for line, payload in content.payloads:
        try:
            data = load_json(payload) if isinstance(payload, bytes) else None
        except ValueError as error:
            yield line, f"unreadable JSON: {error}"
            continue
        why = payload if isinstance(payload, str) else "a row is an object with t"
        for item in data if isinstance(data, list) else [data]:
            yield line, item if isinstance(item, dict) else why


def _of_json(file: LogFile, content: Json) -> Iterator[Rows | Notice]:
    records = _records(content)
    head = list(itertools.islice(records, _RECORDS_AHEAD))

    def has(name: str) -> bool:
        return any(finder(name)(record) is not ABSENT for _, record in head)

    chosen = choose(file.profile, has, file.path)
    yield from _told(file, chosen)
    left_out_of = unselected(chosen.profile.fields)
    profile = chosen.profile.model_copy(update={"fields": without_where(chosen.profile.fields)})
    file, keys = file.having(profile=profile), KeyMapping(profile, file.settings)
    if head and not all(map(has, profile.entry("t").names or ("t",))):
        raise InputError(f"{file.path}: its first records have no key t; {_REMEDY}")
    readers = {name: keys.readers[name] for name in ("t", *profile.fields)}
    presences = {name: presence(name, it) for name, it in profile.fields.items() if name in SIGNALS}
    is_named = "vehicle" in profile.fields or has("vehicle")
    unmapped = {
        name
        for name in SIGNALS.difference(readers)
        if not (presences and _is_namesake(name, (finder(name)(it) for _, it in head)))
    }
    yield from _with_duration(file, [*presences, *filter(has, unmapped)])
    if keys.computes_marker:  # a record without the expression's keys ends the marker too
        presences["marker"] = lambda record: True

    def rows_of(line: int, record: dict[str, Any] | str) -> Iterator[Rows | Note]:
        if isinstance(record, str):
            yield file.refusal(line, record)
            return
        fields = {key.strip().lower(): value for key, value in record.items()}
        if profile.fields:
            ours = (unmapped | {"vehicle"}).intersection(fields).difference(readers)
            fields = {name: fields[name] for name in ours}
        try:
            keys.begin(record)
            fields |= read_fields(readers, record)
        except AmbiguousTimeError as error:
            raise InputError(f"{file.path}:{line}: the time {error}") from None
        there = [name for name, is_there in presences.items() if is_there(record)]
        if left_out := left_out_of(record):
            there = [it for it in there if it not in left_out]
            fields = {name: it for name, it in fields.items() if name not in left_out}
            if not there and SIGNALS.isdisjoint(fields):
                return
        yield from parse_row(file, chosen, line, fields, there, is_named, row := Rows())
        yield row

    rows = itertools.chain.from_iterable(itertools.starmap(rows_of, itertools.chain(head, records)))
    yield from _marked_once(rows) if keys.computes_marker else rows
