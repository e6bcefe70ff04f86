"""Gives each sample the labels of its file's path, and those that its empty cells keep."""

from collections.abc import Iterable, Iterator

from monitor.containers.table import runs
from monitor.errors import InputError, quoted
from monitor.logs.file import Layout, LogFile, Unscored
from monitor.readings import DriveEnded, Item, Note, Readings
from monitor.telemetry import MAX_LABELS


class Labels:
    """Of one log. Those of a path overrule the file's own."""

    def __init__(self) -> None:
        self._own: dict[str, dict[str, str]] = {}
        self._overruled: set[str] = set()

    def applied(
        self, items: Iterable[Item], file: LogFile, of_path: dict[str, str]
    ) -> Iterator[Item]:
        """Raises InputError if they are too many."""
        columns: frozenset[str] = frozenset()
        whole: dict[str, dict[str, str]] = {}  # each vehicle's own, and those of the path

        def notes_on(vehicle: str, given: dict[str, str] | None) -> Iterator[Note]:
            if vehicle not in whole or (given is not None and given != self._own.get(vehicle)):
                yield from self._take(file, vehicle, given, columns, of_path)
                whole[vehicle] = of_path | self._own[vehicle] | of_path
                if (count := len(whole[vehicle])) > MAX_LABELS:
                    raise InputError(f"{file.path} has {count} labels; the limit is {MAX_LABELS}")

        for item in items:
            if isinstance(item, Readings) and (of_path or columns):
                for given, run in runs([it.labels for it in item.samples]):
                    yield from notes_on(item.vehicle, given)
                    if (labels := whole[item.vehicle]) != (given or {}):
                        for sample in item.samples[run]:
                            sample.labels = labels
                    yield from item.part(run.start, run.stop)
                continue
            if isinstance(item, Unscored) and (of_path or columns):
                yield from notes_on(item.vehicle, item.sample.labels)
            elif isinstance(item, Layout):
                columns = item.label_columns
            elif isinstance(item, DriveEnded):
                self._own.pop(item.vehicle, None)
                whole.pop(item.vehicle, None)
            yield item

    def _take(
        self,
        file: LogFile,
        vehicle: str,
        given: dict[str, str] | None,
        columns: frozenset[str],
        of_path: dict[str, str],
    ) -> Iterator[Note]:
        own = self._own.setdefault(vehicle, {})
        if given is None or given == own:
            return
        own = self._own[vehicle] = {name: it for name, it in own.items() if name in columns} | given
        for name in sorted(own.keys() & of_path.keys() - self._overruled):
            if own[name] != of_path[name]:
                self._overruled.add(name)
                yield file.doubt(
                    "labels",
                    f"{quoted(name)} is {quoted(own[name])} in the file, "
                    f"but {quoted(of_path[name])} is taken from its path",
                )
