"""hprs serve"""

from typing import Annotated

from typer import Option

from monitor.cli import options


def serve(
    broker: options.Broker = None,
    port: options.Port = None,
    host: Annotated[
        str | None,
        Option(help="The embedded broker's address. [default: 127.0.0.1, this computer only]"),
    ] = None,
    allow_anonymous: Annotated[
        bool,
        Option(
            "--allow-anonymous", help="Let other computers use the embedded broker without a login."
        ),
    ] = False,
    http_port: options.HttpPort = None,
    http_host: Annotated[
        str | None, Option(help="The live page's address. [default: 127.0.0.1, this computer only]")
    ] = None,
    instance: Annotated[
        str | None, Option(help="This process's name in its status topic and client id.")
    ] = None,
    profile: options.Profile = None,
    record: options.Record = None,
    partitions: Annotated[
        str | None, Option(metavar="0,1", help="Take these partitions of a NATS cluster.")
    ] = None,
    config: options.Config = None,
) -> None:
    """Run the service: score live telemetry, and send alerts.

    Simulators reach the service through an MQTT broker, which passes messages between programs.
    Without --broker, the service starts its own, the embedded broker.
    """
    import asyncio
    import gc

    from monitor.cli.config import load_settings
    from monitor.cli.running import run

    settings = load_settings(
        config,
        serves=True,
        broker=broker,
        port=port,
        host=host,
        allow_anonymous=allow_anonymous or None,
        http_port=http_port,
        http_host=http_host,
        instance=instance,
        partitions=partitions,
        profile=profile,
        record=record,
    )

    async def main() -> None:
        from monitor.app import service

        async with service(settings):
            gc.freeze()  # a full collection would walk every imported module, and delay alerts
            await asyncio.Future()

    run(main())
