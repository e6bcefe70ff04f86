"""Tells the user the notes on some logs as they come, and sums them up."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from monitor.errors import InputError, nearest, quoted
from monitor.logs.file import Layout
from monitor.logs.join.match import Match
from monitor.logs.join.reading import TablesUsed
from monitor.offline.corrections import TrialSeen
from monitor.offline.recorded import Episodes, InForce
from monitor.parsing import Problem
from monitor.readings import Counts, Doubt, Note, Notice
from monitor.settings import Settings

SHOWN_REFUSALS, _SHOWN_REMARKS, _SORTS_OF_PROBLEM = 1000, 5, 100
"""Lines for each sort of problem, and the sorts beyond which unknown fields are not told."""

_Result = TypeVar("_Result")


class Summary:
    def __init__(
        self,
        say: Callable[[str], None],
        *,
        files: int,
        is_only_file: bool,
        shown_refusals: int = SHOWN_REFUSALS,
    ) -> None:
        self.read = self.late = self.skipped = self.dropped = self.refused = 0
        self.unreadable_files = 0
        self.layout: Layout | None = None
        """Of the latest file."""
        self.settings_used: list[Settings] = []
        self.matches: dict[str, Match] = {}
        """For each second log, by its path."""
        self.tables_used: set[int] = set()
        """The numbers of the `[[signals]]` tables that second logs were read with."""
        self.forms: set[str] = set()
        """How the files were saved, in words."""
        self.trials: dict[object, TrialSeen] = {}
        """Each once, if there is a table that corrects them."""
        self._doubts: dict[str, set[Doubt]] = defaultdict(set)
        """By the file that was warned of."""
        self._second_logs: dict[str, set[str]] = defaultdict(set)
        """By a file of the log that they were joined to."""
        self._warnings: list[Note] = []
        self._episodes: list[Episodes] = []
        self._problems: Counter[tuple[str, str | None]] = Counter()
        self._failure: str | None = None
        """Of an only file. It is the last word, so it waits for `conclude`."""
        self.say, self._shown_refusals = say, shown_refusals
        self._files, self._is_only_file = files, is_only_file

    def results(self, items: Iterable[_Result | Notice]) -> Iterator[_Result]:
        """Takes the notices, and gives the rest."""
        for item in items:
            if isinstance(item, Notice):
                self._take(item)
            else:
                yield item
        for match in self.matches.values():
            if match.failure():
                self._doubts[match.log.path].add("join")
            for doubt in match.doubts():
                self._take(Note(match.log.path, "doubt", doubt, about="join"))
        for episodes in self._episodes:
            for note in episodes.mismatch():
                self._take(note)

    def warnings(self, kind: str) -> list[str]:
        """Those of one kind, each with its file's name."""
        return [_short(it) for it in self._warnings if it.kind == kind]

    def doubts(self, files: Sequence[str]) -> set[Doubt]:
        """What these files and their second logs were warned of, once all logs are read."""
        joined = [path for file in files for path in self._second_logs.get(file, ())]
        return {it for file in (*files, *joined) for it in self._doubts.get(file, ())}

    def _take(self, notice: Notice) -> None:
        match notice:
            case Note(problem=Problem() as problem):
                if self._is_shown(problem, refused=notice.kind == "refusal"):
                    self.say(str(notice))
            case Note():
                self._take_note(notice)
            case Counts():
                self.read += notice.read
                self.late += notice.late
                self.skipped += notice.skipped
                self.dropped += notice.dropped
            case Layout():
                self.layout = notice
                self.forms.add(notice.form)
            case TablesUsed():
                self.tables_used |= notice.numbers
            case InForce() if notice.settings not in self.settings_used:
                self.settings_used.append(notice.settings)
            case Episodes():
                self._episodes.append(notice)
            case Match():
                self.matches.setdefault(notice.log.path, Match(notice.log)).add(notice)
                if self.layout:  # a match comes at its log's end
                    self._second_logs[self.layout.file].add(notice.log.path)
            case TrialSeen():
                self.trials[notice.file, notice.vehicle, frozenset(notice.labels.items())] = notice

    def _is_shown(self, problem: Problem, *, refused: bool) -> bool:
        """Counts it."""
        sort, most = (problem.reason, problem.field), _SHOWN_REMARKS
        self.refused += refused
        self.dropped += problem.reason.startswith("dropped")
        if problem.reason == "unknown_field":
            if len(self._problems) >= _SORTS_OF_PROBLEM:
                return False
            most = 1
        self._problems[sort] += 1
        return self._problems[sort] <= (self._shown_refusals if refused else most)

    def _take_note(self, note: Note) -> None:
        if note.about:
            self._doubts[note.file].add(note.about)
        if note.kind == "mismatch" and _short(note) in self.warnings("mismatch"):
            return  # each file of a run has the same settings
        if note.kind in ("loss", "hole", "mismatch", "discard"):
            self._warnings.append(note)
        self.unreadable_files += note.kind == "unreadable"
        if note.kind == "unreadable" and self._is_only_file:
            self._failure = note.text
        else:
            self.say(str(note))

    def conclude(self, *, strict: bool = False) -> None:
        """Sum up what was not clean. Raises InputError if the reading should count as failed."""
        counts = {
            "refused": self.refused,
            "late": self.late,
            "values or objects dropped": self.dropped,
        }
        if any(counts.values()):
            faults = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
            self.say(f"{self.read - self.late:,} samples taken; {faults}")
        if self._failure:
            raise InputError(self._failure)
        if self.unreadable_files:
            raise InputError(
                f"{self.unreadable_files} of {self._files} files could not be read whole"
            )
        if not self.read:
            why = "there was no sample to use"
            if self.skipped:
                why += ": no row has a speed"
            elif any(reason == "missing_field" for reason, _ in self._problems):
                why += "; `hprs check FILE --write-profile my.toml` helps to name the fields"
            raise InputError(why)
        if failures := [it for match in self.matches.values() if (it := match.failure())]:
            raise InputError("\n".join(failures))
        if strict and self.refused:
            raise InputError("samples were refused, and --strict allows none")
        if strict and (self.warnings("hole") or self.warnings("loss")):
            raise InputError("part of the input went unscored, and --strict does not allow that")


def no_such_marker(holder: str, marker: str, markers: Collection[str]) -> InputError:
    """For a marker that an option names, and that no log or trial has."""
    hint = f"the nearest is {quoted(nearest(marker, markers))}" if markers else "none has any"
    return InputError(f"no {holder} has the marker {quoted(marker)}; {hint}")


def _short(note: Note) -> str:
    return f"{Path(note.file).name}: {note.text}"
