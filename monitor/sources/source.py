"""One file while it is read: how it is to be read, and what has been found out about it."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from monitor.parsing import Parsed, Problem, parse_sample, refusal
from monitor.readings import Reading
from monitor.settings import Settings
from monitor.sources.profiles.lines import line_for
from monitor.sources.profiles.model import Entry, Format, Profile
from monitor.telemetry import VEHICLE_ID, explain_bad_id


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
        self.skipped = 0
        """Rows without a speed, in a format that is known to have them."""
        self.holes: list[str] = []
        """What a recording lacks, in words."""
        self.interrupted: set[str] = set()
        """Vehicles that have had a hole."""
        self.on_progress: Callable[[float], None] = lambda size: None
        """Takes a count of the file's bytes."""
        self._on_note = on_note
        self._holding, self._held = 0.0, 0.0
        stem = "stdin" if path == "-" else Path(re.sub(r"(?i)\.gz$", "", path)).stem
        self._vehicle = as_vehicle_id(stem)

    @property
    def is_recording(self) -> bool:
        return self.form == "a recording"

    @property
    def unread(self) -> list[str]:
        read = {entry.source for entry in self.mapped.values()}
        return [it for it in self.names if it and read.isdisjoint((it, it.partition("[0]")[0]))]

    def note(self, text: str, line: int | None = None) -> None:
        """Tell the user something about the file as a whole."""
        self._on_note(f"{self.path}:{line}: {text}" if line else f"{self.path}: {text}")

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
        vehicle = (sample and sample.vehicle) or self._vehicle
        if vehicle is not self._vehicle and not VEHICLE_ID.fullmatch(vehicle):
            sample, problems = refusal("bad_vehicle_id", explain_bad_id(vehicle), "vehicle")
        return Reading(line, vehicle, sample, problems)

    def refusal(self, line: int, why: str) -> Reading:
        problem = Problem(reason="not_a_sample", field=None, message=why)
        return Reading(line, self._vehicle, None, (problem,))
