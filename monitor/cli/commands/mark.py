"""hprs mark"""

import sys
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from monitor.cli import options
from monitor.errors import InputError, quoted

if TYPE_CHECKING:
    from monitor.bridges.mark_report import Overview


def mark(
    vehicle: Annotated[str, Argument(help="The vehicle's id, like rig-1.")],
    text: Annotated[
        str | None, Argument(help="A marker: what happens now, like 'lead brakes'.")
    ] = None,
    label: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="A label, like participant=P01. Repeat it for more. Together they replace all "
            "labels that you sent before.",
        ),
    ] = None,
    broker: options.Broker = None,
    config: options.Config = None,
    port: options.Port = None,
    new: Annotated[
        bool, Option("--new", help="Accept the id of a vehicle that has not started yet.")
    ] = False,
) -> None:
    """Mark an event, or label a trial, while a vehicle drives.

    The marker and the labels go into the vehicle's next sample. The command prints the labels
    that are then in force.
    """
    from monitor.bridges.mark import overview, send
    from monitor.bus.dots import name_on_the_bus
    from monitor.cli.config import load_settings
    from monitor.cli.running import run
    from monitor.parsing import parse_signals
    from monitor.telemetry import VEHICLE_ID, explain_bad_id

    if not VEHICLE_ID.fullmatch(vehicle):
        raise InputError(explain_bad_id(vehicle))
    fields: dict[str, Any] = {"labels": _labels(label)} if label else {}
    if text is not None:
        fields["marker"] = text
    if not fields:
        raise InputError("give a marker's text, or --label NAME=VALUE")
    settings = load_settings(config, broker=broker, port=port)
    values, problems = parse_signals(fields, settings.limits)
    if text is not None and values["marker"] is None:
        raise InputError(f"a marker is 1 to 200 printable characters, not {quoted(text)}")
    if problems:
        raise InputError(problems[0].message.removesuffix("; scored without it"))

    async def send_and_tell() -> None:
        name = await name_on_the_bus(vehicle, settings)
        found = await overview(name, await send(name, values, settings), settings)
        if found and not new:
            _refuse_typo(name, found, has_labels=bool(label))
        _print_labels(name, found, values.get("labels"))
        if found and name not in found.driving:
            _warn_not_driving(name, found, values, settings.drives.silence)

    if not run(send_and_tell()):
        raise Exit(130)


def _refuse_typo(vehicle: str, found: "Overview", *, has_labels: bool) -> None:
    """Labels may be for a simulator that is yet to start. A marker alone seldom is."""
    from monitor.bridges.mark_report import likely_meant, who_drives

    if vehicle in found.known:
        return
    meant = likely_meant(vehicle, found.known)
    if meant or (found.driving and not (has_labels or found.given)):
        raise InputError(
            f"{vehicle} is not driving; {who_drives(found.driving)}. "
            + f"Did you mean {meant}? " * bool(meant)
            + f"It was sent to {vehicle} alone; if that id is right, --new skips this check"
        )


def _print_labels(vehicle: str, found: "Overview | None", sent: dict[str, str] | None) -> None:
    from monitor.marks import conflicts, merged

    def listed(labels: dict[str, str]) -> str:
        return ", ".join(f"{name}={text}" for name, text in labels.items()) or "none"

    if found and found.own is not None:
        given = (found.given or {}) if sent is None else sent
        print(f"labels of {vehicle}: {listed(merged(found.own, given))}")
        for words in conflicts(found.own, given):
            print(f"hprs: {words}", file=sys.stderr)
        return
    if sent is not None:
        print(f"labels sent for {vehicle}: {listed(sent)}")
    print(
        "hprs: the live page shows all labels in force; it could not be asked from here",
        file=sys.stderr,
    )


def _warn_not_driving(vehicle: str, found: "Overview", sent: dict[str, Any], wait: float) -> None:
    from monitor.bridges.mark_report import who_drives

    fate = "The labels wait for its first sample"
    if "labels" not in sent:
        fate = f"The marker is dropped unless a sample comes within {wait:g} s"
    print(f"hprs: {vehicle} is not driving; {who_drives(found.driving)}. {fate}", file=sys.stderr)


def _labels(pairs: list[str]) -> dict[str, str]:
    """An empty value leaves its label out, so `--label trial=` alone removes them all."""
    labels: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not (equals and (name := " ".join(name.split()))):
            raise InputError(f"--label takes NAME=VALUE, not {quoted(pair)}")
        if name in labels:
            raise InputError(f"the label {quoted(name)} is given twice")
        labels[name] = value
    return labels
