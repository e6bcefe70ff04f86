"""Reads the samples out of a recording."""

import io
import json
import logging
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from mcap.exceptions import EndOfFile
from mcap.records import Channel, Chunk, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader, breakup_chunk
from pydantic import ValidationError

from monitor.errors import InputError, quoted
from monitor.parsing import parse_payload
from monitor.readings import Reading
from monitor.recording.format import METADATA, VERSION, DriveEvent, HeldFields, scoring_settings
from monitor.settings import Settings
from monitor.telemetry import VEHICLE_ID, explain_bad_id

log = logging.getLogger(__name__)

_MAX_RECORD = 64 << 20
"""Bytes, packed or unpacked. Ours have about one MiB at most."""


def read_recording(stream: io.BufferedReader, path: str, settings: Settings) -> Iterator[Reading]:
    """The samples that the service scored. A reading's line is its message's place in the file."""
    ended: list[str] = []
    held: dict[str, HeldFields] = {}
    for number, (vehicle, content, data) in enumerate(_messages(stream, path, settings), 1):
        if content == "telemetry":
            for sample, problems in parse_payload(data, settings.limits):
                if sample and vehicle in held:
                    sample = held.pop(vehicle).fill(sample)
                yield Reading(number, vehicle, sample, problems, ended=tuple(ended))
                ended.clear()
        elif content == "drive":
            try:
                drive = DriveEvent.model_validate_json(data)
            except ValidationError:
                raise InputError(f"{path}:{number}: the drive event is damaged") from None
            if drive.event != "resume":
                ended.append(vehicle)
            if drive.held:
                held[vehicle] = drive.held


def _messages(
    stream: io.BufferedReader, path: str, settings: Settings
) -> Iterator[tuple[str, str, bytes]]:
    """Each message's vehicle, what its channel carries, and its bytes."""
    ours = False
    channels: dict[int, tuple[str, str]] = {}
    for record in _records(stream, path):
        if isinstance(record, Message):
            if not ours:
                break
            if channel := channels.get(record.channel_id):
                yield *channel, record.data
        elif isinstance(record, Channel) and ours and "content" in record.metadata:
            vehicle = record.metadata.get("vehicle", "")
            if not VEHICLE_ID.fullmatch(vehicle):
                raise InputError(f"{path}: {explain_bad_id(vehicle)}")
            channels[record.id] = (vehicle, record.metadata["content"])
        elif isinstance(record, Metadata) and record.name == METADATA:
            _check(record.metadata, path, settings)
            ours = True
    if not ours:
        raise InputError(f"{path} is an MCAP file, but no recording of `hprs serve --record`")


def _records(stream: io.BufferedReader, path: str) -> Iterator[McapRecord]:
    reader: Any = stream  # mcap's types ask for a narrower stream than it needs
    try:
        for record in StreamReader(reader, emit_chunks=True, record_size_limit=_MAX_RECORD).records:
            if not isinstance(record, Chunk):
                yield record
            elif not stream.peek(1):  # a whole file never ends with a chunk
                raise EndOfFile
            elif record.uncompressed_size > _MAX_RECORD:
                raise InputError(f"a chunk unpacks to over {_MAX_RECORD:,} bytes")
            else:
                yield from breakup_chunk(record, validate_crc=True)
    except OSError:
        raise
    except Exception as error:  # mcap passes on whatever its decoders raise
        if not isinstance(error, EndOfFile | struct.error) or stream.peek(1):
            raise InputError(f"{path} is damaged: {error}") from None
        log.warning("%s: the recording breaks off; it was read up to there", path)


def _check(metadata: dict[str, str], path: str, settings: Settings) -> None:
    version = metadata.get("version", "")
    if version != str(VERSION):
        raise InputError(
            f"{path} has recording format {quoted(version)}, and this release reads up to "
            f"{VERSION}: upgrade hprs-monitor"
        )
    try:
        recorded = dict(json.loads(metadata["settings"]))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged: its settings are unreadable") from None
    changes = [
        f"{name} was {quoted(recorded[name])} and is {quoted(value)}"
        for name, value in scoring_settings(settings).items()
        if recorded.get(name, value) != value
    ]
    if changes:
        _tell_changes("; ".join(changes))


@lru_cache(maxsize=1)  # once for all the files of a run
def _tell_changes(changes: str) -> None:
    log.warning("recorded with other settings, so the alerts may differ from live: %s", changes)
