"""Turns a datagram's records into samples through the profile, and counts what is wrong."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from monitor.bridges.udp.clock import SenderClock
from monitor.bridges.udp.counts import Counts
from monitor.errors import InputError, quoted
from monitor.logs.columns import columns_named
from monitor.marks import MAX_MARKERS, TRIAL_ENDED
from monitor.notation.times import AmbiguousTimeError
from monitor.notation.units import split_unit
from monitor.parsing import ABSENT, Parsed, parse_sample
from monitor.profiles.keys import KeyMapping, presence
from monitor.profiles.mapping import word_of
from monitor.profiles.model import FIELDS, QUANTITIES, Entry, Profile, explain_bad_unit
from monitor.settings import Settings
from monitor.telemetry import MAX_T, PlainSample

_TRIAL = 100
"""Records after which the profile's names that none has had are told."""
_MANY_REPEATS = 20
"""So many samples in a row with one t, while the speed changes, are a poor clock and no pause."""
_RESTART_PAUSE = 1.5
"""s. A t that goes back after so long a pause is a restart. A lap timer goes back without one."""


@dataclass(slots=True)
class Stream:
    """What is kept of one vehicle's records."""

    vehicle: str
    clock: SenderClock
    latest: PlainSample | None = None
    advanced_at: float = 0.0
    """When the last sample arrived whose t was neither repeated nor late."""
    changed_repeats: int = 0
    marker: str | None = None
    labels: dict[str, str] | None = None
    next_labels: dict[str, str] | None = None
    """The simulator's own, from a record that made no sample. As signals, they would pass for
    the experimenter's, so they wait here for the next sample."""
    next_markers: list[str] = dataclasses.field(default_factory=list)
    """Those that came with these labels or after them."""

    def completed(self, sample: PlainSample) -> PlainSample:
        """With the labels that wait, and the next marker that does."""
        labels = self.next_labels if sample.labels is None else sample.labels
        self.next_labels, markers = None, self.next_markers
        if sample.marker and sample.marker not in markers:
            markers.append(sample.marker)
        return sample.replace(labels=labels, marker=markers.pop(0) if markers else None)

    def has_news(self, sample: PlainSample) -> bool:
        """Whether its marker or labels differ from the last ones, which it then replaces."""
        labels = self.labels if sample.labels is None else sample.labels
        is_new = sample.marker not in (None, self.marker) or labels != self.labels
        self.marker, self.labels = sample.marker, labels
        return is_new


