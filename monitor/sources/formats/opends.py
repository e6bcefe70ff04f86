"""OpenDS's carData.txt. Its steering is a share of full lock and no angle, so it is left out."""

import re
from collections.abc import Iterator

from monitor.readings import Reading
from monitor.sources.profiles.columns import Columns, columns_named, read_columns
from monitor.sources.source import Source
from monitor.sources.tables import Table

FIRST_LINES = ("Driving Task:", "Used Format =")

_VECTOR = re.compile(r"([^(]*)\((x,y,z(?:,w)?)\)")
_TITLES = {
    "t": "Time",
    "speed": "Speed",
    "throttle": "Gas Pedal Position",
    "brake": "Brake Pedal Position",
}


def as_plain_table(text: Iterator[str]) -> Iterator[str]:
    """The same lines, with one name for each cell: `Position (x,y,z)` stands for three."""
    names: list[str] = []
    engine = None
    for line in text:
        if line.startswith("Used Format ="):
            names = [name for title in line.partition("=")[2].split(":") for name in _names(title)]
            engine = next((at for at, name in enumerate(names) if name.startswith("Engine")), None)
            yield ":".join(names) + "\n"
        elif engine and line.endswith("\n"):
            # Labs add cells at the end without naming them. The engine's shows that none has moved.
            cells = line[:-1].split(":", len(names)) + [""] * len(names)
            in_place = cells[engine] in ("true", "false")
            yield ":".join(cells[: len(names)]) + "\n" if in_place else line
        else:
            yield line


def _names(title: str) -> list[str]:
    if vector := _VECTOR.fullmatch(title.strip()):
        return [f"{vector[1].strip()} {axis}" for axis in vector[2].split(",")]
    return [title.strip()]


def columns(header: list[str]) -> Columns:
    if not {"Time (ms)", "Rotation w", "Gas Pedal Position"}.issubset(header):
        return {}
    return {field: at for field, title in _TITLES.items() if (at := columns_named(title, header))}


def read(source: Source, table: Table) -> Iterator[Reading]:
    return read_columns(source, table, columns(table.header), bulk=True)
