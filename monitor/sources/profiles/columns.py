"""Applies a profile to a table."""

import difflib
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from operator import itemgetter

from monitor.errors import InputError, nearest, quoted
from monitor.readings import Reading
from monitor.sources.bulk import is_ordinary
from monitor.sources.profiles.controls import vetted
from monitor.sources.profiles.labels import as_entry, label_entries
from monitor.sources.profiles.mapping import (
    Group,
    Place,
    Read,
    add_labels,
    add_objects,
    axes_of,
    field_reader,
    magnitude_reader,
    read_fields,
)
from monitor.sources.profiles.model import FIELDS, QUANTITIES, Entry, Profile, explain_bad_unit
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.tables.cells import Row, is_missing
from monitor.sources.tables.table import Numbers
from monitor.sources.times import AmbiguousTimeError, Clock
from monitor.sources.units import name_key, size_of, split_unit

Columns = dict[str, list[int]]
"""For each field, the columns that could hold it."""
_UNSCORED = ("steering", "throttle", "lane_position")


def columns_named(name: str, header: list[str]) -> list[int]:
    """Those with just this title; else in any letter case and spacing; else with a unit added."""
    if exact := [index for index, title in enumerate(header) if title == name]:
        return exact
    return [*_by_key(tuple(header)).get(name_key(name), ())]


@lru_cache(4)  # every format asks a header for each of its names
def _by_key(header: tuple[str, ...]) -> Columns:
    whole: Columns = {}
    without_unit: Columns = {}
    for index, title in enumerate(header):
        whole.setdefault(name_key(title), []).append(index)
        without_unit.setdefault(name_key(split_unit(title)[0]), []).append(index)
    return without_unit | whole


def amended(columns: Columns, profile: Profile, header: list[str]) -> Columns:
    """A format's columns, with those that the profile names in their place."""
    named = {
        field: columns_named(entry.source or next(iter(entry.magnitude), field), header)
        for field, entry in profile.fields.items()
        if entry.source or entry.magnitude or field not in columns
    }
    return columns | named


def column_reader(
    source: Source, table: Table, field: str, columns: list[int], entry: Entry, label: str = ""
) -> Read | None:
    """None, and a note, if the column is not there or its unit is unknown."""
    header, where = table.header, f"{table.path}:{table.header_line}"
    if entry.magnitude:
        return _magnitude_reader(source, table, field, entry, label)
    if not columns:
        name = entry.source or field
        why = f"no column {quoted(name)}; the nearest is {quoted(nearest(name, header))}"
        source.note(f"{label or field} is unknown: {why}", table.header_line)
        return None
    if len(columns) > 1:
        both = " and ".join(f"{it + 1} ({quoted(header[it])})" for it in columns[:2])
        why = f"columns {both} could both be {field}; name one in a profile"
        if field not in _UNSCORED:
            raise InputError(f"{where}: {why}")
        source.note(f"{field} is unknown: {why}", table.header_line)
        return None
    [column] = columns
    title, unit = header[column], entry.unit
    written = split_unit(title)[1] if field in QUANTITIES else None
    if written and (fault := explain_bad_unit(field, written)):
        if not (unit or entry.scale != 1 or (field == "t" and _holds_dates(table, column))):
            why = f"column {quoted(title)}: {fault}; give its unit in a profile"
            if not label and field in ("t", "speed"):
                raise InputError(f"{where}: {why}")
            source.note(f"{label or field} is unknown: {why}", table.header_line)
            return None
    elif written and not unit:
        unit = written
    elif (
        written and unit and size_of(unit, QUANTITIES[field]) != size_of(written, QUANTITIES[field])
    ):
        source.note(
            f"column {quoted(title)} is read in {unit}, as the profile says", table.header_line
        )
    entry = entry.model_copy(update={"source": title, "unit": unit})
    source.mapped[label or field] = entry
    numbers = source.numbers[label or field] = Numbers(table, column)
    place = Place(itemgetter(column), numbers.read, _times(source, table, column))
    return field_reader(field, entry, place, source.profile)


def _magnitude_reader(
    source: Source, table: Table, field: str, entry: Entry, label: str
) -> Read | None:
    axes, titles = [], []
    for name, axis in zip(entry.magnitude, axes_of(entry), strict=True):
        read = column_reader(source, table, field, columns_named(name, table.header), axis, label)
        if read is None:
            source.mapped.pop(label or field, None)
            if not label and field == "speed":
                raise InputError(f"{table.path}: the speed's axis {quoted(name)} cannot be read")
            return None
        axes.append(read)
        titles.append(source.mapped[label or field].source)
    vector = {"source": None, "magnitude": tuple(titles)}
    source.mapped[label or field] = source.mapped[label or field].model_copy(update=vector)
    return magnitude_reader(entry, axes)


