"""CPU time a sample, through real Mosquitto."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from benchmarks.rig import cpu_seconds, handled, subject
from benchmarks.traffic import RATE, ready_made
from benchmarks.wire import Wire, telemetry
from tests.support.tools import wait_until

BURST = 200
"""Messages that leave together, as from a simulator that has finished a step."""
_WARM_ARRAY, _WARM_PACE = 5, 5000
"""Samples a message and messages a second, for a large fleet that must not fall silent."""


@dataclass(frozen=True)
class Load:
    vehicles: int = 200
    sample: Callable[[int, int], dict[str, Any]] = ready_made
    array: int = 1
    warm_up: int = 2
    """s of t that are sent first and not measured."""
    staggered: bool = False
    """The drives begin at any time in the first half of the warm-up, which goes in arrays."""
    samples: int = 50_000
    messages_per_second: int = 8000

    @property
    def warm_array(self) -> int:
        return _WARM_ARRAY if self.staggered else self.array


@cache
def packets(load: Load) -> tuple[list[bytes], list[bytes]]:
    """Those of the warm-up, and those that are measured."""

    warm_up = load.warm_up * RATE

    def steps(first: int, count: int, array: int) -> list[bytes]:
        made = []
        for step in range(first, first + count, array):
            for vehicle in range(load.vehicles):
                if not load.staggered or step >= vehicle % (warm_up // 2):
                    batch = [load.sample(vehicle, step + i) for i in range(array)]
                    payload = json.dumps(batch if array > 1 else batch[0])
                    made.append(telemetry(f"car-{vehicle}", payload))
        return made

    measured = steps(warm_up, load.samples // load.vehicles, load.array)
    return steps(0, warm_up, load.warm_array), measured


def send_paced(wire: Wire, messages: list[bytes], per_second: float) -> None:
    start = time.perf_counter()
    for first in range(0, len(messages), BURST):
        time.sleep(max(start + first / per_second - time.perf_counter(), 0))
        wire.send(b"".join(messages[first : first + BURST]))


def cost(who: str, load: Load, env: dict[str, str] | None = None) -> float:
    """µs of CPU time a sample. It fails unless every sample was scored."""
    warm_up, measured = packets(load)
    with subject(who, env) as (port, process):
        wire = Wire(port)

        def spent() -> float:
            """CPU time so far, once the process has gone idle."""
            while True:
                before = cpu_seconds(process)
                time.sleep(0.1)
                if cpu_seconds(process) - before < 0.025:
                    return before

        send_paced(wire, warm_up, _WARM_PACE if load.staggered else load.messages_per_second)
        start = spent()
        send_paced(wire, measured, load.messages_per_second)
        seconds = spent() - start
        sent = len(warm_up) * load.warm_array + len(measured) * load.array
        wait_until(lambda: handled(process) == sent, 5, lambda: f"{handled(process)} of {sent}")
    return seconds * 1e6 / (len(measured) * load.array)
