"""What `hprs export` writes: `file`, `vehicle`, the labels, `t`, the other fields, the results.

The writer takes its names and its escapes from here, so that the two cannot drift apart.
"""

import contextlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from monitor.alerts.kinds import KINDS
from monitor.containers.jsontext import Json
from monitor.containers.table import Table
from monitor.errors import InputError
from monitor.logs.blocks import Block, read_blocks, record_at
from monitor.logs.columns import Columns, Wanted, entries_of, find_columns
from monitor.logs.file import LogFile
from monitor.notation.cells import Cell, Row
from monitor.parsing import ABSENT, load_json
from monitor.parsing.columns import parse_columns
from monitor.profiles.model import FIELDS, Entry
from monitor.readings import DriveEnded, Item, NextLog, Note, Readings

LEAD = ("gap", "rel_speed")
RESULTS = ("hprs", "mode", *KINDS, "new_drive")
AROUND = ("event", "since_event")
PARQUET_MARK = "hprs-monitor export"
"""In the footer's metadata, where it tells an export from a log."""
_OURS = frozenset(("file", *FIELDS, *LEAD, *RESULTS, *AROUND))
_PREFIXES = re.compile(r"^(label_)*")
_FORMULA = re.compile(r"(?![+-][0-9]+(\.[0-9]+)?$)'*\s*[=+@-]")


def heading_of(label: str) -> str:
    """A label that is called like one of our columns gets `label_` in front."""
    return f"label_{label}" if _PREFIXES.sub("", label) in _OURS else label


def _label_of(heading: str) -> str:
    return heading.removeprefix("label_") if _PREFIXES.sub("", heading) in _OURS else heading


def escaped(text: str) -> str:
    """In CSV, text that a spreadsheet would run as a formula gets an apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


def _unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def columns(header: list[str]) -> Columns:
    """pandas and R may have put a column of row numbers first."""
    if not {"file", "vehicle", "t", "speed", "hprs", "mode"}.issubset(header):
        return {}
    if not header.index("file") + 1 == header.index("vehicle") < header.index("t"):
        return {}
    # The lead is free of a radar's clutter already, so `sensor` must not filter it again.
    names = [it for it in (*FIELDS, *LEAD) if it not in ("sensor", "marker")]
    return {name: [header.index(name)] for name in names if name in header}


def read(file: LogFile, table: Table) -> Iterator[Item]:
    """Each value of `file` is a log of its own, as it was before the export."""
    header, profile = table.header, file.profile
    if profile.fields or profile.objects or profile.labels:
        raise InputError(f"{file.path} is an export, for which a profile can give constants only")
    wanted = {name: Wanted(name, at) for name, at in columns(header).items()}
    found = yield from find_columns(file, table, wanted)
    texts = _Texts(table)
    mapped = entries_of(found) | {
        name: Entry.model_validate({"from": header[at]}) for name, at in texts.places.items()
    }
    unread = [it for it in header if it not in ("file", "sensor", *RESULTS, *AROUND)]
    file = file.having(mapped=mapped, names=unread, markers="key")
    yield file.layout
    if "since_event" in header:
        yield file.doubt("excerpt", "it holds only the rows around events, and some perhaps twice")
    log, vehicles = None, set[str]()
    sensor = header.index("sensor") if "sensor" in header else None
    new_drive = header.index("new_drive") if "new_drive" in header else None
    for block in read_blocks(file, table, found):
        if isinstance(block, Note):
            yield block
            continue
        values = _fields(block, texts)
        samples = parse_columns(values, profile.constants, file.settings.limits)
        for row, (line, cells) in enumerate(zip(block.lines, block.rows, strict=True)):
            if (name := texts.of(cells[texts.file])) != log:
                yield from map(DriveEnded, sorted(vehicles))
                yield NextLog(name or file.path)
                log, vehicles = name, set()
            if sensor and cells[sensor] == "radar":
                sensor = None
                yield file.remark("of the radar's tracks it has only the lead; hazards may differ")
            if (sample := samples[row]) is None:
                sample, _ = parsed = file.parse(record_at(values, row))
                yield from (it for it in file.items(line, parsed) if isinstance(it, Note))
            if sample:
                vehicle = file.ids.of_sample(sample.vehicle)
                if vehicle in vehicles and new_drive and cells[new_drive] in ("1", 1):
                    yield DriveEnded(vehicle)
                if len(vehicles) < file.settings.limits.vehicles:
                    vehicles.add(vehicle)
                yield Readings(vehicle, [line], [sample])


class _Texts:
    """The columns of users' text. Every cell means what it says, be it 0, 007 or NA."""

    def __init__(self, table: Table) -> None:
        header, self._is_csv = table.header, bool(table.delimiter)
        self.file = header.index("file")
        self._labels = {
            _label_of(self.of(header[at])): at for at in range(self.file + 2, header.index("t"))
        }
        self.places = {f"labels.{name}": at for name, at in self._labels.items()}
        if "marker" in header:
            self.places["marker"] = header.index("marker")

    def of(self, cell: Cell) -> str:
        return _unescaped(str(cell)) if self._is_csv else str(cell)

    def labels(self, cells: list[Cell]) -> dict[str, str]:
        return {name: self.of(cells[at]) for name, at in self._labels.items() if cells[at] != ""}


def _fields(block: Block, texts: _Texts) -> dict[str, list[Any]]:
    values = dict(block.values)
    gaps, speeds = (values.pop(name, None) for name in LEAD)
    if gaps and speeds:
        values["objects"] = [
            ABSENT if gap is ABSENT else [{"gap": gap, "rel_speed": speed, "lane_offset": 0}]
            for gap, speed in zip(gaps, speeds, strict=True)
        ]
    values["labels"] = [texts.labels(cells) for cells in block.rows]
    if at := texts.places.get("marker"):
        values["marker"] = [texts.of(cells[at]) or ABSENT for cells in block.rows]
    return values


def as_table(file: LogFile, content: Json) -> Table | Json:
    """An export in JSON Lines as the table that it is. Other JSON comes back as it was."""
    payloads = iter(content.payloads)
    first = list(itertools.islice(payloads, 1))
    payloads = itertools.chain(first, payloads)
    header = list(_record(first[0][1]) or ()) if first else []
    if not columns(header):
        return content._replace(payloads=payloads)
    if "ttc" not in header:  # the one key that is left out while it is unknown
        header.append("ttc")
    return Table(file.path, file.settings, (0, [*header]), _rows(payloads, header), content.form)


def _record(payload: bytes | str) -> dict[str, Any] | None:
    with contextlib.suppress(ValueError):
        if isinstance(payload, bytes) and isinstance(record := load_json(payload), dict):
            return record
    return None


def _rows(payloads: Iterable[tuple[int, bytes | str]], header: list[str]) -> Iterator[Row]:
    for line, payload in payloads:
        if (record := _record(payload)) is None:
            yield line, "this is no row of an export"
        elif unknown := record.keys() - header:
            yield line, f"the export's first row has no {json.dumps(min(unknown)[:64])}"
        else:
            if record.get("ttc", ABSENT) is None:
                record["ttc"] = math.inf
            yield line, ["" if (it := record.get(name)) is None else str(it) for name in header]
