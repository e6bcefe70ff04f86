"""hprs report"""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.cli import options, process


def report(
    files: options.Files,
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT.html", help="Write the report to this file.")
    ] = Path("report.html"),
    table: Annotated[
        Path | None,
        Option("--csv", metavar="OUT.csv", help="Also write the time in each mode, as CSV."),
    ] = None,
    title: Annotated[str | None, Option(help="The heading. [default: the files' names]")] = None,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="LABEL",
            help="Also compare the trials by this label. Give it twice to cross two labels.",
        ),
    ] = None,
    charts: Annotated[
        int, Option(metavar="N", min=0, help="Chart at most this many drives, the worst first.")
    ] = 500,
    profile: options.Profile = None,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
    labels: options.Labels = None,
    trials: options.Trials = None,
    recorded_settings: options.RecordedSettings = False,
    jobs: options.Jobs = None,
    force: options.Force = False,
) -> None:
    """Write a report of drives as one HTML file."""
    process.prepare_for_logs()

    from monitor.cli.output import as_csv
    from monitor.cli.reading import logs_and_outputs
    from monitor.cli.writing import MODES, REPORT
    from monitor.measures.table import TRIAL_COLUMNS, header_and_rows
    from monitor.report import tables
    from monitor.report.comparison import COLUMNS
    from monitor.report.experiment import read_for_report

    logs, outputs = logs_and_outputs(
        files,
        [(output, REPORT), (table, MODES)],
        force=force,
        config=config,
        profile=profile,
        join=join,
        continued=continued,
        labels=labels,
        trials=trials,
        recorded_settings=recorded_settings,
    )
    totals, experiment = read_for_report(logs, jobs, charts=charts, measure=bool(by))
    summary = logs.summary

    if totals.drives:
        from monitor.report.page import render  # only now, or each worker would hold it too

        download = partial(as_csv, for_excel=True)
        downloads = {
            "modes": download(tables.mode_columns(totals), tables.mode_rows(totals)),
            "episodes": download(tables.EPISODE_COLUMNS, tables.episode_rows(totals)),
            "sensitivity": download(tables.SENSITIVITY_COLUMNS, tables.sensitivity_rows(totals)),
        }
        comparison = experiment.compared(*by) if by else None
        if comparison:
            downloads["trials"] = download(*header_and_rows(experiment.trials, TRIAL_COLUMNS))
            downloads["comparison"] = download(COLUMNS, comparison.rows())
        counts = {
            "refused samples": summary.refused,
            "late samples": summary.late,
            "files not read whole": summary.unreadable_files,
            "trials excluded by --trials": logs.excluded,
            "trials discarded by the experimenter": len(summary.warnings("discard")),
        }
        faults = [f"{what}: {count:,}" for what, count in counts.items() if count]
        faults += summary.warnings("loss")[:5]
        title = title or _title(files)
        page = render(
            totals,
            summary.settings_used or [logs.settings],
            title=title,
            faults=faults,
            holes=summary.warnings("hole"),
            mismatches=summary.warnings("mismatch"),
            comparison=comparison,
            csv=downloads,
        )
        for path, pieces in ((output, page), (table, [downloads["modes"]])):
            if path:
                outputs.write(path, pieces)
                print(f"wrote {path}", file=sys.stderr)
    logs.summary.conclude()


def _title(files: Sequence[str]) -> str:
    names = ["standard input" if name == "-" else Path(name).absolute().name for name in files]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more files"
