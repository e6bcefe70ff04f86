"""Maps a task over logs in worker processes, and gives all that it yields in the logs' order.

A worker writes what its task yields to a temporary file, so memory does not grow with the output.
"""

import contextlib
import gc
import itertools
import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, TypeVar

from monitor.errors import InputError
from monitor.offline.inputs import Log

_Item = TypeVar("_Item")

MOST_WORKERS = 60
"""Windows waits for no more at once."""
_LOGS_AHEAD = 2
"""Logs for each worker that may have begun, and not been handed on."""
_ITEMS_PER_PICKLE = 64
"""Items that are pickled at once."""
_PROGRESS_EVERY = 0.1
"""s."""

_shared: dict[str, Any] = {}
"""In a worker, two arrays by the logs' numbers: the `bytes` read so far, and the `process` id."""


class NoWorkersError(Exception):
    """The system allows no worker processes. Nothing has been yielded."""


def in_parallel(
    task: Callable[[Log], Iterator[_Item]],
    logs: Sequence[Log],
    workers: int,
    progress_bar: contextlib.AbstractContextManager[Callable[[float], None]],
) -> Iterator[_Item]:
    """The task and what it yields must pickle. Closing the iterator ends the workers at once."""
    with contextlib.ExitStack() as stack:
        try:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hprs-")))
            pool = stack.enter_context(contextlib.closing(_Pool(workers, len(logs), folder)))
            futures = pool.submit(task, logs, range(_LOGS_AHEAD * workers))
        except (OSError, NotImplementedError) as error:
            raise NoWorkersError from error
        advance, shown = stack.enter_context(progress_bar), 0.0  # its thread starts after any fork
        for number in range(len(logs)):
            try:
                while wait([futures[number]], _PROGRESS_EVERY).not_done:
                    advance((read := sum(pool.shared["bytes"])) - shown)
                    shown = read
                output = futures[number].result()
                futures += pool.submit(task, logs, [len(futures)])
            except BrokenProcessPool:
                raise pool.dead_worker_error(logs, number) from None
            yield from _read_back(output)


class _Pool:
    def __init__(self, workers: int, logs: int, folder: Path) -> None:
        context = multiprocessing.get_context("fork" if _may_fork() else "spawn")
        self.shared = {"bytes": context.RawArray("d", logs), "process": context.RawArray("q", logs)}
        self._executor = ProcessPoolExecutor(workers, context, _start_worker, (self.shared, folder))
        self._folder = folder
        self._processes: set[BaseProcess] = set()

    def submit(
        self, task: Callable[[Log], Iterator[Any]], logs: Sequence[Log], numbers: Sequence[int]
    ) -> list[Future[Path]]:
        """Those of these logs that exist."""
        before = set(multiprocessing.active_children())
        try:
            with _ignoring_ctrl_c() if not self._processes else contextlib.nullcontext():
                return [
                    self._executor.submit(_work, task, logs[it], it, self._folder / str(it))
                    for it in numbers
                    if it < len(logs)
                ]
        finally:
            self._processes |= set(multiprocessing.active_children()) - before

    def dead_worker_error(self, logs: Sequence[Log], due: int) -> InputError:
        """The executor does not say which worker died. It ends the others with SIGTERM."""
        self._executor.shutdown()
        codes = {it.pid: it.exitcode for it in self._processes}
        reading = {pid: number for number, pid in enumerate(self.shared["process"]) if pid in codes}
        pid = min(reading, key=lambda it: codes[it] in (-signal.SIGTERM, 0), default=None)
        code = codes.get(pid, next(iter(codes.values()), None))
        return InputError(
            f"the process that read {logs[reading.get(pid, due)].files[0]} died with exit code "
            f"{code}; if memory ran out, try fewer --jobs"
        )

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        self._executor.shutdown()


def _may_fork() -> bool:
    """It saves each worker its imports, but is safe only here."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextlib.contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Children inherit it, and so print no traceback while they start."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, before)
        yield


def _start_worker(shared: dict[str, Any], folder: Path) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # a collection would touch, and so copy, the memory that it shares with its parent
    _shared.update(shared)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _work(task: Callable[[Log], Iterator[Any]], log: Log, number: int, output: Path) -> Path:
    def advance(size: float) -> None:
        _shared["bytes"][number] += size

    _shared["process"][number] = os.getpid()
    items = task(replace(log, on_progress=advance))
    try:
        with output.open("wb") as file:
            while some := list(itertools.islice(items, _ITEMS_PER_PICKLE)):
                pickle.dump(some, file)
    except OSError as error:
        why = f"results do not fit in a temporary file ({error.strerror}); try --jobs 1"
        raise InputError(why) from None
    gc.collect(1)  # a log leaves few objects in cycles, but large ones
    return output


def _read_back(output: Path) -> Iterator[Any]:
    with output.open("rb") as file:
        while file.peek(1):
            yield from pickle.load(file)
    output.unlink()
