"""hprs score"""

import sys
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.cli import options


def score(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Logs, tables or recordings, .gz too; - is stdin."),
    ],
    profile: options.Profile = None,
    alerts: Annotated[bool, Option("--alerts", help="Print the alerts, not the states.")] = False,
    output: Annotated[Literal["jsonl", "csv"], Option("--format", case_sensitive=False)] = "jsonl",
    strict: Annotated[bool, Option("--strict", help="Exit 2 unless all is scored.")] = False,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
    labels: options.Labels = None,
    recorded_settings: options.RecordedSettings = False,
) -> None:
    """Score files offline: a state for every sample, or the alerts."""
    from monitor.cli.config import load_settings
    from monitor.cli.output import json_writer, print_alerts, state_writer
    from monitor.cli.reading import Reader
    from monitor.sources.scorer import Scorer

    settings = load_settings(config, profile=profile)
    reader = Reader(
        files,
        settings,
        join=join,
        continued=continued,
        labels=labels,
        recorded_settings=recorded_settings,
        progress=not sys.stdout.isatty(),
    )
    scorer = Scorer(settings)
    piped = "-" in files  # whoever feeds us may be waiting for the answer
    if alerts:
        print_alerts(reader, scorer, as_csv=output == "csv", piped=piped)
    else:
        write = state_writer() if output == "csv" else json_writer()
        for vehicle, _ in reader.scored(scorer):
            write(vehicle.state(), None)
            if piped:
                sys.stdout.flush()
    reader.conclude(strict=strict)
