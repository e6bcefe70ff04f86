"""From files to rows, for `hprs measure` and the library alike."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from monitor.errors import InputError, quoted
from monitor.offline.batch import Batch
from monitor.offline.inputs import Log
from monitor.offline.summary import no_such_marker
from monitor.readings import Notice
from monitor.settings import Settings

if TYPE_CHECKING:
    from monitor.measures.table import Row

_Path = str | os.PathLike[str]


def measure(
    files: _Path | Iterable[_Path],
    *,
    events: bool = False,
    between: tuple[str, str] | None = None,
    labels: str | None = None,
    trials: _Path | None = None,
    profile: _Path | None = None,
    settings: Settings | None = None,
    join: _Path | Iterable[_Path] = (),
    continued: bool = False,
    recorded_settings: bool = True,
    jobs: int | None = 1,
) -> list[dict[str, Any]]:
    """The rows of `hprs measure`, with None for an empty cell.

    What the command prints about the input comes as warnings. Raises InputError where it exits 2.
    `jobs` is the most processes, or None for the command's default. With more than one, a script
    must keep its work under `if __name__ == "__main__":`.
    """
    if between is not None and (isinstance(between, str) or len(between) != 2):
        raise InputError("between takes two markers, like ('task on', 'task off')")
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs is {quoted(jobs)}, not a count of processes or None")
    settings = settings or Settings()
    if profile is not None:
        settings = settings.model_copy(update={"profile": os.fspath(profile)})
    said: list[str] = []
    try:
        logs = Batch(
            _paths(files),
            settings,
            say=said.append,
            join=_paths(join),
            continued=continued,
            labels=labels,
            trials=None if trials is None else os.fspath(trials),
            recorded_settings=recorded_settings,
        )
        _, rows = tabulate(logs, events=events, between=between, jobs=jobs)
        logs.summary.conclude()
    finally:
        for text in said:
            warnings.warn(text, stacklevel=2)
    return rows


def _paths(given: _Path | Iterable[_Path]) -> list[str]:
    return [os.fspath(it) for it in ([given] if isinstance(given, str | os.PathLike) else given)]


def tabulate(
    logs: Batch, *, events: bool, between: Sequence[str] | None, jobs: int | None
) -> tuple[list[str], list[dict[str, Any]]]:
    """The header and the rows."""
    from monitor.measures import table

    work = partial(_measured, events=events, between=between)
    with logs.each(work, jobs, row_bytes=table.ROW_BYTES) as results:
        trials = list(results)
    if between and trials:
        _check_between(trials, between[0], between[1], logs.summary.say)
    rows = (row.with_doubts(logs.doubts(it.files)) for it in trials for row in it.rows or ())
    return table.header_and_rows(rows, table.EVENT_COLUMNS if events else table.TRIAL_COLUMNS)


class _Measured(NamedTuple):
    """One trial."""

    rows: list["Row"] | None
    """None if no part of it lies between the markers."""
    markers: set[str]
    remark: str | None
    files: Sequence[str]
    """Of its log."""


def _measured(
    log: Log, *, events: bool, between: Sequence[str] | None
) -> Iterator[_Measured | Notice]:
    from monitor.measures.corrected import collect_corrected, trial_name
    from monitor.measures.table import event_rows, trial_row

    for item in collect_corrected(log):
        if isinstance(item, Notice):
            yield item
            continue
        for trial in item.trials():
            part, left_open = trial.between(between[0], between[1]) if between else (trial, False)
            rows = remark = None
            if part:
                rows = list(event_rows(part)) if events else [trial_row(part)]
            if between and (left_open or part is None):
                start, end = map(quoted, between)
                who = trial_name(trial.vehicle, trial.labels)
                why = f"no {end} follows the last {start}" if left_open else f"no marker {start}"
                remark = f"{trial.file}: warning: {who}: {why}; left out"
            markers = {it.marker for it in trial.events if it.marker}
            yield _Measured(rows, markers, remark, log.files)


def _check_between(
    trials: Sequence[_Measured], start: str, end: str, say: Callable[[str], None]
) -> None:
    markers = {marker for trial in trials for marker in trial.markers}
    for name in (start, end):
        if name not in markers:
            raise no_such_marker("trial", name, markers)
    for trial in trials:
        if trial.remark:
            say(trial.remark)
    if all(trial.rows is None for trial in trials):
        raise InputError(f"in no trial does {quoted(end)} follow {quoted(start)}")
