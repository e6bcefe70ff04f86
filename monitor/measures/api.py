"""From files to rows, for `hprs measure` and the library alike."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from monitor.errors import InputError, nearest, quoted, require_extra
from monitor.settings import Settings
from monitor.sources.reader import Reader
from monitor.sources.scorer import Scorer

if TYPE_CHECKING:
    from monitor.measures.trial import Trial

_Path = str | os.PathLike[str]


def measure(
    files: _Path | Iterable[_Path],
    *,
    events: bool = False,
    between: tuple[str, str] | None = None,
    labels: str | None = None,
    profile: _Path | None = None,
    settings: Settings | None = None,
    join: _Path | Iterable[_Path] = (),
    continued: bool = False,
    recorded_settings: bool = True,
) -> list[dict[str, Any]]:
    """The rows of `hprs measure`, with None for an empty cell.

    What the command prints about the input comes as warnings. Raises InputError where it exits 2.
    """
    require_extra("measures", "numpy")
    if between is not None and (isinstance(between, str) or len(between) != 2):
        raise InputError("between takes two markers, like ('task on', 'task off')")
    settings = settings or Settings()
    if profile is not None:
        settings = settings.model_copy(update={"profile": os.fspath(profile)})
    said: list[str] = []
    try:
        reader = Reader(
            _paths(files),
            settings,
            say=said.append,
            join=_paths(join),
            continued=continued,
            labels=labels,
            recorded_settings=recorded_settings,
        )
        _, rows = tabulate(reader, settings, events=events, between=between, say=said.append)
        reader.conclude()
    finally:
        for text in said:
            warnings.warn(text, stacklevel=2)
    return rows


def _paths(given: _Path | Iterable[_Path]) -> list[str]:
    return [os.fspath(it) for it in ([given] if isinstance(given, str | os.PathLike) else given)]


def tabulate(
    reader: Reader,
    settings: Settings,
    *,
    events: bool,
    between: Sequence[str] | None,
    say: Callable[[str], None],
) -> tuple[list[str], list[dict[str, Any]]]:
    """The header and the rows."""
    from monitor.measures import table
    from monitor.measures.collect import collect
    from monitor.measures.trial import trials_of

    trials = (it for columns in collect(reader, Scorer(settings)) for it in trials_of(columns))
    chosen = _stretches(trials, between[0], between[1], say) if between else trials
    if events:
        rows = (row for trial in chosen for row in table.event_rows(trial))
        return table.tidy(rows, table.EVENT_COLUMNS)
    return table.tidy(map(table.trial_row, chosen), table.TRIAL_COLUMNS)


def _stretches(
    trials: Iterable["Trial"], start: str, end: str, say: Callable[[str], None]
) -> Iterator["Trial"]:
    markers: set[str] = set()
    remarks, read, found = [], False, False
    for trial in trials:
        read = True
        markers.update(event.marker for event in trial.events if event.marker)
        part, left_open = trial.between(start, end)
        who = f"{trial.file}: warning: {trial.vehicle}"
        who += "".join(f", {name} {quoted(text)}" for name, text in trial.labels.items())
        if left_open:
            remarks.append(f"{who}: no {quoted(end)} follows the last {quoted(start)}; left out")
        elif part is None:
            remarks.append(f"{who}: no marker {quoted(start)}; left out")
        if part:
            found = True
            yield part
    for name in (start, end):
        if read and name not in markers:
            hint = f"the nearest is {quoted(nearest(name, markers))}" if markers else "none has any"
            raise InputError(f"no trial has the marker {quoted(name)}; {hint}")
    for remark in remarks:
        say(remark)
    if read and not found:
        raise InputError(f"in no trial does {quoted(end)} follow {quoted(start)}")
