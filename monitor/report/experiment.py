"""An experiment's trials as they are read: their measures, and the responses to their markers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

from monitor.measures.corrected import Corrected, collect_corrected
from monitor.measures.responses import RESPONSES
from monitor.measures.table import MEASURES, ROW_BYTES, Row, event_rows, trial_row
from monitor.offline.batch import Batch
from monitor.offline.inputs import Log
from monitor.readings import Notice
from monitor.report.comparison import Comparison, Labels
from monitor.report.epochs import Epoch, epochs_of
from monitor.report.totals import Totals

_SAMPLE_BYTES = 140
"""The memory that each sample of a log takes while it is summed up."""
_MOST_MARKERS = 12
_LEADING = ("sdlp", "reversals_per_min", "eyes_off_percent", "mean_speed", "sd_speed", "mean_hprs")
_LAST = ("distance", "seconds", "drives", "gaze_known_percent")


class Experiment:
    def __init__(self) -> None:
        self.trials: list[Row] = []
        self._markers: dict[str, list[Row]] = defaultdict(list)
        self._epochs: dict[str, list[tuple[Labels, Epoch]]] = defaultdict(list)

    def add(self, vehicle: Corrected) -> None:
        for trial in vehicle.trials():
            self.trials.append(trial_row(trial))
            for row in event_rows(trial) if any(it.marker for it in trial.events) else ():
                if marker := row.cells["marker"]:
                    self._markers[str(marker)].append(row)
            for epoch in epochs_of(trial, vehicle.columns.samples):
                self._epochs[epoch.marker].append((trial.labels, epoch))

    def merge(self, later: "Experiment") -> None:
        self.trials += later.trials
        for marker, rows in later._markers.items():
            self._markers[marker] += rows
            self._epochs[marker] += later._epochs[marker]

    def compared(self, *by: str) -> Comparison:
        """The measures that labs most often report come first."""
        comparison = Comparison(by, [row.labels for row in self.trials])
        comparison.doubts.update(
            it for row in self.trials for it in str(row.cells.get("doubts") or "").split()
        )
        named = {measure.name: measure for measure in MEASURES}
        for name in (*_LEADING, *(it for it in named if it not in _LEADING + _LAST), *_LAST):
            comparison.add(name, named[name].unit, named[name].meaning, _values(self.trials, name))
        commonest = sorted(self._markers, key=lambda it: -len(self._markers[it]))
        comparison.markers_left_out = len(commonest[_MOST_MARKERS:])
        for marker in commonest[:_MOST_MARKERS]:
            comparison.add_epochs(marker, self._epochs[marker])
            for name in (response.__name__ for response in RESPONSES):
                rows, meaning = self._markers[marker], f"Time {name.replace('_', ' ')}"
                notes = [(row.labels, row.cells[f"{name}_note"]) for row in rows]
                comparison.add(name, "s", meaning, _values(rows, name), marker, notes)
        return comparison


def read_for_report(
    logs: Batch, jobs: int | None, *, charts: int, measure: bool
) -> tuple[Totals, Experiment]:
    """What a report shows. Without `measure`, it has no trials."""
    totals, experiment = Totals(charts=charts), Experiment()
    files: list[tuple[str, ...]] = []  # of each trial's log
    task = partial(_of_log, charts=charts, measure=measure)
    with logs.each(task, jobs, row_bytes=ROW_BYTES if measure else _SAMPLE_BYTES) as results:
        for log, (its_totals, its_trials) in zip(logs.logs, results, strict=True):
            _prepare_page()
            totals.merge(its_totals)
            experiment.merge(its_trials)
            files += [log.files] * len(its_trials.trials)
    experiment.trials = [*map(Row.with_doubts, experiment.trials, map(logs.doubts, files))]
    return totals, experiment


def _prepare_page() -> None:
    """While workers read the later logs. Any sooner, and each of them would hold it too."""
    from monitor.report.page import template

    template()


def _of_log(
    log: Log, *, charts: int, measure: bool
) -> Iterator[tuple[Totals, Experiment] | Notice]:
    vehicles, experiment = [], Experiment()
    for item in collect_corrected(log):
        if isinstance(item, Notice):
            yield item
        else:
            if columns := item.without_excluded():
                vehicles.append(columns)
            if measure:
                experiment.add(item)
    yield Totals(vehicles, charts=charts), experiment


def _values(rows: Iterable[Row], name: str) -> Iterator[tuple[Labels, float | None]]:
    for row in rows:
        cell = row.cells.get(name)
        yield row.labels, None if cell is None else float(cell)
