"""hprs sumo"""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.cli import options
from monitor.errors import InputError, require_extra


def sumo(
    arguments: Annotated[
        list[str] | None,
        Argument(
            metavar="[SUMOCFG] [-- SUMO OPTIONS]",
            help="Without a SUMOCFG, the built-in motorway. What follows -- goes to SUMO.",
        ),
    ] = None,
    vehicle: Annotated[
        list[str] | None,
        Option(
            metavar="ID",
            help="Publish this vehicle; * and ? match. Repeat it for more. "
            "[default: all; on the built-in motorway, hurried.*]",
        ),
    ] = None,
    speed: options.Speed = 1,
    visibility: Annotated[
        Literal["good", "fair", "poor"] | None,
        Option(
            case_sensitive=False,
            help="The visibility to report, since SUMO has no weather. "
            "[default: unknown; on the built-in motorway, poor]",
        ),
    ] = None,
    gui: Annotated[bool, Option("--gui", help="Run it in sumo-gui.")] = False,
    duration: options.Duration = None,
    broker: options.Broker = None,
    port: options.Port = None,
    http_port: options.HttpPort = None,
    config: options.Config = None,
) -> None:
    """Stream a SUMO simulation, and act on takeovers in it.

    Without --broker it sends to the service on this computer, or starts one if none runs.
    """
    require_extra("sumo", "sumo", "traci")

    from monitor.bridges.any_service import any_service
    from monitor.bridges.sumo import Bridge
    from monitor.cli.config import load_settings
    from monitor.cli.running import run
    from monitor.simulation.sumo import MOTORWAY, MOTORWAY_VEHICLES
    from monitor.simulation.sumo.process import running_sumo
    from monitor.simulation.sumo.simulation import Simulation

    settings = load_settings(config, serves=True, broker=broker, port=port, http_port=http_port)
    words = arguments or []
    if words and not words[0].startswith("-"):
        scenario, words, patterns = Path(words[0]), words[1:], vehicle or ["*"]
    else:
        scenario, patterns = MOTORWAY, vehicle or list(MOTORWAY_VEHICLES)
        visibility = visibility or "poor"

    with running_sumo(scenario, words, gui=gui) as connection:
        simulation = Simulation(connection, patterns, visibility, settings.traffic, settings.sumo)
        if simulation.step_length >= settings.scoring.window:
            print(
                f"hprs: SUMO steps {simulation.step_length:g} s at a time, so the score's window "
                "holds one sample; add: -- --step-length 0.1",
                file=sys.stderr,
            )
        bridge = Bridge(simulation, settings, settings.sumo, speed=speed)

        async def main() -> None:
            async with any_service(settings, lambda: bridge.samples) as connectable:
                await bridge.run(connectable)

        finished = run(main(), duration=duration)
        if finished and not simulation.vehicles_seen:
            raise InputError(f"no vehicle in {scenario} matched {' or '.join(patterns)}")
        print(
            f"vehicles: {simulation.vehicles_seen:,}, samples: {bridge.samples:,}, "
            f"takeovers: {bridge.takeovers:,}",
            file=sys.stderr,
        )
