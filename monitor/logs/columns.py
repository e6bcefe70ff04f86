"""Finds the column of each field in a table, and how its cells become the field's values."""

import itertools
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

from monitor.containers.numbers import Numbers
from monitor.containers.table import Table, runs
from monitor.errors import InputError, nearest, quoted
from monitor.logs.file import LogFile
from monitor.notation.cells import Cell
from monitor.notation.times import AmbiguousTimeError, Clock
from monitor.notation.units import name_key, size_of, split_unit, title_key
from monitor.profiles.evaluation import Evaluator, owner
from monitor.profiles.expressions import Expression
from monitor.profiles.mapping import (
    Notation,
    axes_of,
    converter,
    is_text,
    magnitude,
    number_converter,
    special_words,
)
from monitor.profiles.model import QUANTITIES, UNSCORED, Entry, Profile, explain_bad_unit
from monitor.readings import Note

Columns = dict[str, list[int]]
"""For each field, the columns that could hold it."""


class Column(NamedTuple):
    """How one field is read from a table."""

    entry: Entry
    """With the column's title, and the unit that was settled on."""
    place: int
    """Among the table's columns, from 0."""
    values: Callable[[Sequence[list[Cell]]], Iterable[Any]]
    """Gives each row's value. A cell that is ambiguous raises its error in its turn."""

    def value(self, cells: list[Cell]) -> Any:
        return next(iter(self.values([cells])))


class Wanted(NamedTuple):
    """A field to be read, and the columns that could hold it."""

    field: str
    indexes: list[int]
    entry: Entry = Entry()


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
        without_unit.setdefault(title_key(title), []).append(index)
    return without_unit | whole


def amended(columns: Columns, profile: Profile, header: list[str]) -> Columns:
    """A format's columns, with those that the profile names in their place.

    Of the several that a field may be made of, the first stands for all.
    """
    named = {
        field: _first_columns(field, entry, header)
        for field, entry in profile.fields.items()
        if entry.names or entry.expr or field not in columns
    }
    return columns | named


def _first_columns(field: str, entry: Entry, header: list[str]) -> list[int]:
    if entry.expr and not entry.names:
        return [0]
    return columns_named(next(iter(entry.names), field), header)


def wanted_fields(found: Columns, profile: Profile) -> dict[str, Wanted]:
    return {it: Wanted(it, at, profile.entry(it)) for it, at in found.items()}


def find_columns(
    file: LogFile, table: Table, wanted: Mapping[str, Wanted]
) -> Generator[Note, None, dict[str, Column]]:
    """Returns them by the names that they are wanted under, which the user is shown.

    One that is not there, or whose unit is unknown, is left out with a note.
    """
    columns = {}
    for name in wanted:
        if column := (yield from _find(file, table, name, wanted)):
            columns[name] = column
    return columns


def _find(
    file: LogFile, table: Table, name: str, wanted: Mapping[str, Wanted]
) -> Generator[Note, None, Column | None]:
    entry = wanted[name].entry
    if entry.expr:
        return _find_inputs(file, table, name, wanted, entry.expr)
    return (_find_vector if entry.magnitude else _find_column)(file, table, name, wanted[name])


def entries_of(columns: Mapping[str, Column]) -> dict[str, Entry]:
    return {name: column.entry for name, column in columns.items()}


def _find_column(
    file: LogFile, table: Table, name: str, wanted: Wanted
) -> Generator[Note, None, Column | None]:
    (field, indexes, entry), header = wanted, table.header

    def unknown(why: str, *, is_needed: bool = False) -> Note:
        if is_needed:
            raise InputError(f"{table.path}:{table.header_line}: {why}")
        return file.remark(f"{name} is unknown: {why}", table.header_line)

    if not indexes:
        title = entry.source or field
        yield unknown(f"no column {quoted(title)}; the nearest is {quoted(nearest(title, header))}")
        return None
    if len(indexes) > 1:
        both = " and ".join(f"{it + 1} ({quoted(header[it])})" for it in indexes[:2])
        why = f"columns {both} could both be {field}; name one in a profile"
        yield unknown(why, is_needed=field not in UNSCORED)
        return None
    [index] = indexes
    title, unit = header[index], entry.unit
    written = split_unit(title)[1] if field in QUANTITIES else None
    if written and (fault := explain_bad_unit(field, written)):
        if not (unit or entry.scale != 1 or (field == "t" and _holds_dates(table, index))):
            why = f"column {quoted(title)}: {fault}; give its unit in a profile"
            yield unknown(why, is_needed=name == field in ("t", "speed"))
            return None
    elif written and not unit:
        unit = written
    elif (
        written and unit and size_of(unit, QUANTITIES[field]) != size_of(written, QUANTITIES[field])
    ):
        why = f"column {quoted(title)} is read in {unit}, as the profile says"
        yield file.remark(why, table.header_line)
    entry = entry.model_copy(update={"source": title, "unit": unit})
    return _column(table, field, index, entry, file.profile)


