"""Applies the experimenter's discards, and the table of --trials, to a log's columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.errors import quoted
from monitor.measures.collect import collect
from monitor.measures.columns import Columns
from monitor.measures.trial import Trial, events_among, is_discarded, outside_idle_time, trials_of
from monitor.offline.corrections import Labels, TrialSeen
from monitor.offline.inputs import Log
from monitor.readings import Note, Notice
from monitor.telemetry import usual_labels


@dataclass(frozen=True)
class Corrected:
    """An excluded trial stays in the columns, so that those next to it are measured as before."""

    columns: Columns
    changes: Mapping[int, Labels | None] = field(default_factory=dict)
    """The labels that take the place of those from this row on. None excludes these rows."""

    def trials(self) -> Iterator[Trial]:
        return trials_of(self.columns, self.changes)

    def without_excluded(self) -> Columns | None:
        columns = self.columns
        spans = [(row, self.changes.get(row, labels)) for row, labels in columns.labels]
        kept = [(row, labels) for row, labels in spans if labels is not None]
        if len(kept) in (0, len(spans)):
            return replace(columns, labels=kept) if kept else None
        lengths = np.diff([row for row, _ in spans], append=len(columns.samples.t))
        rows = np.flatnonzero(np.repeat([it is not None for _, it in spans], lengths))
        samples = columns.samples.take(rows)
        drives = np.cumsum(columns.samples.begins)[rows[samples.begins]] - 1
        return replace(
            columns,
            samples=samples,
            drive_files=[columns.drive_files[it] for it in drives],
            labels=[(int(np.searchsorted(rows, row)), labels) for row, labels in kept],
            events=events_among(columns.events, rows),
        )


def collect_corrected(log: Log) -> Iterator[Corrected | Notice]:
    for item in collect(log):
        if isinstance(item, Notice):
            yield item
            continue
        changes: dict[int, Labels | None] = {}
        notes: dict[Note, None] = {}
        for labels, rows in outside_idle_time(item):
            if log.corrections:
                yield (trial := TrialSeen(item.file, item.vehicle, labels))
                changes[rows.start] = log.corrections.labels_of(trial)
            if is_discarded(item, labels, rows):
                who = trial_name(item.vehicle, usual_labels(labels))
                notes[Note(item.file, "discard", f"{who}: discarded, and left out")] = None
                changes[rows.start] = None
        yield from notes
        yield Corrected(item, changes)


def trial_name(vehicle: str, labels: Labels) -> str:
    """For a message."""
    return vehicle + "".join(f", {name} {quoted(text)}" for name, text in labels.items())
