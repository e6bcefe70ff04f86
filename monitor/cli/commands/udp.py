"""hprs udp"""

import sys
from typing import Annotated

from typer import Option

from monitor.cli import options
from monitor.errors import InputError


def udp(
    listen: Annotated[
        str,
        Option(
            metavar="[HOST:]PORT", help="Where datagrams arrive. The default host is 127.0.0.1."
        ),
    ],
    profile: Annotated[
        str | None,
        Option(metavar="FILE", help="A profile that describes the datagrams and the reply."),
    ] = None,
    vehicle: Annotated[
        str | None,
        Option(metavar="ID", help="The vehicle's id, if the datagrams have none. [default: ego]"),
    ] = None,
    reply_to: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="Where the profile's reply goes. [default: the sender]"),
    ] = None,
    record: options.Record = None,
    show: Annotated[
        bool, Option("--show", help="Print what arrives, or help to find an unknown layout.")
    ] = False,
    duration: options.Duration = None,
    broker: options.Broker = None,
    port: options.Port = None,
    http_port: options.HttpPort = None,
    config: options.Config = None,
) -> None:
    """Take a simulator's UDP datagrams, and answer with alerts.

    A datagram is JSON, delimited text or binary, and the answer is plain numbers. Without --broker
    it sends to the service on this computer, or starts one if none runs.
    """
    import contextlib
    import gc

    from monitor.bridges.any_service import any_service
    from monitor.bridges.udp.bridge import Bridge
    from monitor.bridges.udp.counts import Counts
    from monitor.bridges.udp.port import Port
    from monitor.bridges.udp.show import Show
    from monitor.cli.config import load_settings
    from monitor.cli.running import run
    from monitor.profiles.model import load_profile
    from monitor.profiles.no_effect import on_datagrams
    from monitor.telemetry import VEHICLE_ID, explain_bad_id

    settings = load_settings(
        config,
        serves=True,
        broker=broker,
        port=port,
        http_port=http_port,
        profile=profile,
        record=record,
    )
    layout = load_profile(settings)
    if layout.format not in (None, "hprs"):
        raise InputError(f"{layout.format} is a format of files; name a datagram's values instead")
    if vehicle is not None and not VEHICLE_ID.fullmatch(vehicle):
        raise InputError(explain_bad_id(vehicle))
    if reply_to and not layout.reply:
        raise InputError("--reply-to needs a profile with [reply], which says what to send")
    for why in on_datagrams(layout):
        print(f"hprs: {settings.profile}: {why}", file=sys.stderr)
    settings = settings.model_copy(update={"profile": None})  # the service gets plain samples
    counts, shown = Counts(), Show() if show else None

    with contextlib.closing(Port(listen, counts)) as udp_port:
        address = udp_port.destination(reply_to) if reply_to else None
        bridge = Bridge(
            udp_port, layout, settings, counts, vehicle=vehicle, reply_to=address, show=shown
        )

        async def main() -> None:
            async with any_service(settings, lambda: counts.samples) as bus:
                if record and bus is settings:
                    raise InputError(
                        "--record is for a service that this command starts, but it feeds "
                        "another: give --record to that `hprs serve`"
                    )
                gc.freeze()  # a full collection would walk every imported module, and delay replies
                await bridge.run(bus, is_own_service=bus is not settings)

        run(main(), duration=duration)
    if shown:
        shown.finish()
    print(counts.summary(), file=sys.stderr)
