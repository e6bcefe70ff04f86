"""One file on the disk, which is a whole MCAP file after every write."""

import contextlib
import errno
import io
import os
from pathlib import Path

from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer

from monitor.recording.format import FRAME, MAGIC, UNFINISHED

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_CAUSE_BYTES = 96


class DisplacedError(OSError):
    """The file's name no longer leads to what we wrote."""


def _no_index() -> bytes:
    records = RecordBuilder()
    DataEnd(0).write(records)
    Footer(0, 0, 0).write(records)
    return bytes(records.end()) + MAGIC  # type: ignore[no-untyped-call]


_NO_INDEX = _no_index()


def _unfinished(cause: str = "") -> bytes:
    """Always of one length, so that a cause can be filled in on a full disk."""
    text = cause.encode(errors="replace")[:_CAUSE_BYTES].ljust(_CAUSE_BYTES)
    return FRAME.pack(UNFINISHED, len(text)) + text + _NO_INDEX


def write_at(file: io.FileIO, offset: int, data: bytes) -> None:
    file.seek(offset)
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


class Sink(io.BytesIO):
    """Collects what mcap writes. Each save ends the file, and the next overwrites that ending."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path, self._saved = path, 0
        self._file = io.FileIO(path, "x")

    def tell(self) -> int:
        return self._saved + super().tell()

    def save(self) -> None:
        """What fails to be saved is kept for the next attempt."""
        self._check()
        if data := self.getvalue():
            try:
                write_at(self._file, self._saved, data + _unfinished())
            except OSError as error:
                self.mark(error.strerror or "")
                raise
            self._saved += len(data)
            self.seek(0)
            self.truncate()

    def save_index(self) -> None:
        """All messages have been saved, so a disk with no room for the index loses nothing."""
        try:
            self._end_with(self.getvalue())
        except OSError:
            self._end_with(_NO_INDEX)

    def mark(self, cause: str) -> None:
        """Back to the last save, and say in the file why nothing follows."""
        with contextlib.suppress(OSError):
            if self._saved and os.fstat(self._file.fileno()).st_size >= self._saved:
                self._end_with(_unfinished(cause))

    def _end_with(self, ending: bytes) -> None:
        try:
            write_at(self._file, self._saved, ending)
        finally:
            self._file.truncate(self._saved + len(ending))

    def _check(self) -> None:
        ours = os.fstat(self._file.fileno())
        try:
            named = self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            what = "its file" if self.path.parent.is_dir() else "its directory"
            raise DisplacedError(errno.ENOENT, f"{what} was removed or moved away") from None
        if not os.path.samestat(ours, named):
            raise DisplacedError(errno.ESTALE, "its file was replaced")
        if self._saved and ours.st_size != self._saved + len(_unfinished()):
            self._saved = 0  # it is no longer ours to mark
            raise DisplacedError(errno.ESTALE, "another program wrote over its file")

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()
