"""Writes recordings: one MCAP file after another, each of them whole after every write."""

import contextlib
import io
import json
import secrets
import time
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import Writer
from pydantic import BaseModel

from monitor.alerts.messages import Alert, State
from monitor.recording.format import (
    MAGIC,
    METADATA,
    VERSION,
    DriveEvent,
    HeldFields,
    scoring_settings,
)
from monitor.sensing.held import Held
from monitor.settings import Settings
from monitor.telemetry import Sample

MAX_CHANNELS = 60_000
"""MCAP numbers a file's channels with 16 bits."""

Entry = Sample | State | Alert | DriveEvent


def _ending() -> bytes:
    """What closes a file that has no index."""
    records = RecordBuilder()
    DataEnd(0).write(records)
    Footer(0, 0, 0).write(records)
    return bytes(records.end()) + MAGIC  # type: ignore[no-untyped-call]


_ENDING = _ending()


@cache
def _schema(model: type[BaseModel]) -> bytes:
    return json.dumps(model.model_json_schema()).encode()


def write_at(file: io.FileIO, offset: int, data: bytes) -> None:
    file.seek(offset)
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


class _Sink(io.BytesIO):
    """Collects what mcap writes. Each save ends the file, and the next overwrites that ending."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._saved = path, 0
        self._file = io.FileIO(path, "x")

    def tell(self) -> int:
        return self._saved + super().tell()

    def save(self, ending: bytes) -> None:
        if not (data := self.getvalue()):
            return
        try:
            write_at(self._file, self._saved, data + ending)
        except OSError:
            with contextlib.suppress(OSError):
                self._roll_back()
            raise
        self._saved += len(data)
        self.seek(0)
        self.truncate()

    def _roll_back(self) -> None:
        """Back to the last save, which needs no new room on the disk."""
        if self._saved:
            self._file.truncate(self._saved + len(_ENDING))
            write_at(self._file, self._saved, _ENDING)
        else:
            self._file.close()
            self._path.unlink()

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


class _File:
    def __init__(self, path: Path, settings: Settings) -> None:
        self.sink = _Sink(path)
        self.opened = time.monotonic()
        self.channels: dict[tuple[str, str], int] = {}
        self._schemas: dict[type[Entry], int] = {}
        self._prefix = settings.prefix
        self._writer = Writer(self.sink)
        self._writer.start(library=f"hprs-monitor {version('hprs-monitor')}")
        scoring = json.dumps(scoring_settings(settings))
        self._writer.add_metadata(METADATA, {"version": str(VERSION), "settings": scoring})

    def add(self, at: int, vehicle: str, content: str, entry: Entry) -> None:
        if (channel := self.channels.get((vehicle, content))) is None:
            channel = self.channels[vehicle, content] = self._writer.register_channel(
                f"{self._prefix}/{vehicle}/{content}",
                "json",
                self._schema_id(type(entry)),
                {"vehicle": vehicle, "content": content},
            )
        data = entry.model_dump_json(exclude_none=isinstance(entry, Sample | DriveEvent))
        self._writer.add_message(channel, log_time=at, publish_time=at, data=data.encode())

    def _schema_id(self, model: type[Entry]) -> int:
        if model not in self._schemas:
            name = f"hprs.{model.__name__}"
            self._schemas[model] = self._writer.register_schema(name, "jsonschema", _schema(model))
        return self._schemas[model]

    def flush(self) -> None:
        self._writer.flush()  # type: ignore[no-untyped-call]
        self.sink.save(_ENDING)

    def finish(self) -> None:
        self.flush()  # so that a disk with no room for the index loses no message
        self._writer.finish()  # type: ignore[no-untyped-call]
        self.sink.save(b"")
        self.sink.close()


class RecordingFiles:
    """One run of the service in a directory. Every method may block, or raise OSError."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder, self._settings = folder, settings
        self._run = secrets.token_hex(3)
        self._named_at = 0
        self._file: _File | None = None
        self._held: dict[str, Held] = {}  # of each drive that is under way

    def open(self, at: int) -> _File:
        """Begin a file. `at`, like every time here, is in Unix nanoseconds."""
        self._folder.mkdir(parents=True, exist_ok=True)
        self._named_at = max(at // 1_000_000, self._named_at + 1)  # so that names sort in order
        seconds, milliseconds = divmod(self._named_at, 1000)
        moment = f"{datetime.fromtimestamp(seconds, UTC):%Y%m%dT%H%M%S}.{milliseconds:03}Z"
        self._file = _File(self._folder / f"hprs-{moment}-{self._run}.mcap", self._settings)
        self._file.flush()
        return self._file

    def add(self, at: int, vehicle: str, entry: Sample | State | Alert, start: Held | None) -> None:
        """A sample that begins a drive comes with `start`, a copy of the fields held then."""
        file = self._file or self.open(at)
        if isinstance(entry, Sample):
            if start:
                self._held[vehicle] = start
            held = self._held[vehicle]
            held.update(entry)
            if start or (vehicle, "telemetry") not in file.channels:
                event = DriveEvent(event="start" if start else "resume", held=HeldFields.of(held))
                file.add(at, vehicle, "drive", event)
            file.add(at, vehicle, "telemetry", entry)
        elif isinstance(entry, Alert):
            file.add(at, vehicle, entry.kind, entry)
        else:
            file.add(at, vehicle, "state", entry)
            if entry.status == "stale":
                self._held.pop(vehicle, None)
                file.add(at, vehicle, "drive", DriveEvent(event="end"))
        if len(file.channels) >= MAX_CHANNELS:
            self.finish()

    def flush(self) -> None:
        """Write what was added, and close the file if it is large or old enough."""
        if file := self._file:
            file.flush()
            limits, age = self._settings.recording, time.monotonic() - file.opened
            if file.sink.tell() >= limits.file_bytes or age >= limits.file_seconds:
                self.finish()

    def finish(self) -> None:
        """Close the file with its index."""
        if self._file:
            self._file.finish()
            self._file = None

    def abandon(self) -> None:
        """Close the file as the last write left it."""
        if self._file:
            with contextlib.suppress(OSError):
                self._file.sink.close()
            self._file = None
