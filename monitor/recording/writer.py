"""Writes recordings: one MCAP file after another, each of them whole after every write."""

import contextlib
import json
import os
import secrets
import time
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from mcap.writer import Writer

from monitor.alerts.messages import Alert, State
from monitor.readings import Ack, Discard
from monitor.recording.format import (
    HOLE,
    METADATA,
    VERSION,
    DriveEvent,
    HeldFields,
    Hole,
    Recorded,
    scoring_settings,
)
from monitor.recording.schemas import flat_schema
from monitor.recording.sink import NO_ROOM, DisplacedError, Sink
from monitor.sensing.eyes import Learnt
from monitor.sensing.held import Held
from monitor.settings import Settings
from monitor.telemetry import PlainSample, Sample

MAX_CHANNELS = 60_000
"""MCAP numbers a file's channels with 16 bits."""
MAX_INDEX = 40_000
"""Entries of a file's index: one for each channel in each write. They wait in memory until the file
ends, at about 100 bytes each. A fleet with very many channels gets ten more for each."""
_REMEMBERED = 100_000
"""Vehicles of finished files that get a hole if those files vanish with the open one."""

Entry = Recorded | DriveEvent | Hole
_CONTENT_OF = {State: "state", Hole: "hole", Ack: "ack", Discard: "discard"}


def _cover(spans: dict[str, Hole], vehicle: str, entry: Recorded | Hole) -> None:
    if vehicle not in spans:
        spans[vehicle] = Hole(cause="")
    spans[vehicle].cover(entry)


class _Contents:
    """What losing some messages would cost."""

    def __init__(self) -> None:
        self.spans: dict[str, Hole] = {}
        self.samples = 0

    def take_over(self, later: "_Contents") -> None:
        for vehicle, span in later.spans.items():
            _cover(self.spans, vehicle, span)
        self.samples += later.samples
        later.spans, later.samples = {}, 0


class _File:
    def __init__(self, path: Path, settings: Settings) -> None:
        self.sink = Sink(path)
        self.opened = time.perf_counter()
        self.channels: dict[tuple[str, str], int] = {}
        self.indexed = 0
        self._written_to: set[int] = set()
        self.saved, self.unsaved = _Contents(), _Contents()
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
        if isinstance(entry, Hole):
            data = HOLE.dump_json(entry)
        elif isinstance(entry, PlainSample):
            data = entry.to_json().encode()
        else:
            data = entry.model_dump_json(exclude_none=isinstance(entry, DriveEvent)).encode()
        self._written_to.add(channel)
        self._writer.add_message(channel, log_time=at, publish_time=at, data=data)

    def _schema_id(self, model: type[Entry]) -> int:
        if model not in self._schemas:
            public = Sample if model is PlainSample else model
            name, schema = f"hprs.{public.__name__}", flat_schema(public)
            self._schemas[model] = self._writer.register_schema(name, "jsonschema", schema)
        return self._schemas[model]

    def flush(self) -> None:
        self._writer.flush()  # type: ignore[no-untyped-call]
        self.indexed += len(self._written_to)
        self._written_to.clear()
        self.sink.save()
        self.saved.take_over(self.unsaved)

    def finish(self) -> None:
        """After a flush."""
        with contextlib.suppress(OSError), contextlib.closing(self.sink):
            self._writer.finish()  # type: ignore[no-untyped-call]
            self.sink.save_index()

    def close(self) -> None:
        """As the last write left it."""
        with contextlib.suppress(OSError):
            self.sink.close()

    def discard(self) -> None:
        """Remove a file that never got a message."""
        with contextlib.suppress(OSError):
            self.sink.close()
            self.sink.path.unlink()


