"""Reads the samples out of a recording."""

import io
import json
import logging
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Metadata
from pydantic import BaseModel, ValidationError

from monitor.alerts.kinds import KINDS
from monitor.errors import InputError, quoted
from monitor.parsing import parse_payload
from monitor.readings import Ack, Reading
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
from monitor.recording.records import records
from monitor.settings import Settings
from monitor.telemetry import VEHICLE_ID, explain_bad_id

log = logging.getLogger(__name__)

_MESSAGE = int(Opcode.MESSAGE)
_MESSAGE_HEAD = 22
"""Bytes of a message's channel, sequence number and two times."""

OnHole = Callable[[str, str | None], None]
"""Takes what is missing, in words, and the vehicle if it is one that lacks samples."""
OnSettings = Callable[[dict[str, Any]], None]
"""Takes the settings that were in force, by their dotted names."""


class _AlertEvent(BaseModel):
    event: str


def read_recording(
    stream: io.BufferedReader,
    path: str,
    settings: Settings,
    on_hole: OnHole = lambda text, _: log.warning("%s", text),
    *,
    on_settings: OnSettings = lambda recorded: None,
    on_episode: Callable[[str], None] = lambda kind: None,
) -> Iterator[Reading]:
    """The samples that the service scored. A reading's line is its message's place in the file."""
    ended: dict[str, None] = {}
    held: dict[str, HeldFields] = {}
    messages = _messages(stream, path, on_settings, on_hole)
    for number, (vehicle, content, data) in enumerate(messages, 1):
        try:
            if content == "telemetry":
                for sample, problems in parse_payload(data, settings.limits):
                    if sample and vehicle in held:
                        sample = held.pop(vehicle).fill(sample)
                    yield Reading(number, vehicle, sample, problems, tuple(ended))
                    ended.clear()
            elif content == "drive":
                drive = DriveEvent.model_validate_json(data)
                if drive.event != "resume":
                    ended[vehicle] = None
                if drive.held:
                    held[vehicle] = drive.held
            elif content == "ack":
                yield Reading(number, vehicle, None, (), ack=Ack.model_validate_json(data))
            elif content in KINDS:
                if _AlertEvent.model_validate_json(data).event == "raised":
                    on_episode(content)
            elif content == "hole":  # the vehicle's next sample comes with a `start`
                hole = HOLE.validate_json(data)
                on_hole(_describe(vehicle, hole), vehicle if hole.samples else None)
        except ValidationError:
            raise InputError(f"{path}:{number}: the {content} event is damaged") from None


def _describe(vehicle: str, hole: Hole) -> str:
    what = f"{hole.samples:,} sample{'s' * (hole.samples != 1)}"
    return (
        f"{vehicle} lacks {what if hole.samples else 'states or alerts'} "
        f"from t={hole.first_t} to t={hole.last_t} ({quoted(hole.cause)})"
    )


def _messages(
    stream: io.BufferedReader, path: str, on_settings: OnSettings, on_hole: OnHole
) -> Iterator[tuple[str, str, bytes]]:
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
                    on_settings(_settings_of(about.metadata, path))
                    ours = True
            elif opcode == UNFINISHED and ours:
                on_hole(_describe_ending(body.decode(errors="replace").strip(), last), None)
    except EOFError:
        on_hole("the recording breaks off; it was read up to there", None)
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
