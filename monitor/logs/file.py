"""One file of a log: how it is to be read, and how it turned out to be laid out."""

import re
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from monitor.errors import InputError
from monitor.notation.decoding import Decoding
from monitor.parsing import Parsed, Problem, parse_sample
from monitor.profiles.lines import line_for
from monitor.profiles.model import Entry, Profile
from monitor.readings import Doubt, Item, MarkerCell, Note, Notice, Readings, problem_note
from monitor.settings import Settings
from monitor.streams import Progress
from monitor.telemetry import VEHICLE_ID, PlainSample

_Item = TypeVar("_Item")

RECORDING = "a recording"


@dataclass(frozen=True)
class Layout(Notice):
    """What is known of a file so far. It comes at the file's start, and whenever more is known."""

    file: str
    profile: Profile
    form: str = ""
    """How it was saved, in words."""
    format: str | None = None
    """The built-in format, if it is one."""
    names: Sequence[str] = ()
    """Its columns, or the keys of its first record."""
    mapped: Mapping[str, Entry] = field(default_factory=dict)
    """Where each field is read from, and in which unit."""
    label_columns: frozenset[str] = frozenset()
    """The labels that have a column or key of their own."""
    markers: Literal["column", "key"] | None = None
    """A column holds a marker for many rows, and a key of JSON comes once for each."""
    started: float | None = None
    """The Unix time from which its t counts, if its header says so."""

    @property
    def is_recording(self) -> bool:
        return self.form == RECORDING

    @property
    def was_scored(self) -> bool:
        """Whether its samples have been scored before, and so must be taken as they are."""
        return self.is_recording or self.format == "export"

    @property
    def unread(self) -> list[str]:
        read = {name for it in self.mapped.values() for name in it.names}
        return [it for it in self.names if it and read.isdisjoint((it, it.partition("[0]")[0]))]

    def line_for(self, field: str, key: str, value: object) -> str:
        """The line of profile that sets one key of a field."""
        return line_for(field, self.profile.fields.get(field), key, value)


@dataclass(frozen=True)
class Unscored(Notice):
    """A sample that is left out. Its marker and labels go to the next. Its t may be NaN."""

    vehicle: str
    sample: PlainSample
    earlier_markers: Sequence[MarkerCell] = ()


def as_vehicle_id(name: str) -> str:
    """Any name, made into a vehicle id."""
    return re.sub(r"[^A-Za-z0-9_.:-]+", "_", name).lstrip("_.:-")[:64] or "vehicle"


class VehicleIds:
    """Gives each name in a file a valid id that no other name gets: with a checksum, if need be."""

    def __init__(self, path: str, most: int) -> None:
        stem = "stdin" if path == "-" else Path(re.sub(r"(?i)\.gz$", "", path)).stem
        self._unnamed, self._most = as_vehicle_id(stem), most
        self._ids: dict[str, str] = {}
        self._taken: set[str] = set()

    def of_sample(self, name: str | None) -> str:
        """A sample that names no vehicle is of one that is called like the file."""
        return self.of(name) if name else self._unnamed

    def of(self, name: str) -> str:
        if found := self._ids.get(name):
            return found
        found = name if VEHICLE_ID.fullmatch(name) else as_vehicle_id(name)
        has_room = len(self._ids) < self._most
        may_clash = found != name and not (has_room and name.isascii() and len(name) <= 64)
        if may_clash or found in self._taken:
            found = f"{found[:55]}-{zlib.crc32(name.encode(errors='replace')):08x}"
        if has_room:
            self._ids[name] = found
            self._taken.add(found)
        return found


@dataclass(frozen=True)
class LogFile:
    """What a format is given. Its methods make the values that the format yields."""

    path: str
    settings: Settings
    layout: Layout
    ids: VehicleIds
    progress: Progress

    @classmethod
    def at(
        cls,
        path: str,
        settings: Settings,
        profile: Profile,
        on_progress: Callable[[float], None] | None = None,
    ) -> Self:
        ids = VehicleIds(path, settings.limits.vehicles)
        return cls(path, settings, Layout(path, profile), ids, Progress(on_progress))

    @property
    def profile(self) -> Profile:
        return self.layout.profile

    def having(self, **layout: Any) -> Self:
        """The same file, with more known about its layout."""
        return replace(self, layout=replace(self.layout, **layout))

    def remark(self, text: str, line: int | None = None) -> Note:
        return Note(self.path, "remark", text, line)

    def doubt(self, about: Doubt, text: str) -> Note:
        return Note(self.path, "doubt", text, about=about)

    def doubting(self, decoding: Decoding, items: Iterator[_Item]) -> Iterator[_Item | Note]:
        """The items, and then the doubt about their text, which may also explain a failure."""
        try:
            yield from items
        except InputError:
            if decoding.doubt:
                yield self.doubt("encoding", decoding.doubt)
            raise
        if decoding.doubt:
            yield self.doubt("encoding", decoding.doubt)

    def refusal(self, line: int, why: str) -> Note:
        problem = Problem(reason="not_a_sample", field=None, message=why)
        return problem_note(self.path, line, problem, refused=True)

    def parse(self, fields: dict[str, Any]) -> Parsed:
        return parse_sample(self.profile.constants | fields, self.settings.limits)

    def items(
        self, line: int, parsed: Parsed, earlier_markers: Sequence[MarkerCell] = ()
    ) -> Iterator[Item]:
        """A note on each problem, and then the sample if there is one."""
        sample, problems = parsed
        for problem in problems:
            yield problem_note(self.path, line, problem, refused=sample is None)
        if sample:
            yield Readings(self.ids.of_sample(sample.vehicle), [line], [sample], earlier_markers)
