"""hprs replay"""

import sys
from typing import Annotated

from typer import Argument, Exit, Option

from monitor.cli import options


def replay(
    file: Annotated[str, Argument(help="Any file that `hprs score` reads.")],
    profile: options.Profile = None,
    broker: options.Broker = None,
    speed: Annotated[float, Option(metavar="X", min=0, help="Times real time; 0 is flat out.")] = 1,
    shared_clock: Annotated[
        bool,
        Option("--shared-clock", help="Start each vehicle at its own first t, not all at once."),
    ] = False,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
) -> None:
    """Publish a file as telemetry, each vehicle paced by its t."""
    from monitor.bridges import replay as player
    from monitor.bridges.apart import kept_apart
    from monitor.cli.config import load_settings
    from monitor.cli.progress import progress_bar
    from monitor.cli.reading import Reader
    from monitor.cli.running import run

    settings = load_settings(config, broker=broker, profile=profile)
    reader = Reader([file], settings, join=join, continued=continued)
    with player.schedule(
        kept_apart(reader, lambda text: print(text, file=sys.stderr)),
        settings,
        speed=speed,
        shared_clock=shared_clock,
        interrupted=reader.interrupted,
    ) as plan:
        if plan.count:
            with progress_bar("Replaying", plan.count) as advance:
                if not run(player.replay(plan, settings, lambda: advance(1))):
                    raise Exit(130)
            print(f"published {plan.count:,} samples", file=sys.stderr)
    reader.conclude()
