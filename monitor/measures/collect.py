"""Fills columns from vehicles as they are scored."""

import struct
from array import array
from collections.abc import Iterable, Iterator, Mapping
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.alerts.messages import Alert
from monitor.drive import Drive
from monitor.logs.file import Layout
from monitor.measures.columns import (
    AUTOMATIONS,
    GAZES,
    NO_EFFECT,
    STATES,
    UNKNOWN,
    Columns,
    Event,
    Samples,
)
from monitor.measures.contacts import Contacts
from monitor.offline.inputs import Log
from monitor.offline.recorded import InForce
from monitor.offline.scoring import Lost, Scored, score_log
from monitor.readings import Ack, Acknowledged, Discard, Discarded, NextLog, Notice
from monitor.scoring.modes import MODES
from monitor.scoring.table import NAMES, POINTS, Values
from monitor.sensing.places import nearest_ahead
from monitor.vehicle import Rules, Vehicle

_FLOATS = (
    "t", "speed", "accel", "ttc", "gap", "rel_speed", "steering", "throttle", "lane_position",
    "hprs", "place",
)  # fmt: skip
_CODES = (
    "mode",
    "lane",
    "brake",
    "gaze",
    "hands_on",
    "automation",
    "begins",
    "driver",
    "collision",
)
_CODE: dict[object, int] = {None: UNKNOWN, False: 0, True: 1} | {
    word: code for words in (MODES, GAZES, AUTOMATIONS, STATES) for code, word in enumerate(words)
}
_AS_FLOATS = struct.Struct(f"{len(_FLOATS)}d").pack
_TTC = NAMES.index("ttc")
_PENDING = 4096
"""Rows that came one by one, and are turned into columns together."""


def collect(log: Log) -> Iterator[Columns | Notice]:
    """Each vehicle of the log, once that is over or its settings change; and the log's notices."""
    collector, file = Collector(log.files[0]), log.files[0]
    for item in score_log(log):
        if isinstance(item, Scored):
            collector.add(item.vehicle, item.alerts, file)
            continue
        if isinstance(item, Layout):
            file = item.file
        elif isinstance(item, Lost):
            collector.follow(item.alerts)
        elif isinstance(item, Acknowledged):
            collector.acknowledge(item.vehicle, item.ack)
        elif isinstance(item, Discarded):
            collector.discard(item.vehicle, item.discard)
        elif isinstance(item, InForce):
            yield from collector.finish()
        elif isinstance(item, NextLog):
            yield from collector.finish()
            collector.file = file = item.file
        yield item
    yield from collector.finish()


