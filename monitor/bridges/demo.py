"""Puts the demo's cars on the bus, and lets their actuators obey takeovers."""

import json
import logging

from monitor.bridges.actuator import Takeovers, describe_handover
from monitor.bus.connecting import stay_connected
from monitor.bus.link import Link
from monitor.bus.plain import as_plain
from monitor.bus.topics import Topics
from monitor.service.pacing import at_intervals
from monitor.settings import Settings
from monitor.simulation.motorway import STEP, Motorway

log = logging.getLogger(__name__)


async def drive_cars(settings: Settings, *, speed: float = 1) -> None:
    """Drive until cancelled. The cars wait while there is no broker."""
    road, topics = Motorway(), Topics(settings.prefix)
    takeovers = Takeovers(topics)

    async def session(link: Link) -> None:
        async for _ in at_intervals(STEP / speed, catch_up=1):
            for name in road.running:
                car, automated = road.cars[name], takeovers.obey(name, link)
                if automated != car.automated:
                    car.automated = automated
                    log.info("%s: %s", name, describe_handover(car.speed, automated=automated))
                link.post(topics.of(name, "telemetry"), as_plain(json.dumps(road.sample(name))))
            await link.drain()
            road.step()

    await stay_connected(
        settings, session, topics=[takeovers.subscription], on_message=takeovers.receive
    )
