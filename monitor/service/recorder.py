"""Records what the fleet scores and publishes. The disk is met only on a thread of its own."""

import asyncio
import contextlib
import copy
import errno
import logging
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.alerts.messages import Alert, State
from monitor.errors import InputError
from monitor.recording.writer import RecordingFiles
from monitor.sensing.held import Held
from monitor.service.engine import Engine
from monitor.service.fleet import Fleet
from monitor.settings import Settings
from monitor.telemetry import Sample

log = logging.getLogger(__name__)

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WATCH_INTERVAL, _REMINDER_INTERVAL = 0.1, 60.0
_TURN = 0.0005
"""s of encoding before the thread hands the interpreter back. Python would let it keep 5 ms."""


class Recorder(Collector):
    """Once stopped it stays so: a recording with holes would score to other alerts."""

    def __init__(self, folder: Path, settings: Settings, fleet: Fleet) -> None:
        self.stopped: str | None = None
        """Why nothing is recorded any more."""
        self._folder, self._limits, self._fleet = folder, settings.recording, fleet
        self._files = RecordingFiles(folder, settings)
        self._epoch = time.time_ns() - time.monotonic_ns()  # our clock must never step back
        self._waiting: deque[tuple[int, int, str, Sample | State | Alert, Held | None]] = deque()
        self._offered = self._written = 0  # each is raised by one thread only
        self._disk_since: float | None = None
        self._fault: Exception | None = None
        self._opened, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    # On the loop's thread.

    async def start(self) -> None:
        """Raises InputError for a directory that is wrong. A full one must not cost the alerts."""
        self._thread.start()
        if not await asyncio.to_thread(self._opened.wait, self._limits.max_write_time):
            self._stop("the disk does not answer")
        elif isinstance(self._fault, OSError) and self._fault.errno not in _NO_ROOM:
            why = "it is a file" if self._fault.errno == errno.EEXIST else self._fault.strerror
            raise InputError(f"cannot record in {self._folder}: {why}")
        elif not self._fault:
            log.info("recording in %s", self._folder)
        self._check()
        self._fleet.sample_taps.append(self._take_sample)
        self._fleet.state_taps.append(self._take_message)
        self._fleet.alert_taps.append(self._take_message)

    def _take_sample(self, name: str, sample: Sample) -> None:
        vehicle = self._fleet.members[name].vehicle
        is_first = vehicle.drive is not None and vehicle.drive.now == vehicle.drive.start
        start = copy.copy(vehicle.held) if is_first else None
        self._offer(1 + len(sample.objects or ()), name, sample, start)

    def _take_message(self, message: State | Alert) -> None:
        self._offer(1, message.vehicle, message, None)

    def _offer(
        self, size: int, name: str, entry: Sample | State | Alert, start: Held | None
    ) -> None:
        if self.stopped:
            return
        self._offered += size
        if self._offered - self._written > self._limits.max_waiting:
            self._stop("more is waiting for the disk than recording.max_waiting allows")
        else:
            self._waiting.append((size, self._epoch + time.monotonic_ns(), name, entry, start))

    async def watch(self) -> None:
        """Notice a disk that fails or hangs, and then keep saying so."""
        while not self.stopped:
            await asyncio.sleep(_WATCH_INTERVAL)
            self._check()
        while True:
            await asyncio.sleep(_REMINDER_INTERVAL)
            log.error("still not recording: %s", self.stopped)

    def _check(self) -> None:
        since, longest = self._disk_since, self._limits.max_write_time
        if self._fault:
            self._stop(getattr(self._fault, "strerror", None) or repr(self._fault))
        elif since is not None and time.monotonic() - since > longest:
            self._stop(f"the disk is too slow: a write took over {longest:g} s")

    def _stop(self, why: str) -> None:
        if not self.stopped:
            self.stopped = why
            self._closing.set()
            log.error(
                "RECORDING STOPPED in %s: %s. Alerts go on; restart the service to record again",
                self._folder,
                why,
            )

    async def close(self) -> None:
        """Write what waits, and the index. A hung disk does not hold up the exit for long."""
        self._closing.set()
        while self._thread.is_alive() and not self.stopped:
            await asyncio.to_thread(self._thread.join, _WATCH_INTERVAL)
            self._check()
        self._check()

    def collect(self) -> Iterator[Metric]:
        about = "1 while recording, 0 once the recording has stopped."
        yield GaugeMetricFamily("hprs_recording", about, not self.stopped)

    # On the recorder's thread.

    def _run(self) -> None:
        try:
            self._files.open(self._epoch + time.monotonic_ns())
            self._opened.set()
            while not self._closing.wait(self._limits.flush_interval):
                self._write_waiting()
            self._write_waiting()
            with self._at_the_disk():
                self._files.finish()
        except Exception as error:
            if not isinstance(error, OSError):
                log.exception("internal error in the recorder")
            self._fault = error
            self._files.abandon()
            self._waiting.clear()
        finally:
            self._opened.set()

    def _write_waiting(self) -> None:
        left = len(self._waiting)
        while True:
            now = time.monotonic()
            turn_ends, flush_due = now + _TURN, now + self._limits.flush_interval
            with self._at_the_disk():
                while left and (now := time.monotonic()) < flush_due:
                    size, at, name, entry, start = self._waiting.popleft()
                    self._files.add(at, name, entry, start)
                    self._written, left = self._written + size, left - 1
                    if now >= turn_ends:
                        time.sleep(0)
                        turn_ends = time.monotonic() + _TURN
                self._files.flush()
            if not left:
                return

    @contextlib.contextmanager
    def _at_the_disk(self) -> Iterator[None]:
        self._disk_since = time.monotonic()
        yield
        self._disk_since = None


@contextlib.asynccontextmanager
async def recording(engine: Engine, folder: Path) -> AsyncIterator[None]:
    """Record for the length of the block."""
    recorder = Recorder(folder, engine.settings, engine.fleet)
    await recorder.start()
    engine.collectors.append(recorder)
    watching = asyncio.create_task(recorder.watch(), name="recorder")
    try:
        yield
    finally:
        watching.cancel()
        await recorder.close()
