"""Runs tasks in other processes, and hands on what they send in the order of the tasks.

`concurrent.futures` has no results in pieces, no progress, and no way to stop a running task.
"""

import contextlib
import gc
import multiprocessing
import pickle
import signal
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import IO, Any

from monitor.errors import InputError

MOST_WORKERS = 60
"""Windows waits for no more pipes at once."""
_AHEAD = 2
"""Tasks for each worker that may have begun, and not been handed on."""
_IN_MEMORY = 1 << 20
"""Bytes of a task that is not yet due. The rest waits in a temporary file."""
_BATCH_SECONDS, _BATCH_BYTES = 0.05, 1 << 18
_BUNDLE = 32
"""Pieces that are pickled together. Many more alive at once keep the garbage collector busy."""

_Batch = tuple[list[bytes], Exception | None]


class Channel:
    """A worker's way to its parent."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._progress, self._due = pipe, 0.0, 0.0
        self._bundle: list[object] = []
        self._batch: list[bytes] = []
        self._size = 0

    def send(self, piece: object) -> None:
        self._bundle.append(piece)
        if len(self._bundle) >= _BUNDLE:
            self._wrap()
        if self._size >= _BATCH_BYTES or time.perf_counter() >= self._due:
            self.flush()

    def advance(self, amount: float) -> None:
        self._progress += amount
        if time.perf_counter() >= self._due:
            self.flush()

    def _wrap(self) -> None:
        self._batch.append(pickle.dumps(self._bundle))
        self._bundle, self._size = [], self._size + len(self._batch[-1])

    def flush(self, *, done: bool = False, error: Exception | None = None) -> None:
        self._wrap()
        try:
            self._pipe.send((self._progress, (self._batch, error), done))
        except OSError:  # the parent is gone
            sys.exit(1)
        self._batch, self._size, self._progress = [], 0, 0.0
        self._due = time.perf_counter() + _BATCH_SECONDS


Task = Callable[[Channel], None]
"""It must pickle. What it raises is raised in the parent, after what it has sent."""


def _serve(pipe: Connection, inherited: Sequence[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for parents_end in inherited:  # or the parent's death would close no pipe
        parents_end.close()
    channel = Channel(pipe)
    while True:
        try:
            task = pipe.recv_bytes()
        except (EOFError, OSError):
            return
        try:
            pickle.loads(task)(channel)
        except InputError as error:
            channel.flush(done=True, error=InputError(str(error)))
        except Exception:
            channel.flush(done=True, error=RuntimeError(f"in a worker:\n{traceback.format_exc()}"))
        else:
            channel.flush(done=True)
        gc.collect(1)  # a log leaves few objects in cycles, but large ones


def _may_fork() -> bool:
    """It saves each worker its imports, but is safe only here."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Children inherit it, and so print no traceback while they start."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, before)
        yield


class Workers:
    """Closing it ends them, whatever they are doing."""

    def __init__(self) -> None:
        self._processes: dict[Connection, BaseProcess] = {}
        self._waiting: dict[int, IO[bytes]] = {}

    def start(self, count: int) -> int:
        """Returns how many the system allowed."""
        fork = _may_fork()
        context: Any = multiprocessing.get_context("fork" if fork else "spawn")
        with _deaf_to_ctrl_c(), contextlib.suppress(OSError):
            for _ in range(count):
                ours, theirs = context.Pipe()
                inherited = [*self._processes, ours] if fork else []
                process = context.Process(target=_serve, args=(theirs, inherited), daemon=True)
                with theirs:
                    process.start()
                self._processes[ours] = process
        return len(self._processes)

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
        for pipe, process in self._processes.items():
            process.join()
            pipe.close()
        for file in self._waiting.values():
            with contextlib.suppress(OSError):
                file.close()

    def run(
        self, tasks: Sequence[tuple[str, Task]], advance: Callable[[float], None]
    ) -> Iterator[Any]:
        """All that the tasks send. Each comes with the name of its file, for errors."""
        idle, begun = [*self._processes], 0
        busy: dict[Connection, int] = {}

        def deal(due: int) -> None:
            nonlocal begun
            while idle and begun < min(len(tasks), due + _AHEAD * len(self._processes)):
                pipe, (name, task) = idle.pop(), tasks[begun]
                with self._alive(pipe, name):
                    pipe.send(task)
                busy[pipe], begun = begun, begun + 1

        for due in range(len(tasks)):
            deal(due)
            yield from self._kept(due)
            while due in busy.values():
                ready = wait(busy)
                for pipe in [it for it in busy if it in ready]:
                    number = busy[pipe]
                    with self._alive(pipe, tasks[number][0]):
                        progress, batch, done = pipe.recv()
                    advance(progress)
                    if done:
                        del busy[pipe]
                        idle.append(pipe)
                        deal(due)
                    if number == due:
                        yield from _opened(batch)
                    else:
                        self._keep(number, batch)

    def _keep(self, number: int, batch: _Batch) -> None:
        if number not in self._waiting:
            self._waiting[number] = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        try:
            pickle.dump(batch, self._waiting[number])
            self._waiting[number].flush()
        except OSError as error:
            why = f"results do not fit in a temporary file ({error.strerror}); try --jobs 1"
            raise InputError(why) from None

    def _kept(self, number: int) -> Iterator[Any]:
        if file := self._waiting.pop(number, None):
            with file:
                size = file.tell()
                file.seek(0)
                while file.tell() < size:
                    yield from _opened(pickle.load(file))

    @contextlib.contextmanager
    def _alive(self, pipe: Connection, name: str) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError):
            process = self._processes[pipe]
            process.join(5)
            raise InputError(
                f"the process that read {name} died with exit code {process.exitcode}; "
                "if memory ran out, try fewer --jobs"
            ) from None


def _opened(batch: _Batch) -> Iterator[Any]:
    bundles, error = batch
    for bundle in bundles:
        yield from pickle.loads(bundle)
    if error:
        raise error
