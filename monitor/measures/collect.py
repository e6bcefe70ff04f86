"""Fills columns from vehicles as they are scored."""

import struct
from array import array
from collections.abc import Container, Iterable, Iterator, Mapping
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.alerts.messages import Alert
from monitor.drive import Drive
from monitor.measures.columns import (
    AUTOMATIONS,
    GAZES,
    NO_EFFECT,
    STATES,
    UNKNOWN,
    Codes,
    Columns,
    Event,
    Rows,
    Samples,
)
from monitor.readings import Ack
from monitor.scoring.modes import MODES
from monitor.scoring.table import NAMES, POINTS
from monitor.sources.bulk.course import Stretch
from monitor.sources.bulk.scoring import Batch
from monitor.sources.logs import Log
from monitor.sources.reader import Reader
from monitor.sources.scorer import Scorer
from monitor.vehicle import Rules, Vehicle

_MEASURED = ("speed", "accel", "ttc", "gap", "steering", "throttle", "lane_position")
"""Only measures read them."""
_FLOATS = ("t", *_MEASURED, "hprs", "place")
_CODES = ("mode", "lane", "brake", "gaze", "hands_on", "automation", "begins", "driver")
_CODE: dict[object, int] = {None: UNKNOWN, False: 0, True: 1} | {
    word: code for words in (MODES, GAZES, AUTOMATIONS, STATES) for code, word in enumerate(words)
}
_AS_FLOATS = struct.Struct(f"{len(_FLOATS)}d").pack
_TTC = NAMES.index("ttc")
_PENDING = 4096
"""Rows that came one by one, and are turned into columns together."""


def collect(reader: Reader, scorer: Scorer, *, measured: bool = True) -> Iterator[Columns]:
    """Each vehicle of each log. Only one log is in memory at a time.

    Unless they are to be `measured`, the quantities that only measures read are left unknown.
    """
    collector = Collector(scorer, measured=measured)
    reader.ack_taps.append(collector.acknowledge)
    for scored in reader.scored_in_bulk(scorer):
        if isinstance(scored, tuple):
            yield from collector.add(*scored, reader.log, reader.path)
        else:
            yield from collector.add_batch(scored, reader.log, reader.path)
    yield from collector.finish(scorer.end_drives())


class Collector:
    """For a caller that has other uses for what `Reader.scored` yields."""

    def __init__(self, scorer: Scorer, *, measured: bool = True) -> None:
        self._scorer, self._rules = scorer, scorer.rules
        self._left_out = () if measured else _MEASURED
        self._log: Log = ()
        self._place = 0
        self._vehicles: dict[str, _Growing] = {}
        self._active: dict[str, Event] = {}

    def add(self, vehicle: Vehicle, alerts: Iterable[Alert], log: Log, file: str) -> list[Columns]:
        """Take a vehicle just after a sample was scored. Returns a log once it is over.

        Other settings end a log too.
        """
        done, growing = self._turn_to(log), self._growing(vehicle.name)
        row = growing.add(vehicle, self._place, file)
        self._place += 1
        self._take(growing, row, alerts)
        return done

    def add_batch(self, batch: Batch, log: Log, file: str) -> list[Columns]:
        """As `add` for each of its samples."""
        done = self._turn_to(log)
        for alert in batch.lost:
            self._follow(alert)
        for stretch, places in zip(batch.stretches, batch.places(), strict=True):
            growing = self._growing(stretch.vehicle)
            known = len(growing.events)
            first = growing.extend(stretch, self._place + places, file)
            for row, alerts in stretch.alerts:
                self._take(growing, first + row, alerts)
            growing.events[known:] = sorted(growing.events[known:], key=lambda it: it.row)
        self._place += len(batch)
        return done

    def _turn_to(self, log: Log) -> list[Columns]:
        if log is self._log and self._scorer.rules is self._rules:
            return []
        done, self._log, self._rules = self.finish(()), log, self._scorer.rules
        return done

    def _growing(self, vehicle: str) -> "_Growing":
        if vehicle not in self._vehicles:
            self._vehicles[vehicle] = _Growing(self._rules, self._left_out)
        return self._vehicles[vehicle]

    def _take(self, growing: "_Growing", row: int, alerts: Iterable[Alert]) -> None:
        for alert in alerts:
            if alert.event == "raised":
                episode = Event(row=row, kind=alert.kind, raised=alert)
                self._active[alert.id] = growing.latest[alert.kind] = episode
                growing.events.append(episode)
            self._follow(alert)

    def acknowledge(self, vehicle: str, ack: Ack) -> None:
        """It is for the active episode of its kind, whose id was another on the bus."""
        growing = self._vehicles.get(vehicle)
        episode = growing.latest.get(ack.kind) if growing else None
        if episode and episode.acked is None and episode.ending in ("raised", "repeated"):
            episode.acked = ack.t

    def finish(self, lost: Iterable[Alert]) -> list[Columns]:
        """The last log."""
        for alert in lost:
            self._follow(alert)
        vehicles = self._vehicles
        return [vehicles.pop(name).columns(self._log[0], name) for name in list(vehicles)]

    def _follow(self, alert: Alert) -> None:
        episode = self._active[alert.id] if alert.active else self._active.pop(alert.id)
        episode.end, episode.ending = alert.t, alert.event
        episode.causes = tuple(dict.fromkeys((*episode.causes, *getattr(alert, "causes", ()))))


