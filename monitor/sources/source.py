"""One file while it is read: how it is to be read, and what has been found out about it."""

import re
import zlib
from collections import Counter
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

from monitor.parsing import Parsed, Problem, parse_sample
from monitor.readings import Reading
from monitor.settings import Settings
from monitor.sources.profiles.lines import line_for
from monitor.sources.profiles.model import Entry, Format, Profile
from monitor.sources.tables import Table
from monitor.sources.tables.table import Numbers
from monitor.sources.unsaid import Unsaid
from monitor.telemetry import VEHICLE_ID


def as_vehicle_id(name: str) -> str:
    """Any name, made into a vehicle id."""
    return re.sub(r"[^A-Za-z0-9_.:-]+", "_", name).lstrip("_.:-")[:64] or "vehicle"


class Source:
    def __init__(
        self,
        path: str,
        settings: Settings,
        profile: Profile,
        on_note: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.path, self.settings, self.profile = path, settings, profile
        self.format: Format | None = None
        """The built-in format, if it is one."""
        self.form = ""
        """How it was saved, in words."""
        self.names: list[str] = []
        """Its columns, or the keys of its first record."""
        self.mapped: dict[str, Entry] = {}
        self.numbers: dict[str, Numbers] = {}
        """For each of `mapped`, in a table."""
        self.given_up: set[str] = set()
        """Fields whose column has turned out to be in another unit."""
        self.in_bulk = False
        """Whether its reader takes blocks of rows."""
        self.line = 0
        """That a note is made at, while a block is read."""
        self.held_back: list[tuple[int, Callable[[], None]]] | None = None
        """While a block is read stage by stage, what is to be told about each line."""
        self.label_columns: set[str] = set()
        """The labels that have a column or key of their own."""
        self.has_marker_column = self.is_json = False
        self.unsaid = Unsaid(settings)
        self.skipped = 0
        """Rows without a speed, in a format that is known to have them."""
        self.holes: list[str] = []
        """What a recording lacks, in words."""
        self.interrupted: set[str] = set()
        """Vehicles that have had a hole."""
        self.on_progress: Callable[[float], None] = lambda size: None
        """Takes a count of the file's bytes."""
        self.on_table: Callable[[Table], None] = lambda table: None
        """Is shown a table before its format is looked for."""
        self.on_settings: Callable[[dict[str, Any]], None] = lambda recorded: None
        """Is shown a recording's settings before its samples."""
        self.episodes: Counter[str] = Counter()
        """The alerts that a recording says were raised, by kind."""
        self._on_note = on_note
        self._ids: dict[str, str] = {}
        self._taken: set[str] = set()
        self._holding, self._held = 0.0, 0.0
        stem = "stdin" if path == "-" else Path(re.sub(r"(?i)\.gz$", "", path)).stem
        self._vehicle = as_vehicle_id(stem)

    @property
    def is_recording(self) -> bool:
        return self.form == "a recording"

    @property
    def unread(self) -> list[str]:
        read = {name for it in self.mapped.values() for name in (it.source, *it.magnitude)}
        return [it for it in self.names if it and read.isdisjoint((it, it.partition("[0]")[0]))]

    def note(self, text: str, line: int | None = None) -> None:
        """Tell the user something about the file as a whole."""
        text = f"{self.path}:{line}: {text}" if line else f"{self.path}: {text}"
        self.in_its_turn(line or self.line, partial(self._on_note, text))

    def in_its_turn(self, line: int, tell: Callable[[], None]) -> None:
        if self.held_back is None:
            tell()
        else:
            self.held_back.append((line, tell))

    def tell_held_back(self) -> None:
        if self.held_back:
            due, self.held_back = sorted(self.held_back, key=itemgetter(0)), []
            for _, tell in due:
                tell()

    def line_for(self, field: str, key: str, value: object) -> str:
        """The line of profile that sets one key of a field."""
        return line_for(field, self.profile.fields.get(field), key, value)

    def note_hole(self, text: str, vehicle: str | None) -> None:
        self.holes.append(text)
        if vehicle:
            self.interrupted.add(vehicle)
        self.note(f"warning: {text}")

    def advance(self, size: float) -> None:
        self._held += size * self._holding
        self.on_progress(size * (1 - self._holding))

    def hold_progress(self, share: float) -> Callable[[float], None]:
        """Keep a share of the progress back for a second pass, which gives it out in shares."""
        self._holding = share
        return lambda part: self.on_progress(part * self._held)

    def reading(self, line: int, fields: dict[str, Any]) -> Reading:
        return self.parsed(
            line, parse_sample(self.profile.constants | fields, self.settings.limits)
        )

    def parsed(self, line: int, parsed: Parsed) -> Reading:
        sample, problems = parsed
        vehicle = self.vehicle_id(sample.vehicle) if sample and sample.vehicle else self._vehicle
        return Reading(line, vehicle, sample, problems)

    def vehicle_of(self, name: str | None) -> str:
        """The id for a sample's `vehicle`."""
        return self.vehicle_id(name) if name else self._vehicle

    def vehicle_id(self, name: str) -> str:
        """A valid id that no other name in the file gets: with a checksum, if need be."""
        if found := self._ids.get(name):
            return found
        found = name if VEHICLE_ID.fullmatch(name) else as_vehicle_id(name)
        has_room = len(self._ids) < self.settings.limits.vehicles
        may_clash = found != name and not (has_room and name.isascii() and len(name) <= 64)
        if may_clash or found in self._taken:
            found = f"{found[:55]}-{zlib.crc32(name.encode(errors='replace')):08x}"
        if has_room:
            self._ids[name] = found
            self._taken.add(found)
        return found

    def refusal(self, line: int, why: str) -> Reading:
        problem = Problem(reason="not_a_sample", field=None, message=why)
        return Reading(line, self._vehicle, None, (problem,))
