"""Turns a stream's samples into telemetry, signals and markers, by the profile."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from monitor.bridges.lsl.channels import Channels, Description
from monitor.errors import quoted
from monitor.parsing import SIGNALS, Problem, parse_signals
from monitor.profiles.keys import KeyMapping, SignalMapping
from monitor.profiles.labels import label_entries
from monitor.profiles.mapping import word_of
from monitor.profiles.model import FIELDS, Entry, Profile, Sender
from monitor.settings import Settings
from monitor.telemetry import PlainSample

log = logging.getLogger(__name__)

_PAUSE = 0.01
_LONGEST_MARKER = 200
_HELD_MARKER = 0.5
"""s. Some streams of markers claim a rate, though they send only when something happens."""
_MOST_NAMES_SHOWN = 40


@dataclass(slots=True)
class Content:
    """What a chunk of a stream holds. Each float is the time stamp that the stream gave."""

    samples: list[tuple[PlainSample, float]] = field(default_factory=list)
    signals: dict[str, Any] = field(default_factory=dict)
    """The latest value of each field; None if it has become unknown."""
    markers: list[tuple[str, float]] = field(default_factory=list)


class Reader:
    """For one connection to a stream. This one finds nothing to read in it."""

    def __init__(
        self, stream: Description, channels: Channels, settings: Settings, gives: str = "nothing"
    ) -> None:
        self.gives = gives
        self.pause = _PAUSE
        """s between two pulls. What comes meanwhile goes onto the bus as one message."""
        self.standing: dict[str, Any] = {}
        """The signals that hold until they change."""
        self._stream, self._channels, self._limits = stream, channels, settings.limits
        self._last_marker: tuple[str | None, float] = None, -math.inf
        self._told: set[tuple[str, str | None]] = set()

    def read(self, samples: NDArray[Any], stamps: Sequence[float]) -> Content:
        return Content()

    def _is_new(self, marker: str | None, stamp: float) -> bool:
        """A trigger channel holds its code for many samples, and only the first is a marker."""
        (last, last_stamp), self._last_marker = self._last_marker, (marker, stamp)
        return bool(marker) and not (marker == last and self._holds_on(stamp - last_stamp))

    def _holds_on(self, pause: float) -> bool:
        """Whether a marker that comes again after this many seconds is still the same event."""
        return self._stream.is_regular and pause < _HELD_MARKER

    def _tell(self, problems: Iterable[Problem]) -> None:
        for it in problems:
            if (it.reason, it.field) not in self._told:
                self._told.add((it.reason, it.field))
                log.warning("%s: %s (told once)", quoted(self._stream.name), it.message)


class TelemetryReader(Reader):
    """Without a channel for `t`, the stream's own time stamps are the vehicle's clock."""

    def __init__(
        self, stream: Description, channels: Channels, profile: Profile, settings: Settings
    ) -> None:
        super().__init__(stream, channels, settings, "telemetry")
        fields = dict(profile.fields)
        if not channels.has(fields.get("t", Entry()).names_for("t")):
            self.gives += ", with its time stamps as t"
            if "t" in fields:
                fields["t"] = Entry()
        if channels.has(["marker"]) and not profile.is_complete:
            fields.setdefault("marker", Entry())  # so that a code of 0 is no marker
        self._keys = KeyMapping(profile.model_copy(update={"fields": fields}), settings)
        names = [*FIELDS, *(it for table in profile.entries for it in _all_names(table))]
        names += (it for label in label_entries(profile).values() for it in label.names)
        self._places = channels.places(names)
        self._is_first = True

    def read(self, samples: NDArray[Any], stamps: Sequence[float]) -> Content:
        content = Content()
        records = self._channels.records(self._places, samples)
        for record, stamp in zip(records, stamps, strict=True):
            record.setdefault("t", stamp)
            sample, problems = self._keys.parse_record(record, self._limits, self._stream.name)
            self._tell(problems)
            if self._is_first and (unseen := self._keys.explain_unseen()):
                log.warning("%s: %s; %s", quoted(self._stream.name), unseen, _list(self._channels))
            self._is_first = False
            marked = sample or self._keys.marker_and_labels(record, self._limits)
            marker = marked.marker if marked else None
            is_new = self._is_new(marker, stamp)
            if sample:
                content.samples.append((sample if is_new else sample.replace(marker=None), stamp))
            elif marker and is_new:
                content.markers.append((marker, stamp))
        return content

    def _holds_on(self, pause: float) -> bool:
        return True  # a simulator sends each frame, even if it declares no rate


class SignalReader(Reader):
    """Every sample is read, for rates, `where` and markers. The latest values are passed on."""

    def __init__(
        self,
        stream: Description,
        channels: Channels,
        tables: Sequence[Sender],
        profile: Profile,
        settings: Settings,
    ) -> None:
        signals = dict.fromkeys(name for it in tables for name in it.signals)
        super().__init__(stream, channels, settings, ", ".join(signals))
        self._tables = [
            (SignalMapping(it, profile, settings, only_named=True), it.on_change) for it in tables
        ]
        self._places = channels.places(["t", *(n for it in tables for n in _all_names(it.fields))])

    def read(self, samples: NDArray[Any], stamps: Sequence[float]) -> Content:
        content = Content()
        records = self._channels.records(self._places, samples)
        for record, stamp in zip(records, stamps, strict=True):
            record.setdefault("t", stamp)
            for keys, on_change in self._tables:
                values, problems = keys.parse_signals_record(record, self._limits)
                self._tell(problems)
                if "marker" in values and self._is_new(marker := values.pop("marker"), stamp):
                    content.markers.append((marker, stamp))
                content.signals |= values
                if on_change:
                    self.standing |= values
        return content


class MarkerReader(Reader):
    """A sample is one marker: its texts or codes, joined by spaces."""

    def __init__(self, stream: Description, channels: Channels, settings: Settings) -> None:
        super().__init__(stream, channels, settings, "markers")
        if not stream.is_regular:  # liblsl discards what we have not pulled when a sender ends
            self.pause = 0

    def read(self, samples: NDArray[Any], stamps: Sequence[float]) -> Content:
        content = Content()
        for cells, stamp in zip(self._channels.cells(samples), stamps, strict=True):
            if not self._stream.is_text:
                is_idle = self._stream.is_regular and not any(cells)
                cells = [] if is_idle else [word_of(it) for it in cells]
            text = " ".join(" ".join(cells).replace("\0", " ").split())
            if len(text) > _LONGEST_MARKER:
                message = f"a marker was cut to {_LONGEST_MARKER} characters: {quoted(text)}"
                self._tell([Problem(reason="too_large", field="marker", message=message)])
            values, problems = parse_signals({"marker": text[:_LONGEST_MARKER]}, self._limits)
            self._tell(problems)
            if self._is_new(values["marker"], stamp):
                content.markers.append((values["marker"], stamp))
        return content


def reader_for(
    stream: Description, profile: Profile, settings: Settings, *, is_alone: bool
) -> Reader:
    channels = Channels(stream, profile, is_alone=is_alone)
    if channels.has(profile.entry("speed").names_for("speed")):
        return TelemetryReader(stream, channels, profile, settings)
    if tables := list(_signal_tables(stream, channels, profile)):
        return SignalReader(stream, channels, tables, profile, settings)
    if stream.is_text or stream.type.lower() == "markers":
        return MarkerReader(stream, channels, settings)
    log.warning(
        "%s has no channel that is named like a field or in the profile; %s",
        quoted(stream.name),
        _list(channels),
    )
    return Reader(stream, channels, settings)


def _signal_tables(stream: Description, channels: Channels, profile: Profile) -> Iterator[Sender]:
    """The `[[signals]]`, cut to what the stream has; then channels that are named like fields."""
    taken = set()
    for table in profile.signals:
        fields = {n: it for n, it in table.fields.items() if channels.has(_all_names({n: it}))}
        if not table.fields:  # `on_change` alone is for the channels that are named like fields
            fields = {name: Entry() for name in sorted(SIGNALS) if channels.has([name])}
        if SIGNALS.isdisjoint(fields):
            continue
        if lacking := [it for it in table.signals if it not in fields]:
            why = f"lacks the profile's channels for {', '.join(lacking)}"
            log.warning("%s %s; %s", quoted(stream.name), why, _list(channels))
        taken |= {*fields, *channels.places(_all_names(fields))}
        yield table.model_copy(update={"fields": fields})
    plain = {name: Entry() for name in sorted(SIGNALS - taken) if channels.has([name])}
    if plain and not (stream.is_text and list(plain) == ["marker"]):
        yield Sender(fields=plain)


def _all_names(entries: dict[str, Entry]) -> list[str]:
    return [it for name, entry in entries.items() for it in (*entry.names_for(name), *entry.where)]


def _list(channels: Channels) -> str:
    more = len(channels.names[_MOST_NAMES_SHOWN:])
    shown = ", ".join(map(quoted, channels.names[:_MOST_NAMES_SHOWN]))
    return f"its channels are {shown}" + (f" and {more:,} more" if more else "")
