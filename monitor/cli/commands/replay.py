"""hprs replay"""

import sys
from typing import Annotated

from typer import Argument, Exit, Option

from monitor.cli import options


def replay(
    file: Annotated[str, Argument(help="A log or a recording.")],
    profile: options.Profile = None,
    broker: options.Broker = None,
    speed: options.Speed = 1,
    shared_clock: Annotated[
        bool,
        Option("--shared-clock", help="Start each vehicle at its own first t, not all at once."),
    ] = False,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
) -> None:
    """Send a log to a running service, as if it were live."""
    from monitor.bridges import replay as player
    from monitor.bridges.separation import samples_of, separated
    from monitor.cli.config import load_settings
    from monitor.cli.progress import progress_bar
    from monitor.cli.reading import logs_of, say
    from monitor.cli.running import run

    settings = load_settings(config, broker=broker, profile=profile)
    logs = logs_of([file], settings, join=join, continued=continued)
    with (
        logs.each(samples_of) as samples,
        player.schedule(
            separated(samples, say), settings, speed=speed, shared_clock=shared_clock
        ) as plan,
    ):
        if plan.count:
            with progress_bar("Replaying", plan.count) as advance:
                if not run(player.replay(plan, settings, lambda: advance(1))):
                    raise Exit(130)
            print(f"published {plan.count:,} samples", file=sys.stderr)
    logs.summary.conclude()
