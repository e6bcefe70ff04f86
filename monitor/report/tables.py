"""The report's tables as plain rows, the same for the page and for CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Alert, BrakeAhead, Hazard, Reason
from monitor.physics.braking import UNAVOIDABLE
from monitor.report.tally import DriveTally, Tally
from monitor.scoring.modes import MODES
from monitor.telemetry import TICKS_PER_SECOND

Row = dict[str, Any]

MODE_COLUMNS = (
    *("drive", "vehicle", "file", "start", "seconds", "samples", "mean_hprs", "lowest_window"),
    *(f"{mode}_percent" for mode in MODES),
    *(f"{kind}_episodes" for kind in KINDS),
)
EPISODE_COLUMNS = ("drive", "vehicle", "kind", "t", "seconds", "ending", "hprs_window", "causes")
SENSITIVITY_COLUMNS = (
    "condition",
    *(f"{it}_percent" for it in ("known", "improved", "reduced", "changes", "better", "worse")),
    "changes_if_fixed_percent",
)

_UNITS = {
    "ttc": " s",
    "speed": " m/s",
    "accel_long": " m/s²",
    "accel_lat": " m/s²",
    "density": " /km",
}


def _percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 4) if whole else None


def _pooled(drives: Sequence[DriveTally]) -> Row:
    length = sum(drive.length for drive in drives)
    kinds = [episode.raised.kind for drive in drives for episode in drive.episodes]
    return {
        "seconds": length / TICKS_PER_SECOND,
        "samples": sum(drive.samples for drive in drives),
        "mean_hprs": round(sum(drive.area for drive in drives) / length, 4) if length else None,
        "lowest_window": round(min(drive.lowest for drive in drives), 4),
        **{
            f"{mode}_percent": _percent(sum(drive.in_mode[mode] for drive in drives), length)
            for mode in MODES
        },
        **{f"{kind}_episodes": kinds.count(kind) for kind in KINDS},
    }


def drive_row(drive: DriveTally) -> Row:
    whose = {"drive": drive.number, "vehicle": drive.vehicle, "file": drive.path}
    return whose | {"start": drive.start} | _pooled([drive])


def overall_rows(tally: Tally) -> tuple[Row, Row]:
    """All time pooled; and the mean of the drives' shares, in which each drive counts alike."""
    lasting = [drive for drive in tally.drives if drive.length]
    mean = {
        f"{mode}_percent": _percent(
            sum(drive.in_mode[mode] / drive.length for drive in lasting), len(lasting)
        )
        for mode in MODES
    }
    return {"drive": "all"} | _pooled(tally.drives), {"drive": "mean"} | mean


def mode_rows(tally: Tally) -> list[Row]:
    return [*map(drive_row, tally.drives), *overall_rows(tally)]


def episode_rows(tally: Tally) -> list[Row]:
    return [
        {
            "drive": episode.drive.number,
            "vehicle": episode.raised.vehicle,
            "kind": episode.raised.kind,
            "t": episode.raised.t,
            "seconds": round(episode.end - episode.raised.t, 6),
            "ending": episode.ending,
            "hprs_window": round(episode.raised.hprs_window, 4),
            "causes": causes(episode.raised),
        }
        for episode in tally.episodes
    ]


def sensitivity_rows(tally: Tally) -> list[Row]:
    """The most influential condition first."""
    length = sum(drive.length for drive in tally.drives)
    return [
        {
            "condition": it.name,
            "known_percent": _percent(it.known, length),
            "improved_percent": _percent(it.improved, length),
            "reduced_percent": _percent(it.reduced, length),
            "changes_percent": _percent(it.better + it.worse, length),
            "better_percent": _percent(it.better, length),
            "worse_percent": _percent(it.worse, length),
            "changes_if_fixed_percent": _percent(it.differs_if_fixed(length), length),
        }
        for it in sorted(tally.influences, key=lambda it: (-it.better - it.worse, -it.known))
    ]


def causes(alert: Alert) -> str:
    """Why it was raised."""
    if isinstance(alert, Hazard):
        return "; ".join(_hazard(alert))
    if isinstance(alert, BrakeAhead):
        return (
            f"{alert.source} brakes at {alert.source_decel:.1f} m/s², {alert.gap:.1f} m ahead; "
            f"{_needs(alert.required_decel)}"
        )
    return "; ".join(map(_reason, alert.reasons))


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
