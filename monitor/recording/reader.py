"""Reads the samples out of a recording."""

import io
import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Metadata
from pydantic import BaseModel, ValidationError

from monitor.alerts.kinds import KINDS
from monitor.errors import InputError, quoted
from monitor.parsing import parse_payload
from monitor.readings import (
    Ack,
    Acknowledged,
    Discard,
    Discarded,
    DriveEnded,
    Interrupted,
    Item,
    Note,
    Notice,
    Readings,
    RecordedEpisode,
    RecordedSettings,
    problem_note,
)
from monitor.recording.format import (
    HOLE,
    METADATA,
    READABLE,
    UNFINISHED,
    VERSION,
    DriveEvent,
    HeldFields,
    Hole,
)
from monitor.recording.learning import RecordedLearning
from monitor.recording.records import records
from monitor.settings import Settings
from monitor.telemetry import VEHICLE_ID, explain_bad_id

_MESSAGE = int(Opcode.MESSAGE)
_MESSAGE_HEAD = 22
"""Bytes of a message's channel, sequence number and two times."""


class _AlertEvent(BaseModel):
    event: str


def read_recording(stream: io.BufferedReader, path: str, settings: Settings) -> Iterator[Item]:
    """The samples that the service scored. A reading's line is its message's place in the file."""
    ended: dict[str, None] = {}
    held: dict[str, HeldFields] = {}
    number = 0
    for message in _messages(stream, path):
        if isinstance(message, Notice):
            yield message
            continue
        number, (vehicle, content, data) = number + 1, message
        try:
            if content == "telemetry":
                if ended:
                    yield from map(DriveEnded, ended)
                    ended.clear()
                for sample, problems in parse_payload(data, settings.limits):
                    for problem in problems:
                        yield problem_note(path, number, problem, refused=sample is None)
                    if sample:
                        whole = held.pop(vehicle).fill(sample) if vehicle in held else sample
                        yield Readings(vehicle, [number], [whole])
            elif content == "drive":
                drive = DriveEvent.model_validate_json(data)
                if drive.event != "resume":
                    ended[vehicle] = None
                if drive.held:
                    held[vehicle] = drive.held
                if drive.learnt:
                    yield RecordedLearning(vehicle, drive.learnt)
            else:
                yield from _notices(path, vehicle, content, data)
        except ValidationError:
            raise InputError(f"{path}:{number}: the {content} event is damaged") from None


def _notices(path: str, vehicle: str, content: str, data: bytes) -> Iterator[Notice]:
    if content == "ack":
        yield Acknowledged(vehicle, Ack.model_validate_json(data))
    elif content == "discard":
        yield Discarded(vehicle, Discard.model_validate_json(data))
    elif content in KINDS and _AlertEvent.model_validate_json(data).event == "raised":
        yield RecordedEpisode(content)
    elif content == "hole":  # the vehicle's next sample comes with a `start`
        hole = HOLE.validate_json(data)
        yield Note(path, "hole", _describe(vehicle, hole), about="hole")
        if hole.samples:
            yield Interrupted(vehicle)


def _describe(vehicle: str, hole: Hole) -> str:
    what = f"{hole.samples:,} sample{'s' * (hole.samples != 1)}"
    return (
        f"{vehicle} lacks {what if hole.samples else 'states or alerts'} "
        f"from t={hole.first_t} to t={hole.last_t} ({quoted(hole.cause)})"
    )


def _messages(stream: io.BufferedReader, path: str) -> Iterator[tuple[str, str, bytes] | Notice]:
    """Each message's vehicle, what its channel carries, and its bytes."""
    ours, last = False, b""
    channels: dict[bytes, tuple[str, str]] = {}
    try:
        for opcode, body in records(stream):
            if opcode == _MESSAGE:
                if not ours:
                    break
                last = body
                if channel := channels.get(body[:2]):
                    yield channel[0], channel[1], body[_MESSAGE_HEAD:]
            elif opcode == Opcode.CHANNEL and ours:
                channels |= _channel(body, path)
            elif opcode == Opcode.METADATA:
                about = Metadata.read(ReadDataStream(io.BytesIO(body)))
                if about.name == METADATA:
                    yield RecordedSettings(_settings_of(about.metadata, path))
                    ours = True
            elif opcode == UNFINISHED and ours:
                cause = body.decode(errors="replace").strip()
                yield Note(path, "hole", _describe_ending(cause, last), about="hole")
    except EOFError:
        yield Note(path, "hole", "the recording breaks off; it was read up to there", about="hole")
    except (OSError, InputError):
        raise
    except Exception as error:  # whatever the decoders raise
        raise InputError(f"{path} is damaged: {str(error) or 'a record is too short'}") from None
    if not ours:
        raise InputError(f"{path} is an MCAP file, but no recording of `hprs serve --record`")


def _channel(body: bytes, path: str) -> dict[bytes, tuple[str, str]]:
    """By its id as a message has it. Empty for a channel that another program added."""
    record = Channel.read(ReadDataStream(io.BytesIO(body)))
    if "content" not in record.metadata:
        return {}
    vehicle = record.metadata.get("vehicle", "")
    if not VEHICLE_ID.fullmatch(vehicle):
        raise InputError(f"{path}: {explain_bad_id(vehicle)}")
    return {body[:2]: (vehicle, record.metadata["content"])}


def _describe_ending(cause: str, last_message: bytes) -> str:
    since = "its start"
    if log_time := int.from_bytes(last_message[6:14], "little"):
        since = f"{datetime.fromtimestamp(log_time / 1e9, UTC):%Y-%m-%d %H:%M:%S} UTC"
    if cause:
        return f"the recorder stopped here ({quoted(cause)}); all vehicles end at {since}"
    return (
        "the file was not closed: the service still runs, was killed, or its disk hung; "
        f"all vehicles end at {since}"
    )


def _settings_of(metadata: dict[str, str], path: str) -> dict[str, Any]:
    version = metadata.get("version", "")
    if version not in READABLE:
        raise InputError(
            f"{path} has recording format {quoted(version)}, and this release reads up to "
            f"{VERSION}: upgrade hprs-monitor"
        )
    try:
        return dict(json.loads(metadata["settings"]))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is damaged: its settings are unreadable") from None
