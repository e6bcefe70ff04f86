"""Applies a profile to JSON, from a file or from the bus."""

import contextlib
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from monitor.errors import InputError, nearest, quoted
from monitor.notation.times import AmbiguousTimeError
from monitor.parsing import (
    ABSENT,
    SIGNALS,
    Parsed,
    Said,
    load_json,
    parse_payload,
    parse_sample,
    parse_signals,
    parse_signals_payload,
    refusal,
)
from monitor.profiles.evaluation import Evaluator, HeldMarkers, json_notation, owner
from monitor.profiles.labels import label_entries
from monitor.profiles.mapping import (
    Read,
    axes_of,
    converter,
    magnitude,
    read_fields,
    relative_speed,
    selector,
    with_labels,
    with_objects,
)
from monitor.profiles.model import FIELDS, Entry, Objects, Profile, Sender
from monitor.settings import Settings
from monitor.settings.service import Limits
from monitor.telemetry import PlainSample

_KEYS_COMPARED = 500
_INDEX = re.compile(r"(?<=[\w\]])\[(\d+)\]")


def records_in(payload: bytes) -> list[Any]:
    """The one record or the several in a payload; none if it is no JSON."""
    try:
        data = load_json(payload)
    except ValueError:
        return []
    return data if isinstance(data, list) else [data]


def finder(path: str) -> Callable[[Any], Any]:
    """Finds `a.b.c` wherever the nesting stands in for a dot. `a[0]` is a list's first item."""
    return partial(_find, tuple(_INDEX.sub(r".\1", path).split(".")))


def _find(parts: tuple[str, ...], node: Any) -> Any:
    if not parts:
        return node
    if isinstance(node, list):
        there = parts[0].isdecimal() and int(parts[0]) < len(node)
        return _find(parts[1:], node[int(parts[0])]) if there else ABSENT
    if not isinstance(node, dict):
        return ABSENT
    if parts[0] in node and (value := _find(parts[1:], node[parts[0]])) is not ABSENT:
        return value
    lowered = {key.strip().lower(): key for key in node}
    for end in range(1, len(parts) + 1):
        key = lowered.get(".".join(parts[:end]).lower())
        if key not in (None, parts[0]) and (value := _find(parts[end:], node[key])) is not ABSENT:
            return value
    return ABSENT


def unselected(entries: Mapping[str, Entry]) -> Callable[[Any], set[str]]:
    """Gives the fields whose `where` a record does not meet. It says nothing about them."""
    tests = [
        (name, finder(key), selector(wanted))
        for name, entry in entries.items()
        for key, wanted in entry.where.items()
    ]
    return lambda record: {name for name, find, is_met in tests if not is_met(find(record))}


