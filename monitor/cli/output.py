"""States and alerts as JSON Lines or CSV."""

import csv
import sys
from collections.abc import Callable, Iterable

from monitor.alerts.messages import Alert, State
from monitor.scoring.table import NAMES

_STATE_COLUMNS = (
    *("vehicle", "t", "hprs", "hprs_window", "mode", *NAMES),
    *("hprs_min", "hprs_max", "hep_min", "hep_max", "alerts", "status", "driver"),
)


def spreadsheet_safe(cells: Iterable[object]) -> list[object]:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers stay numbers."""
    return [
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        else cell
        for cell in cells
    ]


def json_writer() -> Callable[[State | Alert], object]:
    return lambda message: sys.stdout.write(message.model_dump_json() + "\n")


def csv_writer(*, alerts: bool) -> Callable[[State | Alert], object]:
    """Writes the header at once, so that a drive without alerts still gives a table."""
    models: list[type[Alert]] = [Alert, *Alert.__subclasses__()]
    alert_fields = (name for model in models for name in model.model_fields)
    names = [name for name in dict.fromkeys(alert_fields) if name != "sent_at"]
    alert_columns = sorted(names, key=lambda name: name == "causes")  # released columns stay put
    columns = alert_columns if alerts else _STATE_COLUMNS
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(columns)

    def write(message: State | Alert) -> None:
        row = dict(message)
        if isinstance(message, State):
            row |= row["conditions"]
            row["hprs_min"], row["hprs_max"] = message.hprs_range
            row["hep_min"], row["hep_max"] = message.hep
            row["alerts"] = " ".join(message.alerts)
        else:
            row["causes"] = " ".join(row.get("causes", ()))
            row["reasons"] = "; ".join(
                f"{reason.condition} {reason.value} (limit {reason.limit})"
                for reason in message.reasons
            )
        table.writerow(spreadsheet_safe(row.get(name) for name in columns))

    return write
