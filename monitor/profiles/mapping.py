"""Applies a profile to a record, be that a table's row or a JSON object."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from monitor.notation.cells import is_missing
from monitor.notation.units import size_of
from monitor.parsing import ABSENT, load_json
from monitor.profiles.model import QUANTITIES, Entry, Profile
from monitor.telemetry import MAX_T, PEDAL_PLAY

Read = Callable[[Any], Any]
"""Takes a record, and gives one field as a sample would have it, or ABSENT."""
Convert = Callable[[Any], Any]
"""Likewise for the one value that the record has for the field."""

_TEXTS = ("label", "marker")
_WORDS = ("vehicle", "id", "visibility", "surface", "sensor", "gaze", "automation")
_WHOLE = re.compile(r"(-?\d+)[.,]0+")


class Notation(NamedTuple):
    """How numbers and times are written in the input."""

    number: Callable[[Any], Any]
    """Gives a number, None for a missing value, or else the value as it is."""
    time: Callable[[str], float | None]


def json_number(value: Any) -> Any:
    """The `number` of a notation in which numbers are written as in JSON."""
    if type(value) in (str, int):
        if is_missing(value):
            return None
        with contextlib.suppress(ValueError, OverflowError):
            return float(value)
    return value


def word_of(value: object) -> str:
    text = str(value).strip()
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def comparable(cell: object) -> str:
    """A cell as `where` compares it: 1.0 is 1, and letter case and spacing do not count."""
    return " ".join(str(cell).casefold().split()).removesuffix(".0")


def selector(wanted: object) -> Callable[[object], bool]:
    """Tells whether a cell is the one that a `where` asks for."""
    word = comparable(wanted)
    return lambda cell: comparable(cell) == word


def special_words(entry: Entry, profile: Profile) -> dict[str, Any]:
    """The cells that stand for something else."""
    empty = None if entry.empty == "clear" else ABSENT
    words = {word_of(it).lower(): empty for it in (*profile.missing, *entry.missing)}
    return words | {word_of(key).lower(): value for key, value in entry.values.items()}


def is_text(field: str) -> bool:
    return field in _WORDS or field in _TEXTS


def scale_of(field: str, entry: Entry) -> float:
    """The factor that gives SI."""
    size = size_of(entry.unit, QUANTITIES[field]) if entry.unit and field in QUANTITIES else None
    return (size or 1) * entry.scale


def rounded(number: float) -> float:
    """To nine places, so that 79.2 km/h is 22 m/s and not a hair more.

    `round(number, 9)` goes through decimal text. That is slow, and needed only in rare cases.
    """
    if -1e6 < number < 1e6:
        scaled = number * 1e9
        if (whole := scaled.__round__()) and -0.5 < scaled - whole < 0.5:
            return whole / 1e9
    return round(number, 9)


def number_converter(field: str, entry: Entry) -> Callable[[float], Any] | None:
    """Makes the field's value of a number in the input. None if the number is the value."""
    scale, offset = scale_of(field, entry), entry.offset
    above = PEDAL_PLAY if entry.above is None else entry.above

    def to_si(number: float) -> float:
        return rounded(number * scale + offset)

    def is_pressed(number: float) -> float | bool:
        travel = to_si(number) if converts else number
        return travel > above if travel == travel else travel

    converts = scale != 1 or offset != 0
    if field == "brake":
        return is_pressed
    if converts:
        return to_si
    return _unix_seconds if field == "t" and not entry.unit else None


def converter(field: str, entry: Entry, notation: Notation, profile: Profile) -> Convert:
    """What cannot be converted is passed on as it is, for the parser to name."""
    number, time = notation
    empty = None if entry.empty == "clear" else ABSENT
    words, is_word = special_words(entry, profile), field in _WORDS
    if field in _TEXTS:
        return _text_converter(words, is_marker=field == "marker")
    from_number = number_converter(field, entry)

    def convert(value: Any) -> Any:
        if value is ABSENT or value is None:
            return None if value is None and field == "ttc" else empty
        if (
            words
            and isinstance(value, str | float | int)
            and (key := word_of(value).lower()) in words
        ):
            return words[key]
        if field == "vehicle" and isinstance(value, str):  # NA may be somebody's initials
            return word_of(value) if value.strip().strip("-\u2013\u2014") else empty
        if is_word:
            if not isinstance(value, str):
                return value
            return empty if is_missing(value) else word_of(value)
        value = number(value)
        if value is None:
            return empty
        if type(value) is not float:
            return _not_a_number(field, value, time)
        return from_number(value) if from_number else value

    return convert


def _text_converter(words: Mapping[str, Any], *, is_marker: bool) -> Convert:
    def convert(value: Any) -> Any:
        if not isinstance(value, str | float | int):
            return value if is_marker and value is not None else ABSENT
        word = word_of(value).lower()
        if word in words:
            value = words[word]
            return ABSENT if value == "" else value
        if not word or value != value:
            return ABSENT
        if is_marker:
            return ABSENT if word in ("0", "false") or is_missing(word) else word_of(value)
        return value

    return convert


def _unix_seconds(stamp: float) -> float:
    """From ms, µs or ns, if it is too large for seconds and that puts it in this century."""
    if not stamp > MAX_T:
        return stamp
    return next((stamp / per for per in (1e3, 1e6, 1e9) if 9.4e8 < stamp / per < 4.1e9), stamp)


def axes_of(entry: Entry) -> list[Entry]:
    """An entry for each axis of a `magnitude`."""
    plain = {"magnitude": (), "offset": 0}
    return [entry.model_copy(update=plain | {"source": name}) for name in entry.magnitude]


def magnitude(entry: Entry, *axes: Any) -> Any:
    """The length is unknown unless every axis is known."""
    for value in axes:
        if type(value) not in (float, int):
            return value
    return rounded(math.copysign(math.hypot(*axes), entry.scale) + entry.offset)


def _not_a_number(field: str, value: Any, time: Callable[[str], float | None]) -> Any:
    if field == "t" and isinstance(value, str):
        seconds = time(value)
        return value if seconds is None else seconds
    if field in ("objects", "labels") and isinstance(value, str):
        with contextlib.suppress(ValueError):
            return load_json(value.encode())
    return value


def read_fields(readers: Mapping[str, Read], record: Any) -> dict[str, Any]:
    return {name: value for name, read in readers.items() if (value := read(record)) is not ABSENT}


def with_labels(given: Any, labels: dict[str, Any]) -> Any:
    """The value of the field `labels`, with those that have a column or key of their own."""
    if not labels:
        return given
    return given | labels if isinstance(given, dict) else labels


def with_objects(given: Any, found: list[Any] | None) -> Any:
    """The value of the field `objects`, with those of one `[[objects]]` table if they are known."""
    if found is None:
        return given
    return given + found if isinstance(given, list) else found


def relative_speed(given: Any, its_speed: Any, our_speed: Any) -> Any:
    """An object's `rel_speed`: as given, or else from its own speed."""
    if given is not ABSENT:
        return given
    try:
        return rounded(float(its_speed) - float(our_speed))
    except (TypeError, ValueError, OverflowError):
        return ABSENT