def _column(table: Table, field: str, index: int, entry: Entry, profile: Profile) -> Column:
    numbers = Numbers(table, index, special_words(entry, profile))
    convert = converter(
        field, entry, Notation(numbers.read, _times(table, index, profile)), profile
    )
    from_number = number_converter(field, entry)

    def values(rows: Sequence[list[Cell]]) -> Iterable[Any]:
        if not is_text(field) and (plain := numbers.plain(rows)) is not None:
            return map(from_number, plain) if from_number else plain
        cells = numbers.cells(rows)
        if field == "t" or len(cells) == 1:  # what a clock time means depends on those before
            return map(convert, cells)
        once = cache(convert)
        if not is_text(field):
            return map(once, cells)
        # A word mostly stands for many rows, and is then looked up once for all of them.
        repeated = ([once(word)] * (run.stop - run.start) for word, run in runs(cells))
        return itertools.chain.from_iterable(repeated)

    return Column(entry, index, values)


def _find_vector(
    file: LogFile, table: Table, name: str, wanted: Wanted
) -> Generator[Note, None, Column | None]:
    axes: list[Column] = []
    for title, entry in zip(wanted.entry.magnitude, axes_of(wanted.entry), strict=True):
        axis = Wanted(wanted.field, columns_named(title, table.header), entry)
        if (column := (yield from _find_column(file, table, name, axis))) is None:
            if name == "speed":
                raise InputError(f"{table.path}: the speed's axis {quoted(title)} cannot be read")
            return None
        axes.append(column)
    titles = tuple(it.entry.source for it in axes)
    entry = axes[-1].entry.model_copy(update={"source": None, "magnitude": titles})
    length = partial(magnitude, wanted.entry)
    return Column(entry, axes[0].place, lambda rows: map(length, *[it.values(rows) for it in axes]))


def _find_inputs(
    file: LogFile, table: Table, name: str, wanted: Mapping[str, Wanted], expression: Expression
) -> Generator[Note, None, Column | None]:
    (field, _, entry), header, places = wanted[name], table.header, []
    for title in expression.names:
        if len(found := columns_named(title, header)) == 1:
            places += found
            continue
        why = f"no column {quoted(title)}; the nearest is {quoted(nearest(title, header))}"
        if found:
            why = f"columns {found[0] + 1} and {found[1] + 1} could both be {quoted(title)}"
        if name in ("t", "speed", "vehicle"):
            raise InputError(f"{table.path}:{table.header_line}: the expr of {name}: {why}")
        yield file.remark(f"{name} is unknown: {why}", table.header_line)
        return None
    titles = tuple(header[at] for at in places)
    if doubt := _explain_unused_unit(field, entry, titles):
        yield file.remark(f"{name} {doubt}", table.header_line)
    entry = entry.model_copy(update={"expr": expression.reading(titles)})
    evaluator = Evaluator(field, entry, file.profile, file.settings)
    inputs = [_input(table, at, evaluator, place, file.profile) for place, at in enumerate(places)]
    # A rate reads its own copy of these columns, as a clock's times depend on those before.
    needed = ("t", "vehicle", name.rpartition(".")[0] + ".id") if expression.rates else ()
    context = [_quietly(_find(file, table, it, wanted)) if it in wanted else None for it in needed]

    def values(rows: Sequence[list[Cell]]) -> Iterable[Any]:
        records = zip(*[it(rows) for it in inputs], strict=True) if inputs else [()] * len(rows)
        if not context:
            # The inputs of a word are mostly flags and words, which repeat.
            repeats = field not in QUANTITIES and evaluator.takes_plain_numbers
            return map(cache(evaluator.value) if repeats else evaluator.value, records)
        t, *whose = (it.values(rows) if it else itertools.repeat(None) for it in context)
        owners = map(owner, *whose) if any(context[1:]) else itertools.repeat(None)
        return map(evaluator.value, records, t, owners)

    return Column(entry, places[0] if places else 0, values)


def _input(
    table: Table, index: int, evaluator: Evaluator, place: int, profile: Profile
) -> Callable[[Sequence[list[Cell]]], Iterable[Any]]:
    numbers = Numbers(table, index)
    read = evaluator.input_reader(place, Notation(numbers.read, _times(table, index, profile)))

    def values(rows: Sequence[list[Cell]]) -> Iterable[Any]:
        plain = numbers.plain(rows) if evaluator.takes_plain_numbers else None
        return map(cache(read), numbers.cells(rows)) if plain is None else plain

    return values


def _explain_unused_unit(field: str, entry: Entry, titles: Iterable[str]) -> str | None:
    """An expression takes the numbers as they are written, whatever unit the header gives."""
    if field in QUANTITIES and not entry.unit and entry.scale == 1:
        for title in titles:
            unit = split_unit(title)[1]
            if unit and size_of(unit, QUANTITIES[field]) not in (None, 1):
                return (
                    f"is taken to be in SI, though its expr reads {quoted(title)}; "
                    "give the result's unit beside the expr"
                )
    return None


def _quietly(finding: Generator[Note, None, Column | None]) -> Column | None:
    """For a column whose notes the user gets anyway."""
    try:
        while True:
            next(finding)
    except StopIteration as end:
        column: Column | None = end.value
        return column


def _holds_dates(table: Table, index: int) -> bool:
    return any(":" in str(cells[index]) for cells in table.ahead())


def _times(table: Table, index: int, profile: Profile) -> Callable[[str], float | None]:
    clock = Clock(profile.date_order, lambda: (str(row[index]) for row in table.ahead()))

    def read(text: str) -> float | None:
        try:
            return clock.read(text)
        except AmbiguousTimeError as error:
            raise table.ambiguous(index, f"{quoted(text)} {error}") from None

    return read
