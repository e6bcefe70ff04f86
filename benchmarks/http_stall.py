"""How long a scrape or a page update keeps the event loop to itself.

A task that does nothing but yield times every turn of the loop: first alone, then while another
process scrapes without pause, then while it holds as many pages open as are allowed. Every vehicle
has all its series exported, two alerts and eight objects. No sample arrives meanwhile, so that
only the HTTP side is measured.

    python -m benchmarks.http_stall [--vehicles 1000] [--seconds 5]
"""

import argparse
import asyncio
import http.client
import json
import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.synchronize import Event

import uvloop

from monitor import Settings
from monitor.service.engine import Engine
from monitor.web.server import http_server

BUDGET = 0.010
SAMPLE = {
    "speed": 33, "accel_long": -3, "accel_lat": 2, "surrounding": 5, "density": 20,
    "available_lanes": 1, "visibility": "poor", "ttc": 5,
    "objects": [{"gap": 20 * i - 70, "rel_speed": 0, "lane_offset": 1} for i in range(8)],
}  # fmt: skip


def get(port: int, path: str) -> http.client.HTTPResponse:
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("GET", path)
    reply = connection.getresponse()
    if reply.status != 200:
        raise SystemExit(f"{path}: {reply.status}")
    return reply


def idle(port: int, working: Event) -> None:
    working.set()
    time.sleep(86_400)


def scrape(port: int, working: Event) -> None:
    while b"hprs_vehicle_score{" in get(port, "/metrics").read():
        working.set()


def watch(port: int, working: Event) -> None:
    count = Settings().http.page_clients
    pages = [get(port, f"/page/events?vehicle=car-{number}") for number in range(count)]
    while all(page.readline() for page in pages):
        working.set()


async def longest_turn(
    client: Callable[[int, Event], None], port: int, seconds: float
) -> tuple[float, float]:
    """On the wall clock, and in this thread's processor time."""
    context = multiprocessing.get_context("spawn")
    working = context.Event()
    process = context.Process(target=client, args=(port, working), daemon=True)
    process.start()
    await asyncio.to_thread(working.wait, 30)
    wall = processor = 0.0
    end = time.perf_counter() + seconds
    while (before := time.perf_counter()) < end:
        spent = time.thread_time()
        await asyncio.sleep(0)
        wall = max(wall, time.perf_counter() - before)
        processor = max(processor, time.thread_time() - spent)
    if not (working.is_set() and process.is_alive()):
        raise SystemExit(f"the {client.__name__} client failed")
    process.terminate()
    process.join()
    return wall, processor


async def main(vehicles: int, seconds: float) -> None:
    engine = Engine(Settings(http_port=0, http={"vehicle_series": vehicles}))
    payload = json.dumps([{"t": i / 2, **SAMPLE} for i in range(4)]).encode()
    async with http_server(engine) as port:
        for number in range(vehicles):
            engine.fleet.telemetry(f"car-{number}", payload, time.perf_counter())
        print(f"The longest turn of the loop at {vehicles:,} vehicles")
        for name, client in (("idle (baseline)", idle), ("scraped", scrape), ("watched", watch)):
            wall, processor = await longest_turn(client, port, seconds)
            print(
                f"{name:16} {wall * 1e3:5.1f} ms, {wall / BUDGET:.2f}× the 10 ms budget; "
                f"{processor * 1e3:.1f} ms of processor time"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--vehicles", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=5)
    args = parser.parse_args()
    uvloop.run(main(args.vehicles, args.seconds))
