"""The report's tables as plain rows, the same for the page and for CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

from monitor.alerts.kinds import CAUSES, KINDS
from monitor.alerts.messages import Alert, BrakeAhead, Hazard, Reason
from monitor.measures.columns import GAZES, STATES
from monitor.physics.braking import UNAVOIDABLE
from monitor.report.totals import DriveTotals, Episode, Totals
from monitor.scoring.modes import MODES
from monitor.scoring.table import NAMES
from monitor.telemetry import TICKS_PER_SECOND

Row = dict[str, Any]

_STATE_COLUMNS = {f"driver_{it or 'unknown'}_percent": it for it in (*STATES, None)}
_GAZE_COLUMNS = {f"gaze_{it or 'unknown'}_percent": it for it in (*GAZES, None)}
_MODE_COLUMNS = (
    *("drive", "vehicle", "file", "start", "seconds", "samples", "mean_hprs", "lowest_window"),
    *(f"{mode}_percent" for mode in MODES),
)
EPISODE_COLUMNS = (
    "drive",
    "vehicle",
    "kind",
    "t",
    "seconds",
    "ending",
    "hprs_window",
    "causes",
    "cause_names",
)
SENSITIVITY_COLUMNS = (
    "condition",
    *(f"{it}_percent" for it in ("known", "improved", "reduced", "changes", "better", "worse")),
    "changes_if_fixed_percent",
)

_MOST_VALUES = 12
_OF_SCORE = frozenset(("scrambled", "consistently_low"))
_UNITS = {
    "ttc": " s",
    "speed": " m/s",
    "accel_long": " m/s²",
    "accel_lat": " m/s²",
    "density": " /km",
}


def _percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 4) if whole else None


def mode_columns(totals: Totals) -> list[str]:
    """The driver and the labels come last, and only if some drive has what they need."""
    drives = totals.drives
    return [
        *_MODE_COLUMNS,
        *(f"{kind}_episodes" for kind in KINDS if any(it.watched_for(kind) for it in drives)),
        *(_STATE_COLUMNS if any(it.has_driver for it in drives) else ()),
        *(_GAZE_COLUMNS if any(it.has_gaze for it in drives) else ()),
        *(("labels",) if any(it.labels for it in drives) else ()),
    ]


def _shares(drives: Sequence[DriveTotals], *, alike: bool = False) -> Row:
    """Of the time in each mode; and in each state and gaze, where the driver was watched.

    With `alike`, the drives' lengths do not count.
    """

    def share(parts: list[tuple[int, int]]) -> float | None:
        if alike:
            shares = [part / length for part, length in parts if length]
            return _percent(sum(shares), len(shares))
        return _percent(sum(part for part, _ in parts), sum(length for _, length in parts))

    row = {}
    for mode in MODES:
        row[f"{mode}_percent"] = share([(it.in_mode[mode], it.length) for it in drives])
    for name, state in _STATE_COLUMNS.items():
        row[name] = share([(it.in_state[state], it.length) for it in drives if it.has_driver])
    for name, gaze in _GAZE_COLUMNS.items():
        row[name] = share([(it.with_gaze[gaze], it.length) for it in drives if it.has_gaze])
    return row


def _pooled(drives: Sequence[DriveTotals]) -> Row:
    length = sum(drive.length for drive in drives)
    kinds = [episode.raised.kind for drive in drives for episode in drive.episodes]
    return {
        "seconds": length / TICKS_PER_SECOND,
        "samples": sum(drive.samples for drive in drives),
        "mean_hprs": round(sum(drive.area for drive in drives) / length, 4) if length else None,
        "lowest_window": round(min(drive.lowest for drive in drives), 4),
        **{
            f"{kind}_episodes": kinds.count(kind)
            if any(it.watched_for(kind) for it in drives)
            else None
            for kind in KINDS
        },
        **_shares(drives),
    }


def drive_row(drive: DriveTotals) -> Row:
    whose = {"drive": drive.number, "vehicle": drive.vehicle, "file": drive.path}
    return whose | {"start": drive.start, "labels": "; ".join(labels_of(drive))} | _pooled([drive])


def labels_of(drive: DriveTotals) -> list[str]:
    return [
        f"{name}: {', '.join(values[:_MOST_VALUES])}" + ", …" * (len(values) > _MOST_VALUES)
        for name, values in drive.labels.items()
    ]


def overall_rows(totals: Totals) -> tuple[Row, Row]:
    """All time pooled; and the mean of the drives' shares, in which each drive counts alike."""
    mean = _shares(totals.drives, alike=True)
    return {"drive": "all"} | _pooled(totals.drives), {"drive": "mean"} | mean


