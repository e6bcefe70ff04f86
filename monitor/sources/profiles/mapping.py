"""Applies a profile to a record, be that a table's row or a JSON object."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from monitor.parsing import load_json
from monitor.sources.profiles.model import QUANTITIES, Entry, Objects, Profile
from monitor.sources.tables.cells import is_missing
from monitor.sources.units import size_of
from monitor.telemetry import MAX_T

ABSENT: Any = object()
"""Stands for a value that is unknown. None cannot: for ttc it says that nothing is closing."""

Read = Callable[[Any], Any]
"""Takes a record, and gives one field as a sample would have it, or ABSENT."""

_WORDS = ("vehicle", "id", "visibility", "surface", "sensor", "gaze", "automation")
_WHOLE = re.compile(r"(-?\d+)[.,]0+")


class Place(NamedTuple):
    """Where a value is found in each record, and how numbers and times are written there."""

    get: Callable[[Any], Any]
    number: Callable[[Any], Any]
    """Gives a number, None for a missing value, or else the value as it is."""
    time: Callable[[str], float | None]


def _word(value: object) -> str:
    text = str(value).strip()
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def special_words(entry: Entry, profile: Profile) -> dict[str, Any]:
    """The cells that stand for something else."""
    empty = None if entry.empty == "clear" else ABSENT
    words = {_word(it).lower(): empty for it in (*profile.missing, *entry.missing)}
    return words | {_word(key).lower(): value for key, value in entry.values.items()}


def conversion(field: str, entry: Entry) -> tuple[float, float]:
    """The scale and the offset that give SI."""
    size = size_of(entry.unit, QUANTITIES[field]) if entry.unit else None
    return (size or 1) * entry.scale, entry.offset


def field_reader(field: str, entry: Entry, place: Place, profile: Profile) -> Read:
    """What cannot be converted is passed on as it is, for the parser to name."""
    get, number, time = place
    empty = None if entry.empty == "clear" else ABSENT
    words, above = special_words(entry, profile), entry.above
    scale, offset = conversion(field, entry)
    converts, is_word = scale != 1 or offset != 0, field in _WORDS
    if field in ("label", "marker"):
        return _text_reader(get, words, is_marker=field == "marker")
    may_be_unix = field == "t" and not entry.unit

    def read(record: Any) -> Any:
        value = get(record)
        if value is ABSENT or value is None:
            return None if value is None and field == "ttc" else empty
        if (
            words
            and isinstance(value, str | float | int)
            and (key := _word(value).lower()) in words
        ):
            return words[key]
        if field == "vehicle" and isinstance(value, str):  # NA may be somebody's initials
            return _word(value) if value.strip().strip("-\u2013\u2014") else empty
        if is_word:
            return (
                value
                if not isinstance(value, str)
                else empty
                if is_missing(value)
                else _word(value)
            )
        value = number(value)
        if value is None:
            return empty
        if type(value) is not float:
            return _not_a_number(field, value, time)
        if converts:
            value = round(value * scale + offset, 9)  # 79.2 km/h must be 22 m/s, not a hair more
        elif may_be_unix and value > MAX_T:
            return _unix_seconds(value)
        return value > above if field == "brake" and value == value else value

    return read


def _text_reader(get: Read, words: Mapping[str, Any], *, is_marker: bool) -> Read:
    def read(record: Any) -> Any:
        value = get(record)
        if not isinstance(value, str | float | int):
            return value if is_marker and value is not None else ABSENT
        word = _word(value).lower()
        if word in words:
            value = words[word]
            return ABSENT if value == "" else value
        if not word or value != value:
            return ABSENT
        if is_marker:
            return ABSENT if word in ("0", "false") or is_missing(word) else _word(value)
        return value

    return read


def _unix_seconds(stamp: float) -> float:
    """From ms, µs or ns, if that makes it a time in this century."""
    return next((stamp / per for per in (1e3, 1e6, 1e9) if 9.4e8 < stamp / per < 4.1e9), stamp)


def axes_of(entry: Entry) -> list[Entry]:
    """An entry for each axis of a `magnitude`."""
    plain = {"magnitude": (), "offset": 0}
    return [entry.model_copy(update=plain | {"source": name}) for name in entry.magnitude]


def magnitude_reader(entry: Entry, axes: Sequence[Read]) -> Read:
    """The length is unknown unless every axis is known."""

    def read(record: Any) -> Any:
        values = [axis(record) for axis in axes]
        for value in values:
            if type(value) not in (float, int):
                return value
        return round(math.copysign(math.hypot(*values), entry.scale) + entry.offset, 9)

    return read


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


def add_labels(fields: dict[str, Any], readers: Mapping[str, Read], record: Any) -> None:
    if labels := read_fields(readers, record):
        given = fields.get("labels")
        fields["labels"] = given | labels if isinstance(given, dict) else labels


class Group(NamedTuple):
    """An `[[objects]]` table of a profile, made ready for use."""

    objects: Objects
    readers: Mapping[str, Read]
    items: Callable[[Any], Any] | None = None


def add_objects(fields: dict[str, Any], groups: Sequence[Group], record: Any, limit: int) -> None:
    """They stay unknown unless some group has an object, an empty list, or `empty = "clear"`."""
    known = False
    found: list[Any] = []
    for objects, readers, items in groups:
        if items is None:
            one = read_fields(readers, record)
            others = [one] if "gap" in one else None
        elif not isinstance(listed := items(record), list):
            others = None
        elif len(listed) > limit:  # to be refused as they are
            fields["objects"] = listed
            return
        else:
            others = [read_fields(readers, item) for item in listed]
        known = known or others is not None or objects.empty == "clear"
        found += [_relative(objects.constants | it, fields.get("speed")) for it in others or ()]
    if known:
        given = fields.get("objects")
        fields["objects"] = given + found if isinstance(given, list) else found


def _relative(other: dict[str, Any], our_speed: Any) -> dict[str, Any]:
    speed = other.pop("speed", None)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        other.setdefault("rel_speed", round(float(speed) - float(our_speed), 9))
    return other
