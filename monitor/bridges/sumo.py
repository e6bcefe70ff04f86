"""Puts SUMO's vehicles on the bus, and lets their automation obey takeovers."""

import asyncio
import contextlib
import json
import logging
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from monitor.bridges.actuator import Takeovers, describe_handover
from monitor.bus.connecting import stay_connected
from monitor.bus.dots import must_rename, rename_objects, without_dots
from monitor.bus.link import Link
from monitor.bus.plain import as_plain
from monitor.bus.topics import Topics
from monitor.parsing import load_json
from monitor.service.pacing import at_intervals
from monitor.settings import Settings
from monitor.settings.sumo import Sumo
from monitor.simulation.sumo.simulation import Simulation

log = logging.getLogger(__name__)

_CATCH_UP = 1.0
"""s of delay that are made up for by stepping faster."""


class Bridge:
    """Steps the simulation in time with the wall clock, and never far ahead of the service.

    The second keeps the loop closed at any speed: a takeover reaches its car within a set time
    of the simulation, however long the service takes.
    """

    def __init__(
        self, simulation: Simulation, settings: Settings, options: Sumo, *, speed: float
    ) -> None:
        self.samples = self.takeovers = 0
        self._simulation, self._settings, self._options = simulation, settings, options
        self._pause = simulation.step_length / speed if speed else 0
        self._topics = Topics(settings.prefix)
        self._takeovers = Takeovers(self._topics)
        self._latest: dict[str, dict[str, Any]] = {}
        self._automated: set[str] = set()
        self._answered_t = -math.inf
        self._answer = asyncio.Event()
        self._unheard = self._rename = False
        self._own_names: dict[str, str] = {}
        """The simulation's name for each id on the bus, where they differ."""

    async def run(self, bus: Settings) -> None:
        """Until the simulation ends, on the broker that `bus` names. It waits for that one."""
        topics = [self._takeovers.subscription, (self._topics.of("+", "state"), 0)]
        self._rename = await must_rename(bus, wait=True)
        with ThreadPoolExecutor(1, "sumo") as thread:  # leaving it waits for a step under way
            await stay_connected(
                bus,
                lambda link: self._session(link, thread),
                topics=topics,
                on_message=self._receive,
            )

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        vehicle, leaf = self._topics.split(topic)
        if leaf == "takeover":
            self._takeovers.receive(topic, payload, retained)
            return
        with contextlib.suppress(ValueError, LookupError, TypeError):
            state = load_json(payload)
            # A later t than ours is from an earlier run.
            if vehicle in self._latest and self._answered_t < state["t"] <= self._simulation.t:
                self._answered_t, self._unheard = state["t"], False
                self._answer.set()

    async def _session(self, link: Link, thread: ThreadPoolExecutor) -> None:
        async for _ in at_intervals(self._pause, catch_up=_CATCH_UP):
            self._obey(link)
            samples = await asyncio.get_running_loop().run_in_executor(thread, self._step)
            if samples is None:
                await link.drain()
                return
            self._latest = samples
            for name, sample in samples.items():
                await link.wait_for_room()
                link.post(self._topics.of(name, "telemetry"), as_plain(json.dumps(sample)))
                self.samples += 1
            await link.drain()
            if samples:
                await self._wait_for_the_service()

    def _step(self) -> dict[str, dict[str, Any]] | None:
        """The next samples, by the ids that the vehicles have on the bus."""
        samples = self._simulation.step({self._own_names.get(it, it) for it in self._automated})
        if not (samples and self._rename):
            return samples
        for sample in samples.values():
            rename_objects(sample)
        self._own_names = {without_dots(name): name for name in samples}
        return {name: samples[own] for name, own in self._own_names.items()}

    def _obey(self, link: Link) -> None:
        automated = {name for name in self._latest if self._takeovers.obey(name, link)}
        for name in sorted(automated ^ (self._automated & self._latest.keys())):
            sample = self._latest[name]
            self.takeovers += name in automated
            news = describe_handover(sample["speed"], automated=name in automated)
            print(f"t={sample['t']:.1f} {name}: {news}", flush=True)
        self._automated = automated

    async def _wait_for_the_service(self) -> None:
        needed = self._simulation.t - self._settings.state_interval - self._options.max_lead
        try:
            async with asyncio.timeout(self._options.answer_timeout):
                while self._answered_t < needed and not self._unheard:
                    self._answer.clear()
                    await self._answer.wait()
        except TimeoutError:
            self._unheard = True
            log.warning("no service answers on this broker; SUMO runs on without waiting for one")
