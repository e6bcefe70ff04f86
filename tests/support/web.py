"""The HTTP side in the test's own process, in front of a fleet that the test feeds directly."""

import asyncio
import contextlib
import json
import time

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from monitor import Settings
from monitor.service.engine import Engine
from monitor.web.server import http_server
from tests.support.drives import calm, samples


def braking_before(follower, seconds=0.3):
    """Hard braking with a vehicle behind. It needs brake_ahead.enabled."""
    behind = {"id": follower, "gap": -30, "rel_speed": 2, "lane_offset": 0}
    return calm(seconds, accel_long=-6, objects=[behind])


def about_to_crash(seconds=0.5):
    """Closing at 15 m/s, from 20 m."""
    return [
        fields | {"objects": [{"id": 1, "gap": 20 - 1.5 * i, "rel_speed": -15, "lane_offset": 0}]}
        for i, fields in enumerate(calm(seconds, ttc=1.2))
    ]


class Scrape:
    def __init__(self, text):
        self.text = text
        self.samples = [it for f in text_string_to_metric_families(text) for it in f.samples]

    def __call__(self, name, **labels):
        """The value of the one series that matches."""
        (value,) = [
            it.value
            for it in self.samples
            if it.name == name and labels.items() <= it.labels.items()
        ]
        return value

    @property
    def vehicles(self):
        return {it.labels["vehicle"] for it in self.samples if "vehicle" in it.labels}


class Site:
    def __init__(self, engine, port, client):
        self.engine, self.fleet, self.port, self.client = engine, engine.fleet, port, client

    def send(self, vehicle, *stretches, start=0):
        payload = json.dumps(samples(*stretches, start=start)).encode()
        self.engine.stats.received += 1
        self.fleet.telemetry(vehicle, payload, time.perf_counter())

    def silence(self, vehicle, seconds):
        self.fleet.check_timeouts(vehicle, time.perf_counter() + seconds)

    async def get(self, path, **options):
        async with self.client.get(path, **options) as reply:
            return reply.status, await reply.text()

    async def scrape(self):
        status, text = await self.get("/metrics")
        assert status == 200
        return Scrape(text)

    async def update(self, vehicle=None):
        """What a page that opens now is told."""
        query = {"vehicle": vehicle} if vehicle else {}
        async with self.client.get("/page/events", params=query) as reply:
            return json.loads((await reply.content.readline()).removeprefix(b"data: "))

    async def until(self, path, status):
        async with asyncio.timeout(30):
            while True:
                async with self.client.get(path) as reply:
                    if reply.status == status:
                        return
                await asyncio.sleep(0.02)


@contextlib.asynccontextmanager
async def serving(http=None, **settings):
    http = {"page_interval": 0.05} | (http or {})
    engine = Engine(Settings(http_port=0, http=http, **settings))
    async with (
        http_server(engine) as port,
        aiohttp.ClientSession(f"http://127.0.0.1:{port}") as client,
    ):
        yield Site(engine, port, client)


async def most_in_one_turn(work, calls):
    """Await `work`, and return the most that the list `calls` grew in one turn of the loop."""
    task, most = asyncio.ensure_future(work), 0
    while not task.done():
        before = len(calls)
        await asyncio.sleep(0)
        most = max(most, len(calls) - before)
    await task
    return most
