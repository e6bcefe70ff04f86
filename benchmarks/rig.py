"""A fresh Mosquitto with the service, or a baseline, listening to it."""

import contextlib
import signal
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.released import released_code
from tests.support.processes import Lab, Process, Service
from tests.support.tools import wait_until


@contextlib.contextmanager
def laboratory() -> Iterator[Lab]:
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Lab(Path(folder))) as lab:
        yield lab


@contextlib.contextmanager
def subject(who: str, env: dict[str, str] | None = None) -> Iterator[tuple[int, Process]]:
    """Yields the broker's port and the process. `who` is service, released, count or relay."""
    with laboratory() as lab:
        broker = lab.mosquitto()
        if who == "service":
            yield broker.port, lab.service("--broker", broker.url, env=env)
        elif who == "released":
            only_there = {"PYTHONPATH": str(released_code()), "PYTHONSAFEPATH": "1"}
            yield broker.port, lab.service("--broker", broker.url, env=only_there)
        else:
            process = lab.start(sys.executable, "-m", "benchmarks.baseline", who, broker.port)
            process.wait_for("ready")
            yield broker.port, process


def handled(process: Process) -> float:
    """How many samples it has scored, or counted."""
    if isinstance(process, Service):
        return process.metric("hprs_samples_taken_total")
    process.lines.clear()
    process.child.send_signal(signal.SIGUSR1)
    return int(wait_until(lambda: process.lines)[0])


def cpu_seconds(process: Process) -> float:
    times = psutil.Process(process.child.pid).cpu_times()
    return times.user + times.system


def resident_bytes(process: Process) -> int:
    return psutil.Process(process.child.pid).memory_info().rss