class _Growing:
    def __init__(self, rules: Rules, left_out: Container[str]) -> None:
        settings, self._rate = rules.settings, rules.table.rate
        self.events: list[Event] = []
        self.latest: dict[str, Event] = {}
        """The episode of each kind."""
        self._settings = settings
        self._floats, self._codes, self._effects = array("d"), array("b"), array("b")
        """The pending rows."""
        self._stored: dict[str, bytearray] = {}
        """The rows before them, by column. One of which nothing is known takes no memory."""
        self._left_out = left_out
        self._labels: list[tuple[int, Mapping[str, str]]] = []
        self._drive_files: list[str] = []
        self._rows = self._stored_rows = 0
        self._words: tuple[object, ...] = ()
        """What the latest row's codes and effects follow from. They seldom change."""
        self._coded = array("b"), array("b")

    def add(self, vehicle: Vehicle, place: int, file: str) -> int:
        drive, held, row = vehicle.drive, vehicle.held, self._rows
        assert drive is not None
        given = drive.sample.__dict__  # a model's attributes are slower
        senses, begins = drive.senses, drive.now == drive.start
        numbers = (
            given["t"], given["speed"], senses.accel_long, drive.values[_TTC], self._gap(drive),
            given["steering"], given["throttle"], given["lane_position"],
            drive.points / POINTS, place,
        )  # fmt: skip
        self._floats.frombytes(_AS_FLOATS(*[nan if it is None else it for it in numbers]))
        words = (
            drive.rating, drive.mode, held.lane, given["brake"], given["gaze"], given["hands_on"],
            held.automation, begins, drive.driver,
        )  # fmt: skip
        if words != self._words:
            self._words, (_, mode, lane, *others) = words, words
            codes = [_CODE[mode], lane or UNKNOWN, *map(_CODE.__getitem__, others)]
            effects = [NO_EFFECT if it is None else it for it in self._rate(drive.values)]
            self._coded = array("b", codes), array("b", effects)
        self._codes += self._coded[0]
        self._effects += self._coded[1]
        if begins:
            self._drive_files.append(file)
        labels = held.labels or {}
        if not row or labels != self._labels[-1][1]:
            self._labels.append((row, labels))
        if given["marker"]:
            self.events.append(Event(row=row, kind="marker", marker=given["marker"]))
        self._rows += 1
        if self._rows - self._stored_rows == _PENDING:
            self._store_pending()
        return row

    def extend(self, stretch: Stretch, places: Rows, file: str) -> int:
        """Returns its first row."""
        self._store_pending()
        first, scores, column = self._rows, stretch.scores, stretch.column
        known: dict[str, Any] = {
            "accel": column("accel_long"),
            "hprs": scores["hprs"],
            "place": places.astype(float),
            "mode": scores["mode"],
            "begins": stretch.begins,
            "driver": stretch.by_verdict([_CODE[driver] for _, driver, _ in stretch.verdicts]),
        }
        found = {it: known[it] if it in known else column(it) for it in (*_FLOATS, *_CODES)}
        found |= {name: _as_codes(found[name], UNKNOWN) for name in _CODES}
        found["effects"] = np.column_stack([_as_codes(scores[name], NO_EFFECT) for name in NAMES])
        self._store(found)
        self._drive_files += [file] * int(stretch.begins.sum())
        for row, labels in stretch.labels:
            if not self._labels or (labels or {}) != self._labels[-1][1]:
                self._labels.append((first + row, labels or {}))
        for row, marker in stretch.markers:
            self.events.append(Event(row=first + row, kind="marker", marker=marker))
        self._rows += len(places)
        return first

    def _gap(self, drive: Drive) -> float | None:
        if (places := drive.senses.places) is None:
            return None
        nearest = inf
        for gap, _, lane, _ in places:
            if 0.0 <= gap < nearest and not lane:
                nearest = gap
        return nearest

    def _store_pending(self) -> None:
        if count := self._rows - self._stored_rows:
            found: dict[str, NDArray[Any]] = {"effects": np.asarray(self._effects)}
            for names, values in ((_FLOATS, self._floats), (_CODES, self._codes)):
                found |= zip(names, np.asarray(values).reshape(count, -1).T, strict=True)
            self._store(found)
            self._floats, self._codes, self._effects = array("d"), array("b"), array("b")

    def _store(self, columns: Mapping[str, NDArray[Any]]) -> None:
        for name, values in columns.items():
            if name not in self._stored:
                if name in self._left_out or np.isnan(values).all():
                    continue
                self._stored[name] = bytearray(np.full(self._stored_rows, nan).data)
            self._stored[name] += values.tobytes()
        self._stored_rows += len(columns["t"])

    def columns(self, file: str, vehicle: str) -> Columns:
        self._store_pending()
        named: dict[str, Any] = dict.fromkeys(_FLOATS, np.broadcast_to(nan, self._rows))
        for name, data in self._stored.items():
            named[name] = np.frombuffer(data, float if name in _FLOATS else np.int8)
        named["begins"] = named["begins"].view(bool)
        named["effects"] = named["effects"].reshape(self._rows, -1)
        return Columns(
            file=file,
            drive_files=self._drive_files,
            vehicle=vehicle,
            settings=self._settings,
            samples=Samples(**named),
            labels=self._labels,
            events=self.events,
        )


def _as_codes(values: NDArray[Any], unknown: int) -> Codes:
    return np.where(np.isnan(values), unknown, values).astype(np.int8)
