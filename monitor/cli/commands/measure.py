"""hprs measure"""

import json
import sys
from typing import Annotated, Literal

from typer import Option

from monitor.cli import options, process


def measure(
    files: options.Files,
    events: Annotated[
        bool,
        Option("--events", help="Write a row for each marker and each alert, not for each trial."),
    ] = False,
    between: Annotated[
        tuple[str, str] | None,
        Option(
            metavar="START END", help="Measure only from each marker START to the next marker END."
        ),
    ] = None,
    labels: options.Labels = None,
    trials: options.Trials = None,
    form: Annotated[
        Literal["csv", "jsonl"],
        Option("--format", case_sensitive=False, help="A table, or JSON lines."),
    ] = "csv",
    output: options.Output = None,
    profile: options.Profile = None,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
    recorded_settings: options.RecordedSettings = True,
    jobs: options.Jobs = None,
    force: options.Force = False,
) -> None:
    """Write a table of measures, with a row for each trial.

    With --events, it measures the responses to events instead, such as the time to brake.
    """
    process.prepare_for_logs()

    from monitor.cli.output import as_csv
    from monitor.cli.reading import logs_and_outputs
    from monitor.cli.writing import MEASURES
    from monitor.measures.api import tabulate

    logs, outputs = logs_and_outputs(
        files,
        [(output, MEASURES)],
        force=force,
        config=config,
        profile=profile,
        join=join,
        continued=continued,
        labels=labels,
        trials=trials,
        recorded_settings=recorded_settings,
    )
    header, rows = tabulate(logs, events=events, between=between, jobs=jobs)
    if logs.summary.read:
        lines = [as_csv(header, rows)] if form == "csv" else [f"{json.dumps(it)}\n" for it in rows]
        if output:
            outputs.write(output, lines)
        else:  # UTF-8, which R and pandas expect, whatever the console's code page
            sys.stdout.buffer.writelines(line.encode(errors="replace") for line in lines)
    logs.summary.conclude()