def without_where(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    return {name: it.model_copy(update={"where": {}}) for name, it in entries.items()}


def key_paths(node: Any, prefix: str = "") -> Iterator[str]:
    """The path of each value in a record. A list's first item stands for all."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from key_paths(value, f"{prefix}.{key}" if prefix else key)
    elif isinstance(node, list) and node:
        yield from key_paths(node[0], f"{prefix}[0]")
    elif prefix:
        yield prefix


def presence(field: str, entry: Entry) -> Callable[[Any], bool]:
    """Tells whether a record has any of the keys that the field is made of, even an empty one."""
    finders = [finder(it) for it in entry.names_for(field)]
    return lambda record: not finders or any(find(record) is not ABSENT for find in finders)


class _ObjectsReader(NamedTuple):
    """An `[[objects]]` table of a profile, made ready for use."""

    objects: Objects
    readers: Mapping[str, Read]
    find_list: Read | None

    def read(self, record: object, our_speed: Any, limit: int) -> list[Any] | None:
        """None is unknown: the record has no gap or no list, and that does not mean "clear"."""
        if self.find_list is None:
            one = read_fields(self.readers, record)
            found = [one] if "gap" in one else None
        elif not isinstance(listed := self.find_list(record), list):
            found = None
        elif len(listed) > limit:  # to be refused as they are
            return listed
        else:
            found = [read_fields(self.readers, item) for item in listed]
        if found is None:
            return [] if self.objects.empty == "clear" else None
        others = [self.objects.constants | it for it in found]
        for it in others:
            speed = relative_speed(it.get("rel_speed", ABSENT), it.pop("speed", ABSENT), our_speed)
            if speed is not ABSENT:
                it["rel_speed"] = speed
        if others and self.objects.speed_is_a_rate:
            return [it for it in others if "rel_speed" in it] or None
        return others


class KeyMapping:
    """One mapping serves many vehicles. `sender` names the vehicle where a record may not."""

    def __init__(
        self,
        profile: Profile,
        settings: Settings | None = None,
        *,
        only_named: bool = False,
        is_live: bool = True,
    ) -> None:
        if profile.selects_rows:
            raise InputError("the profile's where is for tables, and not for JSON")
        self._profile, self._settings = profile, settings or Settings.model_construct()
        self._has_rates = False
        self._moment: tuple[Any, Any] = None, None
        """The t and the vehicle of the record that is being read, for rates."""
        entries = dict(profile.fields)
        if not (only_named or profile.is_complete):
            entries = dict.fromkeys(FIELDS, Entry()) | entries
        self.sources = {name: " and ".join(it.names_for(name)) for name, it in entries.items()}
        self.readers = self._readers(entries)
        labels = label_entries(profile)
        self._labels = {name: self._readers({"label": it})["label"] for name, it in labels.items()}
        if "marker" in entries and "marker" not in profile.fields:
            self.readers["marker"] = finder("marker")  # as in any sample
        self._objects = [
            _ObjectsReader(it, self._readers(it.fields), finder(it.each) if it.each else None)
            for it in profile.objects
        ]
        paths = [path for name, entry in profile.fields.items() for path in entry.names_for(name)]
        paths += [
            it.each or path
            for it in profile.objects
            for path in it.fields["gap"].names_for("gap")[:1]
        ]
        paths += [path for name in profile.labels for path in labels[name].names_for(name)]
        tables = (entries, labels, *(it.fields for it in profile.objects if not it.each))
        self._inputs = [
            name for table in tables for it in table.values() if it.expr for name in it.names
        ]
        self._unseen = {path: finder(path) for path in (*paths, *self._inputs)}
        self._first_keys: list[str] = []
        self.computes_marker = is_live and bool(entries.get("marker", Entry()).expr)
        """In a file, a later step makes one marker of those that repeat."""
        self._markers = HeldMarkers(self._settings)
        self.tells_vehicles_apart = self._has_rates or self.computes_marker

    def explain_unseen(self) -> str | None:
        """Names the profile's keys that no record has had so far. They may be misspelt."""

        def with_hint(path: str) -> str:
            if path in self._inputs and self._first_keys:
                return f"{quoted(path)} (the nearest is {quoted(nearest(path, self._first_keys))})"
            return quoted(path)

        paths = ", ".join(map(with_hint, self._unseen))
        return f"no record has had the profile's {paths}" if paths else None

    def _note_keys(self, record: object) -> None:
        if self._unseen:
            if self._inputs and not self._first_keys:
                self._first_keys = list(itertools.islice(key_paths(record), _KEYS_COMPARED))
            self._unseen = {it: find for it, find in self._unseen.items() if find(record) is ABSENT}

    def _readers(self, entries: Mapping[str, Entry]) -> dict[str, Read]:
        notation = json_notation(self._profile)

        def reader(name: str, entry: Entry) -> Read:
            if entry.magnitude:
                axes = [reader(name, axis) for axis in axes_of(entry)]
                return lambda record: magnitude(entry, *[axis(record) for axis in axes])
            if entry.expr:
                id_of = reader("id", entries["id"]) if entry.has_rate and "id" in entries else None
                return self._expression_reader(name, entry, id_of)
            convert = converter(name, entry, notation, self._profile)
            find = finder(entry.source or name)
            return lambda record: convert(find(record))

        return {name: reader(name, entry) for name, entry in entries.items()}

    def _expression_reader(self, field: str, entry: Entry, id_of: Read | None) -> Read:
        evaluator = Evaluator(field, entry, self._profile, self._settings)
        self._has_rates = self._has_rates or entry.has_rate
        inputs = [
            (finder(name), evaluator.input_reader(place, json_notation(self._profile)))
            for place, name in enumerate(entry.names)
        ]

        def compute(record: Any) -> Any:
            t, whose = self._moment
            try:
                values = [read(find(record)) for find, read in inputs]
            except AmbiguousTimeError:
                if field == "t":
                    raise
                values = [None] * len(inputs)
            return evaluator.value(values, t, owner(whose, id_of(record)) if id_of else whose)

        return compute

    def _vehicle_of(self, record: object, sender: str | None) -> int:
        read = self.readers.get("vehicle")
        return owner(sender or (read(record) if read else None))

    def begin(self, record: object, sender: str | None = None) -> None:
        """Dates the record for the readers' rates, until `end`. Raises AmbiguousTimeError."""
        if self._has_rates:
            self._moment = self.readers["t"](record), self._vehicle_of(record, sender)

    def end(self) -> None:
        """From here on the readers' rates are unknown, and stay as they are."""
        self._moment = None, None

    def is_new_marker(
        self, fields: Mapping[str, Any], record: object, sender: str | None = None
    ) -> bool:
        """Whether the vehicle's record before the one with these fields had another marker."""
        marker, t = fields.get("marker") or None, fields.get("t")
        return self._markers.is_new(marker, t, self._vehicle_of(record, sender))

    def parse(self, payload: bytes, limits: Limits, sender: str | None = None) -> list[Parsed]:
        """As `parse_payload`, for a payload in the user's own terms."""
        if self.tells_vehicles_apart:
            return self._parse(payload, limits, partial(self.parse_record, sender=sender))
        return self._parse(payload, limits, self._parse_record)

    def parse_record(self, record: object, limits: Limits, sender: str | None = None) -> Parsed:
        """As `parse_sample`, for a record in the user's own terms."""
        try:
            with contextlib.suppress(AmbiguousTimeError):  # which is met again, and worded
                self.begin(record, sender)
            sample, problems = self._parse_record(record, limits)
        finally:
            self.end()
        if sample and self.computes_marker:
            fields = {"t": sample.t, "marker": sample.marker}
            if not self.is_new_marker(fields, record, sender) and sample.marker:
                sample = sample.replace(marker=None)
        return Parsed(sample, problems)

    def parse_labelled(self, payload: bytes, limits: Limits) -> list[Parsed]:
        """As `parse_payload`, for plain samples with keys like `participant`."""
        return self._parse(payload, limits, self._parse_labelled)

    def _add_labels(self, fields: dict[str, Any], record: object) -> None:
        if labels := read_fields(self._labels, record):
            fields["labels"] = with_labels(fields.get("labels"), labels)

    def marker_and_labels(self, record: object, limits: Limits) -> PlainSample | None:
        """Whose a refused record is, with its marker and labels, if it has any."""
        if not isinstance(record, dict):
            return None
        names = ("t", "vehicle", "marker", "labels")
        readers = {it: self.readers[it] for it in names if it in self.readers}
        try:
            fields = read_fields(readers, record)
        except AmbiguousTimeError:
            fields = read_fields(readers | {"t": lambda record: ABSENT}, record)
        self._add_labels(fields, record)
        if fields.keys().isdisjoint(names[2:]):
            return None
        fields = self._profile.constants | fields | {"speed": 0}
        if timed := parse_sample(fields, limits).sample:
            return timed
        untimed = parse_sample(fields | {"t": 0}, limits).sample
        return untimed and untimed.replace(t=math.nan)

    def _parse_labelled(self, record: object, limits: Limits) -> Parsed:
        if not isinstance(record, dict):
            return parse_sample(record, limits)
        fields = {key: it for key, it in record.items() if key.strip().lower() not in self._labels}
        self._add_labels(fields, record)
        return parse_sample(fields, limits)

    def _parse(
        self, payload: bytes, limits: Limits, parse_record: Callable[[object, Limits], Parsed]
    ) -> list[Parsed]:
        records = records_in(payload) if len(payload) <= limits.message_bytes else []
        if not 0 < len(records) <= limits.samples:
            return parse_payload(payload, limits)  # which words the refusal
        return [parse_record(record, limits) for record in records]

    def _parse_record(self, record: object, limits: Limits) -> Parsed:
        if not isinstance(record, dict):
            return parse_sample(record, limits)
        self._note_keys(record)
        try:
            fields = self._profile.constants | read_fields(self.readers, record)
        except AmbiguousTimeError as error:
            return refusal("bad_value", f"the time in {quoted(self.sources['t'])} {error}", "t")
        for objects in self._objects:  # their rates also take a record that has no speed
            found = objects.read(record, fields.get("speed"), limits.objects)
            fields["objects"] = with_objects(fields.get("objects"), found)
        for name in ("t", "speed"):
            if name not in fields:
                message = f"{name} is missing: there is no value at {quoted(self.sources[name])}"
                if (entry := self._profile.entry(name)).expr:
                    message = f"{name} is missing: {quoted(entry.expr.text)} is unknown"
                    message += ", as a rate is at the start of a drive" * entry.has_rate
                return refusal("missing_field", message, name)
        self._add_labels(fields, record)
        return parse_sample(fields, limits)


class SignalMapping(KeyMapping):
    """A `[[signals]]` table, for messages. On a topic of its own, only what it names is read."""

    def __init__(
        self,
        sender: Sender,
        profile: Profile,
        settings: Settings | None = None,
        *,
        only_named: bool,
    ) -> None:
        fields = {name: it for name, it in sender.fields.items() if name not in ("t", "duration")}
        self._unselected, fields = unselected(fields), without_where(fields)
        if any(it.has_rate for it in fields.values()):  # only a rate needs the sender's own time
            fields["t"] = sender.fields.get("t", Entry())
        own = {"fields": fields, "constants": sender.constants, "objects": (), "labels": {}}
        super().__init__(profile.model_copy(update=own), settings, only_named=only_named)
        self._is_there = {
            name: presence(name, fields.get(name, Entry()))
            for name in self.sources
            if name in SIGNALS
        }
        self._unseen |= {key: finder(key) for it in sender.fields.values() for key in it.where}

    def parse_signals(self, payload: bytes, limits: Limits, sender: str | None = None) -> Said:
        """A table with one field also takes its bare value, as JSON or as a word."""
        try:
            record = load_json(payload)
        except ValueError:
            text = payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")
            record = ABSENT if text.startswith(("{", "[")) else text
        if not isinstance(record, dict):
            if record is ABSENT or isinstance(record, list) or len(self._is_there) != 1:
                return parse_signals_payload(payload, limits)  # which words the refusal
            record = {self.sources[name]: record for name in self._is_there}
        return self.parse_signals_record(record, limits, sender)

    def parse_signals_record(
        self, record: dict[str, Any], limits: Limits, sender: str | None = None
    ) -> Said:
        self._note_keys(record)
        fields: dict[str, Any] = dict(self._profile.constants)
        left_out = self._unselected(record)
        with contextlib.suppress(AmbiguousTimeError):
            self.begin(record, sender)
        for name, is_there in self._is_there.items():
            if name in left_out:
                continue
            if (value := self.readers[name](record)) is not ABSENT:
                fields[name] = value
            elif is_there(record):
                fields.setdefault(name, "")  # there, but empty, which withdraws even a ttc
        self.end()
        if (
            self.computes_marker
            and "marker" in fields
            and not self.is_new_marker(fields, record, sender)
        ):
            fields["marker"] = ""
        return parse_signals(fields, limits)
