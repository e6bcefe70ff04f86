"""Reads a second log: rows with a time and signals, but no speed."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from monitor.errors import InputError, quoted
from monitor.parsing import SIGNALS, Problem, load_json, parse_signals, refusal
from monitor.sources.files import sniff
from monitor.sources.formats import jsontext, own
from monitor.sources.profiles.columns import amended, column_readers, columns_named, note_unread
from monitor.sources.profiles.keys import KeyMapping, finder
from monitor.sources.profiles.mapping import ABSENT, read_fields
from monitor.sources.profiles.model import Entry, Profile
from monitor.sources.source import Source
from monitor.sources.streams import open_stream
from monitor.sources.tables import Table
from monitor.sources.tables.binary import binary_table, is_binary_table
from monitor.sources.times import AmbiguousTimeError

_RECORDS_AHEAD = 100
"""Of JSON, in which the keys of a profile's senders are looked for."""
_REMEDY = "`[[signals]]` in a profile can name them"


class Row(NamedTuple):
    """Without `t`, the first problem says why it was refused."""

    line: int
    problems: tuple[Problem, ...]
    t: float | None = None
    vehicle: str | None = None
    values: dict[str, Any] = {}  # noqa: RUF012
    """None stands for a value that has become unknown."""


def read_rows(source: Source) -> Iterator[Row]:
    """Raises InputError if the file cannot be read any further."""
    path, settings, profile = source.path, source.settings, source.profile

    def recognise(header: list[str]) -> bool:
        mine = _profile_for(profile, lambda name: bool(columns_named(name, header)), path)
        found = {it for it, at in amended(own.columns(header), mine, header).items() if at}
        return "t" in found and not SIGNALS.isdisjoint(found)

    with open_stream(path, source.advance, settings.files) as stream:
        if is_binary_table(stream):
            progress = source.hold_progress(1)
            with binary_table(stream, path, settings, recognise, None, progress) as table:
                yield from _of_table(source, table)
        elif isinstance(content := sniff(source, stream, recognise), Table):
            yield from _of_table(source, content)
        elif content.form == "JSON":
            yield from _of_json(source, content.text)
        else:
            raise InputError(f"{path} is {content.form}; only tables and JSON can be joined")


def _profile_for(profile: Profile, has: Callable[[str], bool], path: str) -> Profile:
    """One made of the senders whose names the file has. The first log's fields do not apply."""
    fields: dict[str, Entry] = {}
    constants: dict[str, Any] = {}
    meanings: dict[str, str] = {}
    for sender in profile.signals:
        names = {field: entry.source or field for field, entry in sender.fields.items()}
        signals = {name: field for field, name in names.items() if field in SIGNALS}
        if ("t" in names and not has(names["t"])) or (signals and not any(map(has, signals))):
            continue
        for name, field in signals.items():
            if (other := meanings.setdefault(name, field)) != field:
                raise InputError(f"{path}: by the profile, {quoted(name)} is {other} or {field}")
        fields, constants = sender.fields | fields, sender.constants | constants
    shared = profile.model_dump(include={"decimal", "date_order", "missing"})
    return Profile(fields=fields, constants=constants, **shared)


def _of_table(source: Source, table: Table) -> Iterator[Row]:
    header = source.names = table.header
    profile = source.profile = _profile_for(
        source.profile, lambda name: bool(columns_named(name, header)), source.path
    )
    table.decimal = profile.decimal
    columns = amended(own.columns(header), profile, header)
    columns.pop("speed", None)
    readers = column_readers(source, table, columns, profile.fields)
    unknown = dict.fromkeys(SIGNALS.intersection(readers))
    if "t" not in readers or not unknown:
        lacking = "a signal such as gaze" if "t" in readers else "t"
        shown = ", ".join(map(quoted, header[:8])) + ", ..." * (len(header) > 8)
        where = f"{source.path}:{table.header_line}"
        raise InputError(f"{where}: no column is {lacking} among {shown}; {_REMEDY}")
    if not profile.fields:
        note_unread(source, table)
    for line, cells in table:
        if isinstance(cells, str):
            yield Row(line, refusal("not_a_sample", cells).problems)
        else:
            yield _row(source, line, read_fields(readers, cells), unknown, "vehicle" in columns)


def _records(source: Source, text: Iterator[str]) -> Iterator[tuple[int, dict[str, Any] | str]]:
    """Each object or, in its place, why there is none."""
    for line, payload in jsontext.payloads(source, text):
        try:
            data = load_json(payload) if isinstance(payload, bytes) else None
        except ValueError as error:
            yield line, f"unreadable JSON: {error}"
            continue
        why = payload if isinstance(payload, str) else "a row is an object with t"
        for item in data if isinstance(data, list) else [data]:
            yield line, item if isinstance(item, dict) else why


def _of_json(source: Source, text: Iterator[str]) -> Iterator[Row]:
    records = _records(source, text)
    head = list(itertools.islice(records, _RECORDS_AHEAD))

    def has(name: str) -> bool:
        return any(finder(name)(record) is not ABSENT for _, record in head)

    profile = source.profile = _profile_for(source.profile, has, source.path)
    keys = KeyMapping(profile)
    if head and not has(keys.sources["t"]):
        raise InputError(f"{source.path}: its first records have no key t; {_REMEDY}")
    readers = {name: keys.readers[name] for name in ("t", *profile.fields)}
    finders = {name: finder(keys.sources[name]) for name in SIGNALS.intersection(profile.fields)}
    named = "vehicle" in profile.fields or has("vehicle")
    for line, record in itertools.chain(head, records):
        if isinstance(record, str):
            yield Row(line, refusal("not_a_sample", record).problems)
            continue
        fields = {key.strip().lower(): value for key, value in record.items()}
        if profile.fields:
            ours = (SIGNALS | {"vehicle"}).intersection(fields).difference(readers)
            fields = {name: fields[name] for name in ours}
        try:
            fields |= read_fields(readers, record)
        except AmbiguousTimeError as error:
            raise InputError(f"{source.path}:{line}: the time {error}") from None
        unknown = {name: None for name, find in finders.items() if find(record) is not ABSENT}
        yield _row(source, line, fields, unknown, named)


def _row(
    source: Source, line: int, fields: dict[str, Any], unknown: dict[str, None], named: bool
) -> Row:
    place = {name: fields.pop(name) for name in ("t", "vehicle") if name in fields}
    _, vehicle, sample, problems, *_ = source.reading(line, place | {"speed": 0})
    if sample is None:
        return Row(line, problems)
    if named and not sample.vehicle:
        return Row(line, refusal("missing_field", "vehicle is missing", "vehicle").problems)
    values, problems = parse_signals(source.profile.constants | fields, source.settings.limits)
    return Row(line, problems, sample.t, sample.vehicle and vehicle, unknown | values)
