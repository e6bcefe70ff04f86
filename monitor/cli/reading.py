"""Reads files for a command: notes go to standard error, beside a progress bar."""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from monitor.cli.config import load_settings
from monitor.cli.progress import progress_bar
from monitor.cli.writing import OutputKind, Outputs
from monitor.offline.batch import Batch
from monitor.settings import Settings


def say(text: str) -> None:
    print(text, file=sys.stderr)


def logs_of(
    paths: Sequence[str], settings: Settings, *, progress: bool = True, **options: Any
) -> Batch:
    """The options are those of `Batch`."""
    bar = partial(progress_bar, show=progress)
    return Batch(paths, settings, say=say, progress_bar=bar, **options)


def logs_and_outputs(
    paths: Sequence[str],
    files: Sequence[tuple[Path | None, OutputKind]],
    *,
    force: bool,
    config: Path | None,
    profile: str | None,
    **options: Any,
) -> tuple[Batch, Outputs]:
    """For a command that writes `files`, none of which may be one that it reads."""
    settings = load_settings(config, profile=profile)
    inputs = [*paths, *(options.get("join") or ()), options.get("trials"), config]
    outputs = Outputs(*files, force=force, inputs=inputs, settings=settings)
    return logs_of(paths, settings, **options), outputs
