"""States and alerts as JSON Lines or CSV."""

import contextlib
import csv
import json
import sys
import tempfile
from collections.abc import Callable, Iterable
from typing import IO, TYPE_CHECKING, Any

from pydantic_core import to_json

from monitor.alerts.messages import Alert, State
from monitor.errors import quoted
from monitor.scoring.table import NAMES

if TYPE_CHECKING:
    from monitor.sources.reader import Reader
    from monitor.sources.scorer import Scorer

Labels = dict[str, str] | None
Write = Callable[[Any, Labels], None]
"""Takes a state or an alert."""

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


def json_writer() -> Write:
    def write(message: State | Alert, labels: Labels) -> None:
        text = message.model_dump_json()
        if labels:
            text = f'{text[:-1]},"labels":{to_json(labels).decode()}}}'
        sys.stdout.write(text + "\n")

    return write


def state_writer() -> Write:
    _write_row(_STATE_COLUMNS)

    def write(state: State, _: Labels) -> None:
        row = dict(state)
        row |= row["conditions"]
        row["hprs_min"], row["hprs_max"] = state.hprs_range
        row["hep_min"], row["hep_max"] = state.hep
        row["alerts"] = " ".join(state.alerts)
        table.writerow(spreadsheet_safe(row.get(name) for name in _STATE_COLUMNS))

    table = csv.writer(sys.stdout, lineterminator="\n")
    return write


def _write_row(cells: Iterable[object]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerow(spreadsheet_safe(cells))


class _AlertTable:
    """CSV with a last column for each label. Rows wait in a file until all labels are known."""

    def __init__(self, waiting: IO[str]) -> None:
        models: list[type[Alert]] = [Alert, *Alert.__subclasses__()]
        fields = (name for model in models for name in model.model_fields)
        names = [name for name in dict.fromkeys(fields) if name != "sent_at"]
        self._columns = sorted(names, key=lambda name: name == "causes")  # released ones stay put
        self._labels: dict[str, bool] = {}
        """Whether each has a column."""
        self._waiting: IO[str] | None = waiting

    def expect(self, labels: Labels) -> None:
        """Labels get a column even if no alert has them."""
        for name in labels or ():
            if name not in self._labels:
                self._labels[name] = self._waiting is not None
                if self._waiting is None:
                    why = "came after the header; --format jsonl keeps it"
                    print(f"hprs: the label {quoted(name)} {why}", file=sys.stderr)

    def write(self, alert: Alert, labels: Labels) -> None:
        row = dict(alert)
        row["causes"] = " ".join(row.get("causes", ()))
        row["reasons"] = "; ".join(
            f"{reason.condition} {reason.value} (limit {reason.limit})" for reason in alert.reasons
        )
        cells = [row.get(name) for name in self._columns]
        if self._waiting is None:
            self._row(cells, labels or {})
        else:
            self._waiting.write(json.dumps([cells, labels or {}], default=str) + "\n")

    def release(self) -> None:
        """Write the header and what has waited. Later rows go out at once."""
        waiting, self._waiting = self._waiting, None
        if waiting is not None:
            header = list(self._columns)
            for name in self._labels:
                while name in header:
                    name = f"label_{name}"
                header.append(name)
            _write_row(header)
            waiting.seek(0)
            for line in waiting:
                self._row(*json.loads(line))

    def _row(self, cells: list[object], labels: dict[str, str]) -> None:
        _write_row([*cells, *(labels.get(name) for name, shown in self._labels.items() if shown)])


def print_alerts(reader: "Reader", scorer: "Scorer", *, as_csv: bool, piped: bool) -> None:
    """All events of an episode have the labels under which it was raised."""
    raised_under: dict[str, Labels] = {}

    def tell(alerts: Iterable[Alert], now: Labels) -> None:
        for alert in alerts:
            write(alert, raised_under.setdefault(alert.id, now))
            if not alert.active:
                del raised_under[alert.id]

    with contextlib.ExitStack() as stack:
        table, write = None, json_writer()
        if as_csv:
            table = _AlertTable(stack.enter_context(tempfile.SpooledTemporaryFile(1 << 22, "w+")))
            write = table.write
            stack.callback(table.release)
        for vehicle, alerts in reader.scored(scorer):
            if table:
                table.expect(vehicle.held.labels)
                if piped:
                    table.release()
            if alerts:
                tell(alerts, vehicle.held.labels)
            if piped:
                sys.stdout.flush()
        tell(scorer.end_drives(), None)
