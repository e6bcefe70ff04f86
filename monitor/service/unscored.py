"""The marker and labels of a sample that is not scored. They are kept for the next one."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from monitor.bus.plain import is_plain
from monitor.marks import MAX_MARKERS
from monitor.parsing import ABSENT, parse_sample, parse_signals
from monitor.profiles.keys import KeyMapping, records_in
from monitor.settings.service import Limits
from monitor.telemetry import MAX_T

_Readers = Mapping[str, Callable[[Any], Any]]
_FIELDS = ("marker", "labels")
_MOST_BYTES = 1 << 20
"""A larger message is not worth the time that it takes from the other vehicles."""


class SampleMarks(NamedTuple):
    """The marker and labels that one sample carries."""

    t: float | None
    marker: str | None
    labels: dict[str, str] | None


class MarksReader:
    """Reads them from a message that is shed or refused, under their own names or a profile's."""

    def __init__(self, limits: Limits, keys: KeyMapping | None = None) -> None:
        self._limits, self._readers = limits, keys.readers if keys else {}
        if keys and keys.computes_marker:  # it holds, so the next sample that is scored has it
            self._readers = {name: it for name, it in self._readers.items() if name != "marker"}
        sources = keys.sources if keys else {}
        paths = {*_FIELDS, *(sources.get(name, name) for name in _FIELDS)}
        words = {word.lower() for path in paths for word in re.findall(r"\w+", path)}
        self._words = [word.encode() for word in words]
        self._last: tuple[dict[str, Any], dict[str, Any]] = {}, {}

    def read(self, payload: bytes) -> Iterator[tuple[int, SampleMarks]]:
        """Each with its sample's place in the message. One that has none is not even decoded."""
        if len(payload) > _MOST_BYTES or not any(map(payload.lower().__contains__, self._words)):
            return
        try:
            records = records_in(payload)[: self._limits.samples]
        except ValueError:
            return
        readers = {} if is_plain(payload) else self._readers
        for place, record in enumerate(records):
            if isinstance(record, dict) and (marks := self._marks_of(record, readers)):
                yield place, marks

    def _marks_of(self, record: Mapping[str, Any], readers: _Readers) -> SampleMarks | None:
        named = {key.strip().lower(): value for key, value in record.items()}
        fields = {name: _value(name, record, named, readers) for name in _FIELDS}
        if all(it is None for it in fields.values()):
            return None
        # Some senders label every sample, and shedding must stay far cheaper than scoring.
        if fields != self._last[0]:
            self._last = fields, parse_signals(fields, self._limits).values
        values, t = self._last[1], _value("t", record, named, readers)
        if not (type(t) in (int, float) and abs(t) <= MAX_T):
            timed, _ = parse_sample({"t": t, "speed": 0}, self._limits)
            t = timed.t if timed else None
        return SampleMarks(t, values["marker"], values["labels"])


def _value(
    name: str, record: Mapping[str, Any], named: Mapping[str, Any], readers: _Readers
) -> Any:
    value = readers[name](record) if name in readers else ABSENT
    return named.get(name) if value is ABSENT else value


class RecentMarks:
    """What one vehicle's own samples have said lately.

    A paused simulator repeats its last sample and a broker may deliver one twice: neither is news.
    """

    __slots__ = ("_labelled", "_markers")

    def __init__(self) -> None:
        self._markers: deque[tuple[float | None, str]] = deque(maxlen=MAX_MARKERS)
        self._labelled: SampleMarks | None = None

    def add(self, marks: SampleMarks) -> None:
        if marks.marker:
            self._markers.append((marks.t, marks.marker))
        if marks.labels is not None:
            self._labelled = marks

    def unseen(self, marks: SampleMarks, *, late: bool) -> SampleMarks:
        """What is new in a sample that was not scored. A late one cannot undo newer labels."""
        t, marker, labels = marks
        if t is not None and (t, marker) in self._markers:
            marker = None
        if late and t is not None and (last := self._labelled) and last.t is not None:
            is_old = t < last.t or (t, labels) == (last.t, last.labels)
            labels = None if is_old else labels
        self.add(new := SampleMarks(t, marker, labels))
        return new
