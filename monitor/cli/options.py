"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SETTINGS_FILE = "monitor.toml"
"""What `hprs init` calls it."""

Files = Annotated[
    list[str], Argument(metavar="FILE...", help="Logs, recordings, or folders of recordings.")
]
Config = Annotated[
    Path | None,
    Option(metavar="FILE", envvar="HPRS_CONFIG", help="Read settings from this TOML file."),
]
Broker = Annotated[
    list[str] | None,
    Option(
        metavar="URL",
        help="The MQTT broker, like mqtt://host:1883; or mqtts://, ws://, wss://. "
        "Repeat it to name spare brokers.",
    ),
]
Port = Annotated[int | None, Option(help="The embedded broker's port. [default: 1883]")]
HttpPort = Annotated[
    int | None, Option(help="The port of the live page and the metrics. [default: 9108]")
]
Duration = Annotated[float | None, Option(metavar="S", min=0, help="Stop after this many seconds.")]
Speed = Annotated[
    float,
    Option(metavar="X", min=0, help="Run X times as fast as real time. 0 is as fast as possible."),
]
Record = Annotated[
    Path | None,
    Option(metavar="DIR", help="Record telemetry, states and alerts there, as MCAP files."),
]
Profile = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="How to read your names and units: a profile's file, or a built-in format.",
    ),
]
Join = Annotated[
    list[str] | None,
    Option(
        metavar="FILE",
        help="Add a second log on the same clock, such as an eye tracker's. A pattern like "
        "{participant}/gaze.csv finds one for each log. Repeat it to add more.",
    ),
]
Continued = Annotated[
    bool, Option("--continued", help="The files are parts of one log, in this order.")
]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write to this file. [default: standard output]"),
]
Force = Annotated[
    bool, Option("--force", help="Replace a file even if it is not an earlier output of this kind.")
]
Jobs = Annotated[
    int | None,
    Option(
        metavar="N",
        min=1,
        help="Use at most N processes. [default: one for each core, within 500 MB]",
    ),
]
Labels = Annotated[
    str | None,
    Option(
        metavar="PATTERN", help='Take labels from the paths, like "{participant}/{condition}.csv".'
    ),
]
Trials = Annotated[
    str | None,
    Option(metavar="FILE", help="A table that corrects or adds labels, and excludes trials."),
]
RecordedSettings = Annotated[
    bool,
    Option(
        "--recorded-settings/--no-recorded-settings",
        help="Score each recording with the settings stored in it, except those that you give.",
    ),
]
