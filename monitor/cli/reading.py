"""Reads files for a command: problems go to standard error, beside a progress bar."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from monitor.cli.progress import progress_bar
from monitor.settings import Settings
from monitor.sources.remarks import SHOWN_REFUSALS
from monitor.sources.sharing import SharingReader
from monitor.sources.source import Source


class Reader(SharingReader):
    def __init__(
        self,
        paths: Sequence[str],
        settings: Settings,
        *,
        join: Sequence[str] | None = None,
        continued: bool = False,
        labels: str | None = None,
        recorded_settings: bool = False,
        progress: bool = True,
        shown_refusals: int = SHOWN_REFUSALS,
    ) -> None:
        super().__init__(
            paths,
            settings,
            say=lambda text: print(text, file=sys.stderr),
            join=join,
            continued=continued,
            labels=labels,
            recorded_settings=recorded_settings,
            watch=partial(_showing_progress, show=progress),
            shown_refusals=shown_refusals,
        )
        self._shows_progress = progress

    def _progress(self, size: int) -> contextlib.AbstractContextManager[Callable[[float], None]]:
        what = f"{len(self.logs):,} logs" if self.logs[1:] else Path(self.logs[0][0]).name
        return progress_bar(f"Reading {what}", size, show=self._shows_progress)


@contextlib.contextmanager
def _showing_progress(source: Source, *, show: bool) -> Iterator[None]:
    path, file = source.path, Path(source.path)
    size = file.stat().st_size if path != "-" and os.path.isfile(path) else None  # noqa: PTH113
    with progress_bar(f"Reading {file.name}", size, show=show) as advance:
        source.on_progress = advance
        yield
