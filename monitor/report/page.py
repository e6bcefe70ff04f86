"""The report as one HTML file that loads nothing."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from monitor.alerts.kinds import KINDS, reported
from monitor.measures.columns import GAZES, STATES
from monitor.recording.format import scoring_settings
from monitor.report import chart, epoch_plots, panels, tables
from monitor.report.comparison import Comparison
from monitor.report.totals import Totals
from monitor.scoring.modes import MODES
from monitor.settings import Settings

_MOST_ROWS = 2000
"""In a table on the page. Its CSV has them all."""
_UNFOLDED = 3


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes} min {rest:02} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02} min"
    )


def _percent(value: float | None) -> str:
    """A share that is not nothing never looks like nothing."""
    if value is None:
        return "–"
    return "0" if not value else "<0.1" if value < 0.05 else f"{value:.1f}"


def _score(value: float | None) -> str:
    return "–" if value is None else f"{value:+z.1f}".replace("+0.0", "0.0").replace("-", "−")


def _download(table: str) -> str:
    return "data:text/csv;base64," + base64.b64encode(table.encode("utf-8", "replace")).decode()


def _in_force(settings: Settings, comparison: Comparison | None) -> dict[str, object]:
    measures = {f"measures.{name}": value for name, value in settings.measures if comparison}
    return scoring_settings(settings) | measures


@cache
def template() -> Template:
    templates = Environment(
        loader=PackageLoader("monitor.report"),
        autoescape=True,
        optimized=False,  # each page is made once, so optimising its template only takes time
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "duration": _duration,
        "percent": _percent,
        "score": _score,
        "moment": chart.moment,
        "chart_attributes": chart.attributes,
        "epoch_plots": epoch_plots.drawn,
        "download": _download,
        "drawn": panels.drawn,
        "shortened": panels.shortened,
        "labels": tables.labels_of,
        "count": lambda count: "–" if count is None else f"{count:,}",
        "counted": lambda count, noun: f"{count:,} {noun}{'s' * (count != 1)}",
        "file_name": lambda path: Path(path).name,
    }
    return templates.get_template("report.html")


def render(
    totals: Totals,
    settings: Sequence[Settings],
    *,
    title: str,
    faults: list[str],
    csv: Mapping[str, str],
    holes: Sequence[str] = (),
    mismatches: Sequence[str] = (),
    comparison: Comparison | None = None,
) -> Iterator[str]:
    """The page, piece by piece.

    `settings` are all that scored a drive. `csv` has the tables that it offers for download.
    """
    charted = [drive for drive in totals.drives if drive.trace]
    unfolded = 0 if comparison else _UNFOLDED
    if not comparison and len(charted) > unfolded:
        charted.sort(key=lambda drive: drive.severity, reverse=True)
    pooled, mean = tables.overall_rows(totals)
    enabled = {kind for it in settings for kind in reported(it)}
    kinds = [it for it in KINDS if it in enabled and pooled[f"{it}_episodes"] is not None]
    has_gaze = any(drive.has_gaze for drive in totals.drives)
    watched = [drive for drive in totals.drives if drive.has_driver]
    defaults = _in_force(Settings(), comparison)
    return template().generate(
        title=title,
        faults=faults,
        holes=holes[:_MOST_ROWS],
        hole_count=len(holes),
        mismatches=mismatches,
        comparison=comparison,
        csv=csv,
        version=version("hprs-monitor"),
        modes=MODES,
        kinds=kinds,
        states=STATES,
        gazes=GAZES if has_gaze else (),
        watched=[tables.drive_row(drive) for drive in watched[:_MOST_ROWS]],
        watched_count=len(watched),
        colours={name: kind.colour.area for name, kind in KINDS.items()},
        drive_count=len(totals.drives),
        vehicle_count=len({drive.vehicle for drive in totals.drives}),
        several_files=len({drive.path for drive in totals.drives}) > 1,
        drives=[tables.drive_row(drive) for drive in totals.drives[:_MOST_ROWS]],
        pooled=pooled,
        mean=mean,
        charts_shared=chart.shared(kinds),
        has_labels=any(drive.labels for drive in totals.drives),
        has_markers=any(drive.markers for drive in charted),
        unfolded=charted[:unfolded],
        folded=charted[unfolded:],
        has_chart={drive.number for drive in charted},
        episode_count=len(totals.episodes),
        episodes=tables.episode_rows(totals)[:_MOST_ROWS],
        sensitivity=tables.sensitivity_rows(totals),
        windows=sorted({drive.scoring.window for drive in charted}),
        changes=[
            {
                name: value
                for name, value in _in_force(it, comparison).items()
                if value != defaults[name]
            }
            for it in settings
        ],
    )
