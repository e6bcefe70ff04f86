"""The most vehicles that one process takes: python -m benchmarks.capacity [--seconds S]

Each sends 20 samples a second with 8 objects and gaze, and the messages arrive evenly spread. A
count passes if every sample is scored, and 99% of the alerts come within 20 ms of when their
sample was due. The broker and the sender share the machine with the service. Run nothing else.
"""

import argparse
import gc
import json
import statistics
import time
from functools import cache

from benchmarks.rig import cpu_seconds, subject
from benchmarks.traffic import RATE, with_objects
from benchmarks.wire import Wire, telemetry

LIMIT = 20.0
"""ms."""
STEP = 25
_DRIVERS = 40
_WARM_UP = 3
"""s before the first alert that counts."""


@cache
def _payload(driver: int, step: int) -> str:
    """One driver in five sleeps, and so gets a drowsiness alert each second."""
    gaze = "closed" if driver % 5 == 0 else "away" if (step + 7 * driver) % 80 < 16 else "road"
    return json.dumps(with_objects(driver, step) | {"gaze": gaze})


def trial(vehicles: int, seconds: int) -> bool:
    def first_step(vehicle: int) -> int:  # or all states and alerts would fall in the same steps
        return vehicle // 5 % RATE

    packets = [
        telemetry(f"car-{vehicle}", _payload(vehicle % _DRIVERS, step))
        if step >= first_step(vehicle)
        else b""
        for step in range((_WARM_UP + seconds) * RATE)
        for vehicle in range(vehicles)
    ]
    pace, sent, delays = vehicles * RATE, 0, []
    with subject("service") as (port, service):
        sender, listener = Wire(port), Wire(port, "hprs/v1/+/drowsiness")
        gc.disable()  # a pause of ours would count against the service
        start, cpu_before = time.perf_counter(), cpu_seconds(service)
        while (now := time.perf_counter() - start) < _WARM_UP + seconds + 0.5:
            due = min(int(now * pace) + 1, len(packets))
            sender.send(b"".join(packets[sent:due]))
            sent = due
            for _, payload in listener.receive(0.001):
                alert = json.loads(payload)
                due_at = alert["t"] + int(alert["vehicle"].removeprefix("car-")) / pace
                if due_at >= _WARM_UP:
                    delays.append(1e3 * (time.perf_counter() - start - due_at))
        gc.enable()
        busy = (cpu_seconds(service) - cpu_before) / (_WARM_UP + seconds)
        unscored = sum(map(bool, packets)) - service.metric("hprs_samples_taken_total")
    p99 = statistics.quantiles(delays, n=100)[98] if len(delays) > 1 else float("inf")
    print(f"{vehicles} vehicles: p99 {p99:.1f} ms, {busy:.0%} busy, {unscored:,.0f} unscored")
    return p99 < LIMIT and not unscored


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=15, help="of each trial")
    seconds = parser.parse_args().seconds
    passed, failed = 0, 400
    while trial(failed, seconds):
        passed, failed = failed, 2 * failed
    while failed - passed > STEP:
        middle = (passed + failed) // 2
        passed, failed = (middle, failed) if trial(middle, seconds) else (passed, middle)
    print(f"{passed} vehicles pass, and {failed} do not")


if __name__ == "__main__":
    main()
