"""The list of measures, and the rows that they make."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from monitor.alerts.kinds import KINDS
from monitor.measures import glances, lateral, longitudinal, score
from monitor.measures.responses import RESPONSES, ResponseTimer
from monitor.measures.trial import Trial
from monitor.scoring.modes import MODES

Cell = str | int | float | None
ROW_BYTES = 175
"""The memory that each sample of a log takes while it is measured."""


class Measure(NamedTuple):
    name: str
    unit: str
    """Empty for a count or a score."""
    meaning: str
    of: Callable[[Trial], float | None]
    """None where the input is missing or too coarse."""


def _measure(of: Callable[[Trial], float | None], unit: str, meaning: str) -> Measure:
    return Measure(of.__name__, unit, meaning, of)


MEASURES: tuple[Measure, ...] = (
    _measure(longitudinal.seconds, "s", "Time driven, without pauses"),
    _measure(longitudinal.distance, "m", "Distance driven"),
    _measure(longitudinal.mean_speed, "m/s", "Mean speed"),
    _measure(longitudinal.sd_speed, "m/s", "Standard deviation of speed"),
    _measure(score.mean_hprs, "", "Mean score"),
    *(
        Measure(f"{mode}_percent", "%", f"Time in {mode} mode", partial(score.mode_percent, mode))
        for mode in MODES
    ),
    *(
        Measure(f"{kind}_episodes", "", f"Episodes of {kind}", partial(score.episodes, kind))
        for kind in KINDS
    ),
    _measure(longitudinal.min_ttc, "s", "Least time to collision"),
    _measure(longitudinal.low_ttc_seconds, "s", "Time with a low time to collision"),
    _measure(longitudinal.mean_headway, "s", "Mean time gap (SAE J2944) while following"),
    _measure(longitudinal.min_headway, "s", "Least time gap (SAE J2944) to the vehicle ahead"),
    _measure(longitudinal.hard_brakings, "", "Hard brakings"),
    _measure(lateral.sdlp, "m", "Standard deviation of lane position"),
    _measure(lateral.lane_changes, "", "Lane changes"),
    _measure(lateral.lane_departures, "", "Lane departures"),
    _measure(lateral.reversals_per_min, "1/min", "Large steering reversals"),
    _measure(lateral.small_reversals_per_min, "1/min", "Small steering reversals"),
    _measure(glances.eyes_off_percent, "%", "Time with the eyes off the road"),
    _measure(glances.longest_glance, "s", "Longest glance off the road"),
    _measure(glances.glances_over_2s, "", "Glances off the road of over 2 s"),
    _measure(longitudinal.drives, "", "Unbroken runs"),
    _measure(glances.gaze_known_percent, "%", "Time with a known gaze"),
    _measure(longitudinal.collisions, "", "Collisions"),
)
TRIAL_COLUMNS = ("start", *(measure.name for measure in MEASURES), "doubts")
EVENT_COLUMNS = (
    *("t", "trial_seconds", "kind", "marker", "causes", "seconds", "ending"),
    *(response.__name__ + suffix for response in RESPONSES for suffix in ("", "_note")),
    *("min_ttc", "max_decel"),
)


class Row(NamedTuple):
    """The labels are apart from the cells, so that a label may have any name."""

    file: str
    vehicle: str
    labels: Mapping[str, str]
    cells: Mapping[str, Cell]

    def with_doubts(self, doubts: str | None) -> "Row":
        """They are known only once all logs are read."""
        return self._replace(cells={**self.cells, "doubts": doubts})


def trial_row(trial: Trial) -> Row:
    cells = {measure.name: measure.of(trial) for measure in MEASURES}
    return _row(trial, {"start": trial.samples.t[0], **cells})


def event_rows(trial: Trial) -> Iterator[Row]:
    timer = ResponseTimer(trial)
    for event in trial.events:
        t = trial.samples.t[event.row]
        cells: dict[str, Cell] = {
            "t": t,
            "trial_seconds": trial.clock[event.row],
            "kind": event.kind,
            "marker": event.marker,
            "causes": " ".join(event.causes) or None,
            "seconds": None if event.end is None else event.end - t,
            "ending": event.ending,
            "min_ttc": timer.min_ttc(event),
            "max_decel": timer.max_decel(event),
        }
        for response in RESPONSES:
            name = response.__name__
            cells[name], cells[f"{name}_note"] = response(timer, event)
        yield _row(trial, cells)


def _row(trial: Trial, cells: Mapping[str, Cell]) -> Row:
    """Rounded to the core's microsecond, and without numpy's types or a negative zero."""
    plain = {
        name: round(float(cell), 6) + 0.0 if isinstance(cell, float) else cell
        for name, cell in cells.items()
    }
    return Row(trial.file, trial.vehicle, trial.labels, plain)


def header_and_rows(
    rows: Iterable[Row], columns: Sequence[str]
) -> tuple[list[str], list[dict[str, Cell]]]:
    """The header, and each row with every column. A label's name yields to a column's."""
    rows = list(rows)
    labels = dict.fromkeys(name for row in rows for name in row.labels)
    ours = {"file", "vehicle", *TRIAL_COLUMNS, *EVENT_COLUMNS}  # so the two tables can be joined
    headings: dict[str, str] = {}
    for name in labels:
        heading = name
        while heading in ours or heading in headings or (heading != name and heading in labels):
            heading = f"label_{heading}"
        headings[heading] = name
    return ["file", "vehicle", *headings, *columns], [
        {
            "file": row.file,
            "vehicle": row.vehicle,
            **{heading: row.labels.get(name) for heading, name in headings.items()},
            **{name: row.cells.get(name) for name in columns},
        }
        for row in rows
    ]
