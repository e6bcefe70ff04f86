"""The one way in which a command writes a file: never over a file that is not its own."""

import contextlib
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from monitor.errors import InputError
from monitor.logs.formats.export import PARQUET_MARK
from monitor.logs.join.pairing import could_name
from monitor.logs.reading import is_recording
from monitor.offline.inputs import files_of
from monitor.settings import Settings

_Identity = tuple[int, int] | str
_HEAD = 1 << 16


class OutputKind(NamedTuple):
    """A kind of output, and how a file of that kind begins, whichever release wrote it."""

    name: str
    start: str | None
    """A regular expression. None if no earlier file may be replaced, since users edit them."""
    footer: bytes | None = None
    """What such a file has near its end, if it is Parquet."""


def _names(*names: str) -> str:
    """Columns of a CSV header, also as a spreadsheet or R saves it again."""
    return "[,;]".join(f'"?{name}"?' for name in names)


MEASURES = OutputKind(
    "a table of measures",
    # Labels come between the vehicle and the columns for trials, or for events.
    _names("file", "vehicle")
    + f"[^\\n]*[,;]({_names('start', 'seconds', 'distance')}|{_names('t', 'trial_seconds')})"
    + r'|\{"file": [^\n]*"(mean_hprs|trial_seconds)": ',
)
EXPORT = OutputKind(
    "an export",
    # A log may begin alike, so the last columns must be ours too, with none of the user's after.
    _names("file", "vehicle")
    + f"[^\\n]*[,;]{_names('hprs', 'mode', 'warning')}[^\\n]*[,;]"
    + f"{_names('(new_drive|since_event)')}\\r?\\n"
    + r'|\{"file": [^\n]*"hprs": [^\n]*"(new_drive|since_event)": [-+.\de]+\}\r?\n',
    footer=PARQUET_MARK.encode(),
)
MODES = OutputKind(
    "a report's table", _names("drive", "vehicle", "file", "start", "seconds", "samples")
)
REPORT = OutputKind("a report", r"(?s)\s*<!doctype html>.*HPRS report</title>")
SCHEMA = OutputKind("a schema", r'\{\s*"(\$schema|asyncapi)":')
CHART = OutputKind("a chart", r"(?s).PNG\r\n|%PDF-|(<\?xml.{0,400})?<svg")
PROFILE = OutputKind("a profile", None)


class Outputs:
    """The files that a command will write. Make it before the work, so that it refuses at once.

    A file that exists is replaced only if it is empty or of the same kind, or with `force`.
    Not even that replaces an input or a recording.

    `inputs` are all that the command line names, with the settings file. The files that
    `settings` name count as well. Any path that is None is passed over.
    """

    def __init__(
        self,
        *files: tuple[Path | None, OutputKind],
        force: bool,
        inputs: Iterable[str | Path | None],
        settings: Settings | None = None,
    ) -> None:
        self._kinds, self._force = {path: kind for path, kind in files if path}, force
        given = [*inputs, *(_named_in(settings) if settings else ())]
        self._inputs = [str(it) for it in given if it]
        taken = {it: "an input" for name in given if name for it in _read_for(str(name))}
        for path in (path for path, _ in files if path):
            with _write_errors(path):
                _check_place(path)
                if path.exists() and not path.is_file():
                    continue  # a pipe or a device, such as /dev/stdout, has nothing to lose
                _check_no_recording(path)
                if (identity := _identity(path)) in taken:
                    raise InputError(f"cannot write {path}: it is also {taken[identity]}")
                taken[identity] = "another output"
                self._check_kind(path)

    def _check_kind(self, path: Path) -> None:
        is_paired = any(could_name(it, path) for it in self._inputs)
        if (self._force and not is_paired) or not path.is_file():
            return
        with path.open("rb") as file:
            head = file.read(_HEAD).decode("utf-8-sig", errors="replace")
            file.seek(max(path.stat().st_size - _HEAD, 0))
            tail = file.read(_HEAD)
        name, start, footer = self._kinds[path]
        if footer and head.startswith("PAR1") and footer in tail:
            return
        if head and not (start and re.match(start, head)):
            if is_paired:
                raise InputError(f"cannot write {path}: it fits the pattern of --join")
            why = f"it exists already, and is not {name}" if start else "it exists already"
            raise InputError(f"cannot write {path}: {why}. Name another file, or add --force")

    @contextlib.contextmanager
    def open(self, path: Path) -> Iterator[BinaryIO]:
        if path not in self._kinds:
            raise LookupError(f"{path} was not declared as an output")
        with _write_errors(path):
            _check_no_recording(path)  # again, as the work may have taken hours
            self._check_kind(path)
            with path.open("wb") as file:
                yield file

    def write(self, path: Path, pieces: Iterable[str]) -> None:
        """As UTF-8, with the line ends that the text has."""
        with self.open(path) as file:
            file.writelines(piece.encode(errors="replace") for piece in pieces)


@contextlib.contextmanager
def _write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _check_place(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a directory")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no directory {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: Permission denied")


def _check_no_recording(path: Path) -> None:
    """By name too: a recording may be damaged, and a directory's *.mcap are all read as such."""
    if path.is_file() and is_recording(str(path)):
        raise InputError(f"cannot write {path}: it is a recording")
    if any(name.lower().endswith(".mcap") for name in (path.name, os.path.realpath(path))):
        raise InputError(f"cannot write {path}: only a recording's name ends in .mcap")


def _named_in(settings: Settings) -> list[str | Path | None]:
    mqtt = settings.mqtt
    profile = settings.profile and os.path.expanduser(settings.profile)  # noqa: PTH111
    return [profile, mqtt.password_file, mqtt.ca_file, mqtt.cert_file, mqtt.key_file]


def _read_for(name: str) -> list[_Identity]:
    """What cannot be read is left for the reader to report."""
    try:
        if name == "-":
            status = os.fstat(sys.stdin.fileno())
            return [(status.st_dev, status.st_ino)]
        return [_identity(Path(file)) for file in files_of(name)]
    except (OSError, ValueError):
        return []


def _identity(path: Path) -> _Identity:
    """The same for every name of one file, be it a link or another spelling."""
    with contextlib.suppress(FileNotFoundError):
        status = path.stat()
        if status.st_ino:  # some network drives have none
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))
