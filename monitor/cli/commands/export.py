"""hprs export"""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from monitor.cli import options, process
from monitor.errors import InputError, require_extra

_BY_SUFFIX = {".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}
_LONGEST_WINDOW = 86_400


def export(
    files: options.Files,
    output: options.Output = None,
    form: Annotated[
        Literal["csv", "jsonl", "parquet"] | None,
        Option(
            "--format",
            case_sensitive=False,
            help="[default: by the output's extension, or else csv]",
        ),
    ] = None,
    around: Annotated[
        tuple[str, float, float] | None,
        Option(
            metavar="MARKER BEFORE AFTER",
            help="Keep only the samples from BEFORE seconds before each MARKER to AFTER after it.",
        ),
    ] = None,
    labels: options.Labels = None,
    trials: options.Trials = None,
    profile: options.Profile = None,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
    recorded_settings: options.RecordedSettings = True,
    jobs: options.Jobs = None,
    force: options.Force = False,
) -> None:
    """Write the scored samples as a table for pandas or R.

    Each row is one sample, in SI units.
    """
    process.prepare_for_logs()

    from monitor.cli.reading import logs_and_outputs
    from monitor.cli.writing import EXPORT
    from monitor.export.rows import Around, rows_of
    from monitor.export.table import table_of
    from monitor.export.writers import WRITERS
    from monitor.offline.summary import no_such_marker

    write = WRITERS[_format_for(output, form)]
    if around and not all(0 <= it <= _LONGEST_WINDOW for it in around[1:]):
        why = f"BEFORE and AFTER are seconds from 0 to {_LONGEST_WINDOW:,}"
        raise InputError(f"{why}, as in --around 'lead brakes' 2 8")
    logs, outputs = logs_and_outputs(
        files,
        [(output, EXPORT)],
        force=force,
        config=config,
        profile=profile,
        join=join,
        continued=continued,
        labels=labels,
        trials=trials,
        recorded_settings=recorded_settings,
    )
    task = partial(rows_of, around=Around(*around) if around else None)
    with logs.each(task, jobs) as blocks, table_of(blocks, has_events=bool(around)) as table:
        if logs.summary.read and around and not table.events:
            raise no_such_marker("log", around[0], table.markers)
        if logs.summary.read and output:
            with outputs.open(output) as file:
                write(table, file)
        elif logs.summary.read:
            write(table, sys.stdout.buffer)
    logs.summary.conclude()


def _format_for(output: Path | None, form: str | None) -> str:
    """Refuses, before any work, what could not be written."""
    suffix = output.suffix.lower() if output else ""
    if suffix in (".gz", ".zip", ".xlsx", ".xls"):
        raise InputError(f"cannot write {output}: an export is .csv, .jsonl or .parquet")
    form = form or _BY_SUFFIX.get(suffix, "csv")
    if form == "parquet":
        if not output and sys.stdout.isatty():
            raise InputError("Parquet is binary; name a file with -o")
        require_extra("parquet", "pyarrow")
    return form