def mode_rows(totals: Totals) -> list[Row]:
    return [*map(drive_row, totals.drives), *overall_rows(totals)]


def episode_rows(totals: Totals) -> list[Row]:
    return [
        {
            "drive": episode.drive.number,
            "vehicle": episode.raised.vehicle,
            "kind": episode.raised.kind,
            "t": episode.raised.t,
            "seconds": round(episode.end - episode.raised.t, 6),
            "ending": episode.ending,
            "hprs_window": round(episode.raised.hprs_window, 4),
            "causes": _evidence(episode.raised),
            "cause_names": "; ".join(episode.causes),
            "in_words": in_words(episode),
        }
        for episode in totals.episodes
    ]


def sensitivity_rows(totals: Totals) -> list[Row]:
    """The most influential condition first."""
    length = sum(drive.length for drive in totals.drives)
    named = zip(NAMES, totals.influences, strict=True)
    return [
        {
            "condition": name,
            "known_percent": _percent(it.known, length),
            "improved_percent": _percent(it.improved, length),
            "reduced_percent": _percent(it.reduced, length),
            "changes_percent": _percent(it.better + it.worse, length),
            "better_percent": _percent(it.better, length),
            "worse_percent": _percent(it.worse, length),
            "changes_if_fixed_percent": _percent(it.differs_if_fixed(length), length),
        }
        for name, it in sorted(named, key=lambda it: (-it[1].better - it[1].worse, -it[1].known))
    ]


def in_words(episode: Episode) -> str:
    """Why it was raised, and the causes that came later."""
    first = getattr(episode.raised, "causes", ())
    of_score = [CAUSES[it] for it in first if it in _OF_SCORE]
    later = [f"later, {CAUSES[it]}" for it in episode.causes if it not in first]
    return "; ".join(filter(None, [*of_score, _evidence(episode.raised), *later]))


def _evidence(alert: Alert) -> str:
    """What was seen when it was raised. The reduced conditions count only if the score did."""
    if isinstance(alert, Hazard):
        return "; ".join(_hazard(alert))
    if isinstance(alert, BrakeAhead):
        return (
            f"{alert.source} brakes at {alert.source_decel:.1f} m/s², {alert.gap:.1f} m ahead; "
            f"{_needs(alert.required_decel)}"
        )
    causes = getattr(alert, "causes", ())
    seen = [CAUSES[it] for it in causes if it not in _OF_SCORE]
    reasons = alert.reasons if not causes or _OF_SCORE.intersection(causes) else ()
    return "; ".join([*map(_reason, reasons), *seen])


def _hazard(alert: Hazard) -> Iterator[str]:
    for template, value in (
        ("ttc {:.1f} s", alert.ttc),
        ("gap {:.1f} m", alert.gap),
        ("{}", _needs(alert.required_decel)),
        ("Δv {:.1f} m/s", alert.delta_v),
        ("injury risk {:.1%}", alert.injury_probability),
    ):
        if value is not None:
            yield template.format(value)


def _needs(decel: float | None) -> str | None:
    if decel is None:
        return None
    return f"needs {decel:.1f} m/s²" if decel < UNAVOIDABLE else "too late to brake"


def _reason(reason: Reason) -> str:
    if isinstance(reason.value, str):
        return f"{reason.condition} {reason.value}"
    unit = _UNITS.get(reason.condition, "")
    return f"{reason.condition} {round(reason.value, 2):g}{unit} (limit {reason.limit:g})"
