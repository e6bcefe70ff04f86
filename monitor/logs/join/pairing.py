"""Pairs a log with its own second log, by a pattern of labels like {participant}/gaze.csv."""

import glob
import os
import re
import tempfile
from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from monitor.containers.table import runs
from monitor.errors import InputError, quoted
from monitor.logs.file import Layout, LogFile, Unscored
from monitor.logs.join import second_log
from monitor.logs.join.joining import Join
from monitor.logs.join.match import Match
from monitor.readings import Item, Note, Notice, Readings

_LABEL = re.compile(r"\{\s*([^{}/]+?)\s*\}")


def is_pattern(path: str) -> bool:
    """A file that really has braces in its name is just that file."""
    return bool(_LABEL.search(path)) and not os.path.exists(path)  # noqa: PTH110, it never raises


def could_name(pattern: str, path: Path) -> bool:
    """Whether some labels would make the pattern name this file."""
    shape = "*".join(map(glob.escape, _LABEL.split(pattern)[::2]))
    return is_pattern(pattern) and path.absolute().match(re.sub(r"^(\.\./)+|(?<=\*)\*+", "", shape))


def filled(pattern: str, labels: Mapping[str, str]) -> str | None:
    """None if a label is missing."""
    if all(labels.get(it) for it in _LABEL.findall(pattern)):
        return _LABEL.sub(lambda it: labels[it[1]], pattern)
    return None


@dataclass(frozen=True)
class Pattern:
    text: str
    folder: Path
    """For the rows of the second logs. Whoever made it removes it."""
    is_shared: bool
    """Whether another log may be paired with the same file."""


class PairedJoin:
    """Of one log. A second log is loaded when the first sample with its labels comes."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._names = _LABEL.findall(pattern.text)
        self._joins: dict[str, Join | None] = {}
        """By path. None for one that cannot be read."""
        self._labels: dict[str, dict[str, str]] = {}
        """Each vehicle's latest."""

    def joined(
        self, items: Iterable[Item], file: LogFile, of_path: dict[str, str]
    ) -> Iterator[Item]:
        current: dict[str, tuple[dict[str, str] | None, Join | None]] = {}
        started, is_paired = None, False
        for item in items:
            if isinstance(item, Readings):
                vehicle = item.vehicle
                for labels, run in runs([it.labels for it in item.samples]):
                    known = current.get(vehicle)
                    if known is None or (labels is not None and labels != known[0]):
                        own = self._labels.get(vehicle, {}) | (labels or {})
                        self._labels[vehicle], join = own, None
                        if filled(self._pattern.text, own | of_path):
                            is_paired = True
                            if join := (yield from self._join_for(file, own | of_path)):
                                join.start_at(started)
                        known = current[vehicle] = labels, join
                    if known[1]:
                        item.samples[run] = known[1].join(vehicle, item.samples[run])
                    yield from item.part(run.start, run.stop)
                continue
            if isinstance(item, Unscored):
                if (known := current.get(item.vehicle)) and known[1]:
                    known[1].label(item.vehicle, item.sample)
            elif isinstance(item, Layout):
                started = item.started
            yield item
        if current and not is_paired:
            labels = self._labels[next(iter(current))] | of_path
            lacking = next(it for it in self._names if not labels.get(it))
            why = (
                f"{file.path} has no label {quoted(lacking)} for --join {self._pattern.text}; "
                "give it with --labels, or in a column"
            )
            yield Note(file.path, "unreadable", why, about="join")

    def matches(self) -> list[Match]:
        """Once the log is over."""
        joins = [it for it in self._joins.values() if it]
        for join in joins:
            join.log.store.unlink()
        return [match for join in joins for match in join.matches()]

    def _join_for(
        self, file: LogFile, labels: dict[str, str]
    ) -> Generator[Notice, None, Join | None]:
        name = filled(self._pattern.text, labels) or ""
        path = _found(name, file.path)
        if (key := path or name) not in self._joins:
            self._joins[key] = None
            try:
                for it in self._names:  # a log's cells must not lead out of the pattern's folders
                    if labels[it] == ".." or re.search(r"[/\\]", labels[it]):
                        raise InputError(f"its {it}, {quoted(labels[it])}, is no name of a file")
                if path is None:
                    raise InputError(f"there is no file {name}")
                handle, store = tempfile.mkstemp(dir=self._pattern.folder)
                os.close(handle)
                second = LogFile.at(path, file.settings, file.profile)
                log = yield from second_log.load(second, Path(store))
            except (InputError, OSError) as error:
                why = f"{file.path} has no second log: {error}"
                yield Note(file.path, "unreadable", why, about="join")
            else:
                is_own = not self._pattern.is_shared
                self._joins[key] = Join(log, file.settings, takes_early=is_own)
        return self._joins[key]


def _found(name: str, log: str) -> str | None:
    """Near the log, so that data/P1/drive.csv finds P1/gaze.csv; else in the working folder."""
    near = Path(log).parents[: len(Path(name).parts)]
    places = (str(folder / name) for folder in (*near, Path()))
    return next(filter(os.path.exists, places), None)
