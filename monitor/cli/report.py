"""hprs report"""

import csv
import io
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli import options
from monitor.errors import require_extra


def report(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Whatever `hprs score` reads.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT.html", help="The report.")
    ] = Path("report.html"),
    table: Annotated[
        Path | None, Option("--csv", metavar="OUT.csv", help="Also the time in each mode, as CSV.")
    ] = None,
    title: Annotated[str | None, Option(help="The heading. [default: the files' names]")] = None,
    charts: Annotated[
        int, Option(metavar="N", min=0, help="Chart at most this many drives, the worst first.")
    ] = 500,
    profile: options.Profile = None,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
) -> None:
    """Write a report of drives as one HTML file."""
    require_extra("report", "jinja2")

    from monitor.cli.config import load_settings
    from monitor.cli.reading import Reader
    from monitor.cli.writing import Outputs
    from monitor.report import tables
    from monitor.report.page import render
    from monitor.report.tally import Tally
    from monitor.sources.scorer import Scorer

    settings = load_settings(config, profile=profile)
    outputs = Outputs(output, table, inputs=[*files, *(join or ()), config], settings=settings)
    reader, scorer = Reader(files, settings, join=join, continued=continued), Scorer(settings)
    tally = Tally(scorer.rules, charts=charts)
    for vehicle, alerts in reader.scored(scorer):
        tally.add(vehicle, alerts, reader.path)
    tally.finish(scorer.end_drives())

    if tally.drives:
        downloads = {
            "modes": _as_csv(tables.mode_columns(tally), tables.mode_rows(tally)),
            "episodes": _as_csv(tables.EPISODE_COLUMNS, tables.episode_rows(tally)),
            "sensitivity": _as_csv(tables.SENSITIVITY_COLUMNS, tables.sensitivity_rows(tally)),
        }
        counts = {
            "refused samples": reader.refused,
            "late samples": reader.late,
            "files not read whole": reader.unreadable_files,
        }
        faults = [f"{what}: {count:,}" for what, count in counts.items() if count]
        faults += reader.losses[:5]
        title = title or _title(files)
        page = render(
            tally, settings, title=title, faults=faults, holes=reader.holes, csv=downloads
        )
        for path, pieces in ((output, page), (table, [downloads["modes"]])):
            if path:
                outputs.write(path, pieces)
                print(f"wrote {path}", file=sys.stderr)
    reader.conclude()


def _title(files: Sequence[str]) -> str:
    names = ["standard input" if name == "-" else Path(name).absolute().name for name in files]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more files"


def _as_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    from monitor.cli.output import spreadsheet_safe

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(spreadsheet_safe(row.get(name) for name in columns) for row in rows)
    table = text.getvalue()
    return table if table.isascii() else "\ufeff" + table  # or Excel takes it for Windows-1252