def _holds_dates(table: Table, column: int) -> bool:
    return any(":" in str(cells[column]) for cells in table.ahead())


def _times(source: Source, table: Table, column: int) -> Callable[[str], float | None]:
    clock = Clock(source.profile.date_order, lambda: (str(row[column]) for row in table.ahead()))

    def read(text: str) -> float | None:
        try:
            return clock.read(text)
        except AmbiguousTimeError as error:
            raise table.ambiguous(column, f"{quoted(text)} {error}") from None

    return read


def column_readers(
    source: Source, table: Table, columns: Columns, entries: Mapping[str, Entry], prefix: str = ""
) -> dict[str, Read]:
    readers = {
        field: column_reader(
            source, table, field, found, entries.get(field) or Entry(), prefix and prefix + field
        )
        for field, found in columns.items()
    }
    return {field: read for field, read in readers.items() if read}


def _label_readers(source: Source, table: Table) -> dict[str, Read]:
    readers = {}
    for name, label in label_entries(source.profile).items():
        columns, entry = (
            columns_named(label.source or name, table.header),
            as_entry(label, label.source or name),
        )
        is_wanted = name in source.profile.labels or len(columns) == 1
        if is_wanted and (
            read := column_reader(source, table, "label", columns, entry, f"labels.{name}")
        ):
            readers[name] = read
    return readers


def read_columns(
    source: Source, table: Table, columns: Columns, *, sparse: bool = False, bulk: bool = False
) -> Iterator[Reading]:
    """A sample from each row. In a sparse format, a row without a speed is no fault.

    With `bulk`, the caller passes on blocks of rows too.
    """
    profile, limit = source.profile, source.settings.limits.objects
    readers = column_readers(source, table, amended(columns, profile, table.header), profile.fields)
    sparse = sparse or bool(profile.fields.get("speed", Entry()).missing)
    groups = []
    for number, objects in enumerate(profile.objects):
        if objects.each:
            raise InputError(f"{table.path} is a table, and the profile's `each` is for JSON lists")
        found = {
            field: columns_named(entry.source or field, table.header)
            for field, entry in objects.fields.items()
        }
        others = column_readers(source, table, found, objects.fields, f"objects[{number}].")
        if len(others) == len(found):
            groups.append(Group(objects, others))
    labels = _label_readers(source, table)
    source.label_columns, source.has_marker_column = set(labels), "marker" in readers
    unsaid, marker = source.unsaid, source.numbers.get("marker")
    if source.format == "hprs":
        note_unread(source, table)
    checked = vetted(source, table, readers)

    def read_row(row: Row) -> Reading | None:
        line, cells = row
        if isinstance(cells, str):
            return source.refusal(line, cells)
        fields = read_fields(checked, cells)
        if groups:
            add_objects(fields, groups, cells, limit)
        if labels:
            add_labels(fields, labels, cells)
        unsaid.add_labels(fields)
        reading = None if sparse and "speed" not in fields else source.reading(line, fields)
        if reading and reading.sample:
            unsaid.hand_over(line, fields, reading.sample)
        else:
            unsaid.keep(fields, is_blank=not marker or is_missing(cells[marker.column]))
        source.skipped += not reading
        return reading

    if bulk and source.in_bulk and not groups and is_ordinary(source, table, readers):
        from monitor.sources.bulk.rows import Blocks

        readers = {field: read for field, read in readers.items() if field in source.mapped}
        readers |= {f"labels.{name}": read for name, read in labels.items()}
        source.held_back = []
        try:
            for block in Blocks(source, table, readers, read_row):
                yield Reading(0, "", None, (), block=block)
        finally:
            source.held_back = None
    else:
        yield from filter(None, map(read_row, table))


def note_unread(source: Source, table: Table) -> None:
    def with_hint(title: str) -> str:
        close = difflib.get_close_matches(split_unit(title[:64])[0].lower(), FIELDS, 1, 0.75)
        return quoted(title) + "".join(
            f" (did you mean {it}?)" for it in close if it not in source.mapped
        )

    if unread := source.unread:
        shown = ", ".join(map(with_hint, unread[:8])) + ", ..." * (len(unread) > 8)
        source.note(f"these columns are no fields, and are ignored: {shown}", table.header_line)
