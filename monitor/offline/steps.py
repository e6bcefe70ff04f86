"""A log's way from its files to the samples that are scored. Each step takes the one before."""

from collections.abc import Iterable, Iterator

from monitor.errors import InputError
from monitor.logs.checks.sentinels import RowsBefore, without_sentinels
from monitor.logs.checks.units import with_doubts
from monitor.logs.file import LogFile
from monitor.logs.join.joining import Join
from monitor.logs.join.pairing import PairedJoin, Pattern
from monitor.logs.labels import Labels
from monitor.logs.markers import Markers
from monitor.logs.reading import read_file
from monitor.logs.stamps import spread
from monitor.offline.inputs import Log, files_of
from monitor.offline.recorded import with_settings
from monitor.readings import Item, Note, Readings
from monitor.streams import is_regular_file

_GATHERED = 128


def read_log(log: Log) -> Iterator[Item]:
    """Each usable sample, and the notices. A file that breaks off does not stop the others."""
    rows_before: RowsBefore = {}
    markers, labels, clock = Markers(log.settings), Labels(), log.profile.fields.get("t")
    joins = [
        PairedJoin(it) if isinstance(it, Pattern) else Join(it, log.settings)
        for it in log.second_logs
    ]
    for path in log.files:
        file = LogFile.at(path, log.settings, log.profile, log.on_progress)
        path_labels = log.labels.get(path, {})
        items = _until_unreadable(with_settings(_read(file), log, path), path)
        if clock and clock.spread:
            items = spread(items)
        if is_regular_file(path):  # whoever feeds a pipe may be waiting for each answer
            items = _gathered(items)
        items = without_sentinels(items, file, rows_before)
        items = markers.placed(items, file, path_labels)
        for join in joins:
            if isinstance(join, PairedJoin):
                items = join.joined(items, file, path_labels)
            else:
                items = join.joined(items)
        items = _until_unreadable(labels.applied(items, file, path_labels), path)
        yield from with_doubts(items, file)
    yield from markers.left_over(log.files[-1])
    yield from (match for join in joins for match in join.matches())


def _gathered(items: Iterator[Item]) -> Iterator[Item]:
    """The same items, but samples that came one by one go together. Each step then costs less."""
    gathered: list[Item] = []
    count = 0
    for item in items:
        last = gathered[-1] if gathered else None
        count += len(item.samples) if isinstance(item, Readings) else 1
        if (
            isinstance(item, Readings)
            and isinstance(last, Readings)
            and item.vehicle == last.vehicle
            and not item.earlier_markers
        ):
            last.lines += item.lines
            last.samples += item.samples
        else:
            gathered.append(item)
        if count >= _GATHERED:
            yield from gathered
            gathered, count = [], 0
    yield from gathered


def _read(file: LogFile) -> Iterator[Item]:
    yield file.layout
    files_of(file.path)  # refuses a directory without recordings
    yield from read_file(file)


def _until_unreadable(items: Iterable[Item], path: str) -> Iterator[Item]:
    try:
        yield from items
    except InputError as error:
        yield Note(path, "unreadable", str(error), about="unreadable")