class Collector:
    """Of one log, which is called like its first `file`."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._place = 0.0
        self._vehicles: dict[str, _VehicleColumns] = {}
        self._active: dict[str, Event] = {}

    def add(self, vehicle: Vehicle, alerts: list[Alert], file: str) -> None:
        """Take a vehicle just after a sample was scored."""
        if (columns := self._vehicles.get(vehicle.name)) is None:
            columns = self._vehicles[vehicle.name] = _VehicleColumns(vehicle.rules)
        columns.add(vehicle, self._place, file)
        self._place += 1.0
        for alert in alerts:
            if alert.event == "raised":
                episode = Event(row=columns.rows - 1, kind=alert.kind, raised=alert)
                self._active[alert.id] = columns.latest[alert.kind] = episode
                columns.events.append(episode)
            self.follow([alert])

    def follow(self, alerts: Iterable[Alert]) -> None:
        """Take later events of the episodes."""
        for alert in alerts:
            episode = self._active[alert.id] if alert.active else self._active.pop(alert.id)
            episode.end, episode.ending = alert.t, alert.event
            episode.causes = tuple(dict.fromkeys((*episode.causes, *getattr(alert, "causes", ()))))

    def acknowledge(self, vehicle: str, ack: Ack) -> None:
        """It is for the active episode of its kind, whose id was another on the bus."""
        columns = self._vehicles.get(vehicle)
        episode = columns.latest.get(ack.kind) if columns else None
        if episode and episode.acked is None and episode.ending in ("raised", "repeated"):
            episode.acked = ack.t

    def discard(self, vehicle: str, discard: Discard) -> None:
        if columns := self._vehicles.get(vehicle):
            columns.discard(discard)

    def finish(self) -> Iterator[Columns]:
        for name in list(self._vehicles):
            yield self._vehicles.pop(name).columns(self.file, name)


class _VehicleColumns:
    """One vehicle's columns."""

    def __init__(self, rules: Rules) -> None:
        self.events: list[Event] = []
        self.latest: dict[str, Event] = {}
        """The episode of each kind."""
        self._rules = rules
        self._floats, self._codes = bytearray(), bytearray()
        """The pending rows."""
        self._stored: dict[str, bytearray] = {}
        """The rows before them, by column. One of which nothing is known takes no memory."""
        self._labels: list[tuple[int, Mapping[str, str]]] = []
        self._discards: list[tuple[int, Mapping[str, str]]] = []
        self._drive: Drive | None = None
        self._drive_files: list[str] = []
        self._contacts = Contacts()
        self.rows = self._stored_rows = 0
        self._store_at = _PENDING
        self._words: tuple[object, ...] = ()
        """What the latest row's codes, effects and labels follow from. They seldom change."""
        self._coded = b""

    def add(self, vehicle: Vehicle, place: float, file: str) -> None:
        drive, held = vehicle.drive, vehicle.held
        assert drive is not None
        sample, senses = drive.sample, drive.senses
        if begins := drive is not self._drive:
            self._drive = drive
            self._drive_files.append(file)
            self._contacts = Contacts()
        if (places := senses.places) is None:
            gap, rel_speed, collides = nan, nan, False
        else:
            gap, rel_speed = nearest_ahead(places)
            collides = self._contacts.begins(sample.t, places)
        self._floats += _AS_FLOATS(
            sample.t,
            sample.speed,
            nan if (it := senses.accel_long) is None else it,
            nan if (it := drive.values[_TTC]) is None else it,
            gap,
            rel_speed,
            nan if (it := sample.steering) is None else it,
            nan if (it := sample.throttle) is None else it,
            nan if (it := sample.lane_position) is None else it,
            drive.points / POINTS,
            place,
        )
        words = (
            drive.rating, held.labels, drive.mode, held.lane, sample.brake, senses.gaze,
            sample.hands_on, held.automation, begins, drive.driver, collides,
        )  # fmt: skip
        if words != self._words:
            self._take_words(words, drive.values)
        self._codes += self._coded
        if sample.marker:
            self.events.append(Event(row=self.rows, kind="marker", marker=sample.marker))
        self.rows += 1
        if self.rows == self._store_at:
            self._store_pending()

    def _take_words(self, words: tuple[Any, ...], values: Values) -> None:
        self._words, (_, labels, mode, lane, *others) = words, words
        codes = [_CODE[mode], lane or UNKNOWN, *map(_CODE.__getitem__, others)]
        effects = [NO_EFFECT if it is None else it for it in self._rules.table.rate(values)]
        self._coded = array("b", codes + effects).tobytes()
        if not self.rows or (labels or {}) != self._labels[-1][1]:
            self._labels.append((self.rows, labels or {}))

    def discard(self, discard: Discard) -> None:
        if discard.undone:
            self._discards = [it for it in self._discards if it[1] != discard.labels]
        else:
            self._discards.append((self.rows, discard.labels))

    def _store_pending(self) -> None:
        if not (count := self.rows - self._stored_rows):
            return
        floats = np.frombuffer(self._floats, float).reshape(count, -1)
        codes = np.frombuffer(self._codes, np.int8).reshape(count, -1)
        columns: dict[str, NDArray[Any]] = {"effects": codes[:, len(_CODES) :]}
        columns |= zip((*_FLOATS, *_CODES), (*floats.T, *codes.T), strict=False)
        for name, values in columns.items():
            if name not in self._stored:
                if np.isnan(values).all():
                    continue
                self._stored[name] = bytearray(np.full(self._stored_rows, nan).data)
            self._stored[name] += values.tobytes()
        self._floats, self._codes, self._stored_rows = bytearray(), bytearray(), self.rows
        self._store_at = self.rows + _PENDING

    def columns(self, file: str, vehicle: str) -> Columns:
        self._store_pending()
        named: dict[str, Any] = dict.fromkeys(_FLOATS, np.broadcast_to(nan, self.rows))
        for name, data in self._stored.items():
            named[name] = np.frombuffer(data, float if name in _FLOATS else np.int8)
        named["begins"] = named["begins"].view(bool)
        named["effects"] = named["effects"].reshape(self.rows, -1)
        return Columns(
            file=file,
            drive_files=self._drive_files,
            vehicle=vehicle,
            settings=self._rules.settings,
            samples=Samples(**named),
            labels=self._labels,
            events=self.events,
            discards=self._discards,
        )
