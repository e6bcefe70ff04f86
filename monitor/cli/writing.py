"""The one way in which a command writes a file: never over an input or a recording."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from monitor.errors import InputError
from monitor.settings import Settings
from monitor.sources.files import files_of, is_recording

_Identity = tuple[int, int] | str


class Outputs:
    """The files that a command will write. Make it before the work, so that it refuses at once.

    `inputs` are all that the command line names, with the settings file. The files that
    `settings` name count as well. Any path that is None is passed over.
    """

    def __init__(
        self,
        *paths: Path | None,
        inputs: Iterable[str | Path | None],
        settings: Settings | None = None,
    ) -> None:
        self._paths = [path for path in paths if path]
        given = [*inputs, *(_named_in(settings) if settings else ())]
        taken = {it: "an input" for name in given if name for it in _read_for(str(name))}
        for path in self._paths:
            with _explained(path):
                _check_place(path)
                if path.exists() and not path.is_file():
                    continue  # a pipe or a device, such as /dev/stdout, has nothing to lose
                _check_no_recording(path)
                if (identity := _identity(path)) in taken:
                    raise InputError(f"cannot write {path}: it is also {taken[identity]}")
                taken[identity] = "another output"

    @contextlib.contextmanager
    def open(self, path: Path) -> Iterator[BinaryIO]:
        if path not in self._paths:
            raise LookupError(f"{path} was not declared as an output")
        with _explained(path):
            _check_no_recording(path)  # again, as the work may have taken hours
            with path.open("wb") as file:
                yield file

    def write(self, path: Path, pieces: Iterable[str]) -> None:
        """As UTF-8, with the line ends that the text has."""
        with self.open(path) as file:
            file.writelines(piece.encode(errors="replace") for piece in pieces)


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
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
