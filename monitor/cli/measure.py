"""hprs measure"""

import csv
import io
import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.cli import options
from monitor.errors import require_extra

_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")


def measure(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Whatever `hprs score` reads.")],
    events: Annotated[
        bool, Option("--events", help="A row for each marker and episode, not for each trial.")
    ] = False,
    between: Annotated[
        tuple[str, str] | None,
        Option(metavar="START END", help="Only from each marker START to the next END."),
    ] = None,
    labels: options.Labels = None,
    form: Annotated[Literal["csv", "jsonl"], Option("--format", case_sensitive=False)] = "csv",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="[default: standard output]")
    ] = None,
    profile: options.Profile = None,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
    recorded_settings: options.RecordedSettings = True,
) -> None:
    """Measure trials, or the responses to events: a table for statistics."""
    require_extra("measures", "numpy")

    from monitor.cli.config import load_settings
    from monitor.cli.reading import Reader
    from monitor.cli.writing import Outputs
    from monitor.measures.api import tabulate

    settings = load_settings(config, profile=profile)
    outputs = Outputs(output, inputs=[*files, *(join or ()), config], settings=settings)
    reader = Reader(
        files,
        settings,
        join=join,
        continued=continued,
        labels=labels,
        recorded_settings=recorded_settings,
    )
    header, rows = tabulate(reader, settings, events=events, between=between, say=_say)
    if reader.read:
        lines = [_as_csv(header, rows)] if form == "csv" else [f"{json.dumps(it)}\n" for it in rows]
        if output:
            outputs.write(output, lines)
        else:  # UTF-8, which R and pandas expect, whatever the console's code page
            sys.stdout.buffer.writelines(line.encode(errors="replace") for line in lines)
    reader.conclude()


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _as_csv(header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_safe(header))
    table.writerows(_safe(row.values()) for row in rows)
    return text.getvalue()


def _safe(cells: Iterable[object]) -> list[object]:
    """A label like -5 is no formula, and an apostrophe would spoil it for statistics."""
    from monitor.cli.output import spreadsheet_safe

    return [
        cell if isinstance(cell, str) and _NUMBER.fullmatch(cell) else spreadsheet_safe([cell])[0]
        for cell in cells
    ]