class RecordingFiles:
    """One run of the service in a directory. Every method may block, or raise OSError.

    After an error, call `recover`, and add nothing until a `flush` has worked.
    """

    def __init__(self, folder: Path, settings: Settings) -> None:
        self.missing = 0
        """Samples that were added, and then lost with their file."""
        self.lost_to: str | None = None
        """Why something was last lost."""
        self._folder, self._settings = folder, settings
        self._run = secrets.token_hex(3)
        self._named_at = 0
        self._last_finished: Path | None = None
        self._finished = _Contents()
        self._file: _File | None = None
        self._held: dict[str, Held] = {}  # of each drive that is under way
        self._unmarked: dict[str, Hole] = {}  # for the next file
        self._broken: set[str] = set()  # whose next sample follows a hole

    def _begin(self, at: int) -> _File:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._named_at = max(at // 1_000_000, self._named_at + 1)  # so that names sort in order
        seconds, milliseconds = divmod(self._named_at, 1000)
        moment = f"{datetime.fromtimestamp(seconds, UTC):%Y%m%dT%H%M%S}.{milliseconds:03}Z"
        file = _File(self._folder / f"hprs-{moment}-{self._run}.mcap", self._settings)
        try:
            file.flush()
        except OSError:
            file.discard()
            raise
        return file

    @property
    def is_full(self) -> bool:
        """Nothing more may be added before a flush."""
        return self._file is not None and len(self._file.channels) >= MAX_CHANNELS

    def add(
        self,
        at: int,
        vehicle: str,
        entry: Recorded | Hole,
        start: Held | None,
        learnt: Learnt | None = None,
    ) -> None:
        """A sample that begins a drive comes with `start`, a copy of the fields held then.

        Any sample may be a file's first, so each comes with what had been `learnt` before it.
        `at`, like every time here, is in Unix nanoseconds.
        """
        file = self._file
        assert file is not None
        if not file.channels:
            file.opened = time.perf_counter()
        _cover(file.unsaved.spans, vehicle, entry)
        if isinstance(entry, PlainSample):
            file.unsaved.samples += 1
            if start:
                self._held[vehicle] = start
            held = self._held[vehicle]
            held.update(entry)
            begins = start is not None or vehicle in self._broken
            if begins or (vehicle, "telemetry") not in file.channels:
                self._broken.discard(vehicle)
                event = DriveEvent(
                    event="start" if begins else "resume", held=HeldFields.of(held), learnt=learnt
                )
                file.add(at, vehicle, "drive", event)
            file.add(at, vehicle, "telemetry", entry)
        elif isinstance(entry, Alert):
            file.add(at, vehicle, entry.kind, entry)
        else:
            file.add(at, vehicle, _CONTENT_OF[type(entry)], entry)
            if isinstance(entry, State) and entry.status == "stale":
                self._held.pop(vehicle, None)
                self._broken.discard(vehicle)
                file.add(at, vehicle, "drive", DriveEvent(event="end"))

    def flush(self, at: int) -> None:
        """Write what was added. Begin a file if there is none, or it is large or old enough."""
        file = self._file = self._file or self._begin(at)
        while self._unmarked and not self.is_full:
            self.add(at, *self._unmarked.popitem(), None)
        file.flush()
        limits, age = self._settings.recording, time.perf_counter() - file.opened
        is_due = file.sink.tell() >= limits.file_bytes or age >= limits.file_seconds
        is_due = is_due or file.indexed >= MAX_INDEX + 10 * len(file.channels)
        if self.is_full or (is_due and file.channels):
            following = self._begin(at)  # first, so that a run's last file shows how it ended
            try:
                file.sink.save()  # the folder may have gone meanwhile, and been made anew
            except OSError:
                following.discard()
                raise
            self._file = following
            file.finish()
            self._last_finished = file.sink.path
            self._finished.take_over(file.saved)
            for vehicle in list(self._finished.spans)[:-_REMEMBERED]:
                del self._finished.spans[vehicle]

    def finish(self) -> None:
        """Close the file with its index, after a flush."""
        if file := self._file:
            self._file = None
            if file.channels or not self._last_finished:
                file.finish()
            else:
                file.discard()

    def recover(self, error: Exception, cause: str) -> None:
        """A full disk is waited for. Any other fault ends the file, and what it lost is a hole."""
        if not (file := self._file):
            return
        file.sink.mark(cause)
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            return
        self._file = None
        is_gone = isinstance(error, DisplacedError)
        if is_gone or file.saved.spans:
            file.close()
        else:
            file.discard()
        lost = _Contents()
        if is_gone:
            if self._last_finished and not os.path.exists(self._last_finished):  # noqa: PTH110
                lost.take_over(self._finished)
            lost.take_over(file.saved)
        else:
            self._finished.take_over(file.saved)
        lost.take_over(file.unsaved)
        self.missing += lost.samples
        for vehicle, span in lost.spans.items():
            _cover(self._unmarked, vehicle, span)
            self._unmarked[vehicle].cause = self.lost_to = cause
            if vehicle in self._held:
                self._broken.add(vehicle)

    def abandon(self) -> None:
        """Close the file as the last write left it."""
        if self._file:
            self._file.close()
            self._file = None
