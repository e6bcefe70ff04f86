"""A sample from each row of a table. The rows are read a block at a time, column by column."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, cast

from monitor.containers.table import Table, runs
from monitor.errors import InputError, quoted
from monitor.logs.blocks import Block, read_blocks, record_at
from monitor.logs.checks.controls import contradicting_si, while_in_si
from monitor.logs.checks.ranges import with_range_doubts
from monitor.logs.columns import (
    Column,
    Columns,
    Wanted,
    amended,
    columns_named,
    entries_of,
    find_columns,
    wanted_fields,
)
from monitor.logs.file import LogFile
from monitor.logs.pending_markers import PendingMarkers
from monitor.notation.cells import is_missing
from monitor.notation.units import split_unit
from monitor.parsing import ABSENT, Parsed
from monitor.parsing.columns import parse_columns, parse_object_columns
from monitor.profiles.labels import label_entries
from monitor.profiles.mapping import relative_speed, with_labels, with_objects
from monitor.profiles.model import FIELDS, Objects
from monitor.readings import Counts, Item, Note, Readings
from monitor.telemetry import PlainSample

_Value = TypeVar("_Value")


def read_samples(
    file: LogFile, table: Table, found: Columns, *, sparse: bool = False
) -> Iterator[Item]:
    """`found` has the format's own columns. In a sparse format, a row may lack a speed."""
    columns = yield from find_columns(file, table, _wanted(file, table.header, found))
    file = file.having(
        mapped={**file.layout.mapped, **entries_of(columns)},
        label_columns=frozenset(_within("labels", columns)),
        markers="column" if "marker" in columns else None,
    )
    if file.layout.format == "hprs":
        yield from unread_columns(file, table)
    wrong = dict(contradicting_si(file, table, columns))
    columns = {name: it for name, it in columns.items() if name not in wrong}
    file = file.having(
        mapped={key: it for key, it in file.layout.mapped.items() if key not in wrong}
    )
    yield from (*wrong.values(), file.layout)

    speed = file.profile.entry("speed")
    sparse = sparse or bool(speed.missing) or speed.has_rate
    pending = PendingMarkers(file.settings)
    try:
        blocks = while_in_si(read_blocks(file, table, columns), file, columns)
        for block in with_range_doubts(blocks, file, columns):
            if isinstance(block, Note):
                yield block
            else:
                yield from _readings(file, block, columns.get("marker"), pending, sparse=sparse)
    except Exception:  # the file has broken off
        yield from pending.left_over(file.ids)
        raise
    yield from pending.left_over(file.ids)


def _wanted(file: LogFile, header: list[str], found: Columns) -> dict[str, Wanted]:
    """By names like `speed`, `objects[0].gap` and `labels.participant`."""
    profile = file.profile
    wanted = wanted_fields(amended(found, profile, header), profile)
    for number, objects in enumerate(profile.objects):
        if objects.each:
            raise InputError(f"{file.path} is a table, and the profile's `each` is for JSON lists")
        for field, entry in objects.fields.items():
            indexes = columns_named(entry.source or field, header)
            wanted[f"objects[{number}].{field}"] = Wanted(field, indexes, entry)
    for name, label in label_entries(profile).items():
        indexes = columns_named(label.source or name, header)
        if name in profile.labels or len(indexes) == 1:
            wanted[f"labels.{name}"] = Wanted("label", indexes, label)
    return wanted


def _within(part: str, named: Mapping[str, _Value]) -> dict[str, _Value]:
    """Those whose names are like `part.name`, by that name."""
    start = f"{part}."
    return {name.removeprefix(start): it for name, it in named.items() if name.startswith(start)}


def _readings(
    file: LogFile, block: Block, marker: Column | None, pending: PendingMarkers, *, sparse: bool
) -> Iterator[Item]:
    """A row with a problem is parsed by itself, and so is one that markers or labels wait for."""
    values, skipped = _fields(file, block), 0
    samples = parse_columns(values, file.profile.constants, file.settings.limits)
    for name, run in runs([it.vehicle if it else ABSENT for it in samples]):
        row = run.start
        while row < run.stop and (name is ABSENT or pending.is_waiting):
            line, fields = block.lines[row], pending.with_labels(record_at(values, row))
            is_skipped = sparse and "speed" not in fields
            parsed = Parsed(None) if is_skipped else file.parse(fields)
            skipped += is_skipped
            if parsed.sample:
                yield from file.items(line, parsed, pending.take(fields, parsed.sample))
            else:
                is_blank = not marker or is_missing(block.rows[row][marker.place])
                pending.keep(fields, is_blank=is_blank)
                yield from file.items(line, parsed)
            row += 1
        if rest := cast(list[PlainSample], samples[row : run.stop]):
            yield Readings(file.ids.of_sample(name), [*block.lines[row : run.stop]], rest)
    if skipped:
        yield Counts(skipped=skipped)


def _fields(file: LogFile, block: Block) -> dict[str, list[Any]]:
    """A column for each field of a sample, with `objects` and `labels` put together."""
    values = block.values
    fields = {name: it for name, it in values.items() if name in FIELDS}
    absent = [ABSENT] * len(block.lines)
    for number, objects in enumerate(file.profile.objects):
        own = _within(f"objects[{number}]", values)
        if len(own) == len(objects.fields):
            found = _objects(objects, own, fields.get("speed", absent))
            if "objects" in fields or None in found:
                found = list(map(with_objects, fields.get("objects", absent), found))
            fields["objects"] = found
    if labels := _within("labels", values):
        given, fields["labels"] = fields.get("labels", absent), []
        for _, run in runs(zip(given, *labels.values(), strict=True)):
            whole = with_labels(given[run.start], record_at(labels, run.start))
            fields["labels"] += [whole] * (run.stop - run.start)
    return fields


def _objects(
    objects: Objects, values: dict[str, list[Any]], our_speeds: list[Any]
) -> list[list[Any] | None]:
    """For each row, the one object that these columns describe. None is unknown."""
    absent, gaps = [ABSENT] * len(our_speeds), values["gap"]
    for name, constant in objects.constants.items():
        if name in values:
            values[name] = [constant if it is ABSENT else it for it in values[name]]
        else:
            values[name] = [constant] * len(gaps)
    if speeds := values.pop("speed", None):
        given = values.get("rel_speed", absent)
        values["rel_speed"] = list(map(relative_speed, given, speeds, our_speeds))
    without_gap: list[Any] | None = [] if objects.empty == "clear" else None
    found = [  # one that is invalid stays as it is, for the parser to name its fault
        without_gap if gaps[row] is ABSENT else [other or record_at(values, row)]
        for row, other in enumerate(parse_object_columns(values))
    ]
    if objects.speed_is_a_rate:
        pairs = zip(found, values["rel_speed"], strict=True)
        return [None if it and speed is ABSENT else it for it, speed in pairs]
    return found


def unread_columns(file: LogFile, table: Table) -> Iterator[Note]:
    def with_hint(title: str) -> str:
        close = difflib.get_close_matches(split_unit(title[:64])[0].lower(), FIELDS, 1, 0.75)
        return quoted(title) + "".join(
            f" (did you mean {it}?)" for it in close if it not in file.layout.mapped
        )

    if unread := file.layout.unread:
        shown = ", ".join(map(with_hint, unread[:8])) + ", ..." * (len(unread) > 8)
        why = f"these columns match no field, so they are ignored: {shown}"
        yield file.remark(why, table.header_line)
