"""The `hprs` command. The subcommands are in commands/, and what they share is here."""

import os
import sys
from typing import Annotated

import typer

from monitor.cli import windows
from monitor.cli.commands import (
    check,
    demo,
    export,
    init,
    lsl,
    mark,
    measure,
    replay,
    report,
    schema,
    score,
    serve,
    settings,
    study,
    sumo,
    udp,
    watch,
)
from monitor.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(demo.demo)
app.command()(init.init)
app.command()(serve.serve)
app.command()(watch.watch)
app.command()(mark.mark)
app.command()(check.check)
app.command()(score.score)
app.command()(replay.replay)
app.command()(measure.measure)
app.command()(export.export)
app.command()(report.report)
app.command()(sumo.sumo)
app.command()(lsl.lsl)
app.command()(udp.udp)
app.add_typer(study.app, name="study")
app.command()(settings.settings)
app.command()(schema.schema)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hprs-monitor {version('hprs-monitor')}")
        raise typer.Exit


@app.callback()
def hprs(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Monitor drivers with the human performance reliability score (HPRS).

    New here? Try `hprs demo`, and then `hprs init DIR`. `hprs COMMAND --help` explains a command.
    """


def main() -> None:
    arguments = sys.argv[1:]
    if sys.platform == "win32":
        windows.set_up_streams()
        arguments = windows.expanded(arguments)
    try:
        app(arguments, prog_name="hprs")
    except InputError as error:
        print(f"hprs: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        try:
            sys.stdout.flush()
        except BrokenPipeError:  # as in `hprs score FILE | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
