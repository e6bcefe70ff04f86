"""Records what the fleet scores and publishes. The disk is met only on a thread of its own."""

import asyncio
import contextlib
import copy
import logging
import threading
import time
from collections.abc import AsyncIterator, Iterator
from pathlib import Path

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.alerts.messages import Alert, State
from monitor.errors import InputError
from monitor.recording.backlog import Backlog, Waiting
from monitor.recording.format import Recorded
from monitor.recording.sink import NO_ROOM, DisplacedError
from monitor.recording.writer import RecordingFiles
from monitor.sensing.eyes import Learnt
from monitor.sensing.held import Held
from monitor.service.engine import Engine
from monitor.service.fleet import Fleet
from monitor.settings import Settings
from monitor.telemetry import PlainSample

log = logging.getLogger(__name__)

_FLOOD = "the vehicle sent more than could be written"
_WATCH_INTERVAL, _REMINDER_INTERVAL = 0.1, 60.0
_TURN = 0.0005
"""s of encoding before the thread hands the interpreter back. Python would let it keep 5 ms."""


def _in_words(error: Exception) -> str:
    if isinstance(error, FileExistsError):
        return "it is a file"
    return getattr(error, "strerror", None) or repr(error)


class Recorder(Collector):
    """While the disk fails, entries wait. What is lost all the same is marked as a hole."""

    def __init__(self, folder: Path, settings: Settings, fleet: Fleet) -> None:
        self.stopped: str | None = None
        """Why nothing is written just now."""
        self._folder, self._limits, self._fleet = folder, settings.recording, fleet
        self._files = RecordingFiles(folder, settings)
        self._backlog = Backlog(self._limits.max_waiting)
        self._left_out_for: str | None = None
        self._after_hole: set[str] = set()
        self._epoch = time.time_ns() - time.perf_counter_ns()  # our clock must never step back
        self._told_at = 0.0
        self._disk_since: float | None = None
        self._fault: Exception | None = None
        self._opened, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def _now(self) -> int:
        return self._epoch + time.perf_counter_ns()

    # On the loop's thread.

    @property
    def missing(self) -> int:
        """Samples in the holes so far."""
        return self._backlog.missing + self._files.missing

    def status(self) -> dict[str, object]:
        """For the live page."""
        return {"stopped": self.stopped, "missing": self.missing}

    async def start(self) -> None:
        """Raises InputError for a directory that is wrong. A full one must not cost the alerts."""
        self._thread.start()
        if not await asyncio.to_thread(self._opened.wait, self._limits.max_write_time):
            self._tell("the disk does not answer")
        elif isinstance(fault := self._fault, OSError) and fault.errno not in NO_ROOM:
            self._closing.set()
            raise InputError(f"cannot record in {self._folder}: {_in_words(fault)}")
        elif fault:
            self._tell(_in_words(fault))
        else:
            log.info("recording in %s", self._folder)
        self._fleet.sample_taps.append(self._take_sample)
        self._fleet.publisher.state_taps.append(self._take_message)
        self._fleet.publisher.alert_taps.append(self._take_message)
        self._fleet.ack_taps.append(lambda name, ack: self._offer(1, name, ack))
        self._fleet.discard_taps.append(lambda name, discard: self._offer(1, name, discard))

    def _take_sample(self, name: str, sample: PlainSample) -> None:
        vehicle = self._fleet.members[name].vehicle
        is_first = vehicle.drive is not None and vehicle.drive.now == vehicle.drive.start
        begins = is_first or name in self._after_hole
        start = copy.copy(vehicle.held) if begins and name not in self._backlog.holes else None
        learnt = vehicle.held.learnt
        if learnt and vehicle.drive and (eyes := vehicle.drive.senses.eyes):
            learnt = eyes.before
        if not self._offer(1 + len(sample.objects or ()), name, sample, start, learnt):
            self._after_hole.add(name)
        elif begins:
            self._after_hole.discard(name)

    def _take_message(self, message: State | Alert) -> None:
        self._offer(1, message.vehicle, message)
        if isinstance(message, State) and message.status == "stale":
            self._after_hole.discard(message.vehicle)

    def _offer(
        self,
        size: int,
        name: str,
        entry: Recorded,
        start: Held | None = None,
        learnt: Learnt | None = None,
    ) -> bool:
        cause, was_whole = self.stopped or _FLOOD, name not in self._backlog.holes
        fits = self._backlog.offer(Waiting(size, self._now(), name, entry, start, learnt), cause)
        if was_whole and not fits:
            self._left_out_for = cause
            log.error("%s: not recorded from t=%s, past recording.max_waiting", name, entry.t)
        return fits

    async def watch(self) -> None:
        """Notice a disk that fails, hangs or works again."""
        while True:
            await asyncio.sleep(_WATCH_INTERVAL)
            self._tell(self._why_stopped())
            if not self.stopped:
                self._backlog.close_holes(self._now())

    def _why_stopped(self) -> str | None:
        return self._hang() or (_in_words(fault) if (fault := self._fault) else None)

    def _hang(self) -> str | None:
        since, longest = self._disk_since, self._limits.max_write_time
        if since is not None and time.perf_counter() - since > longest:
            return f"the disk is too slow: a write took over {longest:g} s"
        return None

    def _tell(self, why: str | None) -> None:
        now = time.perf_counter()
        if why and (not self.stopped or now - self._told_at >= _REMINDER_INTERVAL):
            self._told_at = now
            log.error(
                "RECORDING STOPPED in %s: %s. Alerts go on, and it keeps trying", self._folder, why
            )
        elif self.stopped and not why:
            log.warning("recording again in %s; %d samples are missing", self._folder, self.missing)
        self.stopped = why

    async def close(self) -> str | None:
        """Write what waits, and the index. Returns what the recording lacks, if anything.

        A hung disk does not hold up the exit for long.
        """
        self._backlog.close_holes(self._now(), all_of_them=True)
        self._closing.set()
        while self._thread.is_alive() and not self._hang():
            await asyncio.to_thread(self._thread.join, _WATCH_INTERVAL)
        if why := self._why_stopped():
            return f"its end is missing: {why}"
        if why := self._files.lost_to or self._left_out_for:
            what = f"{self.missing:,} samples" if self.missing else "states or alerts"
            return f"{what} are missing: {why}"
        return None

    def collect(self) -> Iterator[Metric]:
        about = "1 while recording, 0 while the recording is stopped."
        yield GaugeMetricFamily("hprs_recording", about, not self.stopped)
        about = "Samples that were scored, and are missing from the recording."
        yield CounterMetricFamily("hprs_recording_missing_samples", about, self.missing)

    # On the recorder's thread.

    def _run(self) -> None:
        limits = self._limits
        self._attempt()
        self._opened.set()
        while not self._closing.wait(
            limits.retry_interval if self._fault else limits.flush_interval
        ):
            self._attempt()
        self._attempt()
        if isinstance(self._fault, DisplacedError):  # a new file can still mark the hole
            self._attempt()
        with self._at_the_disk():
            if self._fault:
                self._files.abandon()
            else:
                self._files.finish()

    def _attempt(self) -> None:
        try:
            with self._at_the_disk():
                self._files.flush(self._now())
            self._fault = None
            self._write_waiting()
        except Exception as error:
            if not isinstance(error, OSError):
                log.exception("internal error in the recorder")
            with self._at_the_disk():
                self._fault = error
                self._files.recover(error, _in_words(error))

    def _write_waiting(self) -> None:
        files, left = self._files, len(self._backlog)
        while left:
            now = time.perf_counter()
            turn_ends, flush_due = now + _TURN, now + self._limits.flush_interval
            while left and not files.is_full and (now := time.perf_counter()) < flush_due:
                _, at, name, entry, start, learnt = self._backlog.take()
                files.add(at, name, entry, start, learnt)
                left -= 1
                if now >= turn_ends:
                    time.sleep(0)
                    turn_ends = time.perf_counter() + _TURN
            with self._at_the_disk():
                files.flush(self._now())

    @contextlib.contextmanager
    def _at_the_disk(self) -> Iterator[None]:
        self._disk_since = time.perf_counter()
        try:
            yield
        finally:
            self._disk_since = None


@contextlib.asynccontextmanager
async def recording(engine: Engine, folder: Path) -> AsyncIterator[None]:
    """Record for the length of the block. Raises InputError at its end if something was lost."""
    recorder = Recorder(folder, engine.settings, engine.fleet)
    await recorder.start()
    engine.collectors.append(recorder)
    engine.recording = recorder.status
    watching = asyncio.create_task(recorder.watch(), name="recorder")
    has_failed = False
    try:
        yield
    except Exception:
        has_failed = True
        raise
    finally:
        watching.cancel()
        if lack := await recorder.close():
            message = f"the recording in {folder} is not whole: {lack}"
            if not has_failed:
                raise InputError(message)
            log.error("%s", message)