class SampleReader:
    def __init__(
        self, profile: Profile, settings: Settings, vehicle: str | None, counts: Counts
    ) -> None:
        self.default_vehicle = vehicle or str(profile.constants.get("vehicle", "ego"))
        self._settings, self._counts = settings, counts
        self._is_plain = not (profile.changes_json or profile.columns or profile.packet)
        profile = _with_column_units(profile)
        self._keys = KeyMapping(profile, settings)
        self._t_entry = profile.entry("t")
        self._names_t = bool(self._t_entry.names)
        self._has_t = presence("t", self._t_entry)
        self._has_speed = presence("speed", profile.entry("speed"))
        self._t, self._records = math.nan, 0
        # The mapping gets each record's t from us, so that its rates use the mended clock.
        self._read_stamp = self._keys.readers["t"]
        self._keys.readers["t"] = lambda record: self._t

    def new_stream(self, vehicle: str) -> Stream:
        return Stream(vehicle, SenderClock(self._t_entry, self._settings.drives))

    def vehicle_of(self, record: dict[str, Any]) -> str:
        read = self._keys.readers.get("vehicle")
        name = read(record) if read else ABSENT
        return self.default_vehicle if name is ABSENT else word_of(name)

    def read(
        self, record: dict[str, Any], stream: Stream, arrival: float
    ) -> tuple[PlainSample | None, dict[str, Any] | None]:
        """The sample to publish or else, as signals, a new marker or labels that it carried."""
        counts, limits = self._counts, self._settings.limits
        for name in [name for name, value in record.items() if value != value]:
            counts.add_fault(f"NaN in {quoted(name)}", "it counts as an empty value")
            if not self._is_plain:
                record[name] = "NaN"  # which a profile reads as it does in a file's cell
        sample = None
        if (t := self._time_of(record, stream.clock, arrival)) is not None:
            self._t = t
            sample, problems = self._parse(record, stream.vehicle)
            for it in problems:
                field = f" {quoted(it.field)}" if it.field else ""
                counts.add_fault(it.reason.replace("_", " ") + field, it.message)
                if it.reason == "dropped_object" and sample and not sample.objects:
                    sample = sample.replace(objects=None)  # unknown, and not an empty road
        labels_before = stream.labels
        if sample and self._advances(sample, stream, arrival):
            stream.has_news(sample)
            if sample.labels not in (None, labels_before):
                self._drop_markers(stream)
            if stream.next_labels is not None or stream.next_markers:
                sample = stream.completed(sample)
            stream.latest = sample.replace(vehicle=None) if sample.vehicle else sample
            return stream.latest, None
        rest = sample or self._keys.marker_and_labels(record, limits)
        if not (rest and stream.has_news(rest)):
            return None, None
        labels = rest.labels
        if labels is not None and (sample or self._has_speed(record)):
            if labels != labels_before:
                self._drop_markers(stream)
                stream.next_labels = labels
            labels = None
        marker = rest.marker
        if marker and stream.next_labels is not None and len(stream.next_markers) < MAX_MARKERS:
            stream.next_markers.append(marker)
            marker = None
        signals = {"marker": marker, "labels": labels}
        return None, {name: it for name, it in signals.items() if it is not None} or None

    def _drop_markers(self, stream: Stream) -> None:
        while stream.next_markers:
            marker = quoted(stream.next_markers.pop())
            self._counts.add_fault("dropped marker", f"{marker} was dropped: {TRIAL_ENDED}")

    def _parse(self, record: dict[str, Any], vehicle: str) -> Parsed:
        if self._is_plain:  # so that a misspelt key is reported
            fields = {key: it for key, it in record.items() if key.strip().lower() != "t"}
            return parse_sample(fields | {"t": self._t}, self._settings.limits)
        parsed = self._keys.parse_record(record, self._settings.limits, vehicle)
        self._records += 1
        if self._records == _TRIAL and (unseen := self._keys.explain_unseen()):
            self._counts.advise(unseen)
        return parsed

    def _time_of(self, record: dict[str, Any], clock: SenderClock, arrival: float) -> float | None:
        if not (self._names_t or self._has_t(record) or clock.has_stamps(arrival)):
            return clock.of_arrival(arrival)
        try:
            stamp = self._read_stamp(record)
        except AmbiguousTimeError as error:
            why = str(error)
        else:
            if type(stamp) in (int, float) and abs(stamp) <= MAX_T:
                return clock.of_stamp(stamp, arrival)
            why = "is missing" if stamp is ABSENT else f"is {quoted(stamp)}"
        self._counts.add_fault(
            "no usable t", f"the time in {quoted(self._keys.sources['t'])} {why}"
        )
        return None

    def _advances(self, sample: PlainSample, stream: Stream, arrival: float) -> bool:
        """False for a sample that the service would only count as late."""
        if (latest := stream.latest) is None:
            stream.advanced_at = arrival
            return True
        step = sample.t - latest.t
        if step < -self._settings.drives.late_within:
            if arrival - stream.advanced_at < _RESTART_PAUSE:
                self._counts.advise(
                    "t went back, so a new drive starts. If t is a lap timer or a counter that "
                    "overflows, give it `wraps = true` in the profile"
                )
        elif step <= 0:
            self._counts.add_fault("late t" if step else "repeated t")
            stream.changed_repeats += not step and sample.speed != latest.speed
            if stream.changed_repeats == _MANY_REPEATS:
                self._counts.advise(
                    "t stands still while the speed changes, so samples are skipped. Give a coarse "
                    "t `spread = true`, or leave t out of the profile to take the time of arrival"
                )
            return False
        stream.changed_repeats, stream.advanced_at = 0, arrival
        return True


def _with_column_units(profile: Profile) -> Profile:
    """As in a file, a column like `speed (km/h)` gives the unit that the profile leaves out."""
    if profile.packet or not profile.columns:
        return profile

    def settled(entries: dict[str, Entry], unnamed: tuple[str, ...] = ()) -> dict[str, Entry]:
        result = dict(entries)
        for field, entry in (dict.fromkeys(unnamed, Entry()) | entries).items():
            found = columns_named((entry.names or (field,))[0], list(profile.columns))
            if entry.expr or not found:
                continue
            title = profile.columns[found[0]]
            unit = entry.unit or (split_unit(title)[1] if field in QUANTITIES else None)
            if unit and (why := explain_bad_unit(field, unit)):
                if entry.scale == 1:
                    raise InputError(f"column {quoted(title)}: {why}; give its unit under [fields]")
                unit = None
            source = None if entry.magnitude else title
            result[field] = entry.model_copy(update={"source": source, "unit": unit})
        return result

    fields = settled(profile.fields, () if profile.is_complete else FIELDS)
    objects = tuple(it.model_copy(update={"fields": settled(it.fields)}) for it in profile.objects)
    return profile.model_copy(update={"fields": fields, "objects": objects})
