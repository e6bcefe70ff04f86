"""Decoded ASAM MDF 4. Channels are read as columns, in pieces. It needs the `mdf` extra."""

import contextlib
import heapq
import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

from monitor.containers.mdf_blocks import check_blocks
from monitor.containers.table import Table
from monitor.errors import InputError, as_input_error, nearest, quoted, require_extra
from monitor.logs.columns import columns_named
from monitor.logs.file import LogFile
from monitor.logs.formats import channels, own
from monitor.logs.formats.channels import Event
from monitor.notation.cells import Cell, is_number
from monitor.notation.units import split_unit, unit_ratio
from monitor.profiles.model import QUANTITIES
from monitor.readings import Item

_PIECE_RECORDS, _PIECE_BYTES = 50_000, 16 << 20
_BY_TIME, _ALL_INVALID, _BUS_EVENTS = 1, 1, 2
"""A master channel's kind, a channel's flag and a group's flag."""
_FRAMES = ("CAN_", "LIN_", "FLX_", "ETH_", "MOST_")
_NO_VALUE = re.compile(
    r"(?i)sna|n/?a$|not|no[ _]|init|err|fault|fail|invalid|unknown|unavail|undef|reserv|timeout"
    r"|fehler|ung.{1,2}ltig|nicht|kein|unbekannt"
)
"""In the texts by which bus databases, English or German, say that a signal has no value."""
_UNDECODED = "undecoded bus frames; decode them with their DBC first, as asammdf can"


class _Channel(NamedTuple):
    name: str
    unit: str
    group: int
    number: int


def read(file: LogFile, stream: IO[bytes], progress: Callable[[float], None]) -> Iterator[Item]:
    path = file.path
    check_blocks(stream, path, file.settings.files)
    if file.profile.format not in (None, "hprs") or file.profile.selects_rows:
        raise InputError(f"{path} is MDF: name its channels as columns, with no format or where")
    require_extra("mdf", "asammdf")
    from asammdf import MDF

    logging.getLogger("asammdf").setLevel(logging.CRITICAL)  # it prints what it raises
    with _damage_reported(path):
        mdf = MDF(stream, process_bus_logging=False, add_array_components=False)
    with contextlib.closing(mdf):
        yield from _read(file, mdf, progress)


def _damage_reported(path: str) -> contextlib.AbstractContextManager[None]:
    """asammdf lets the exceptions of numpy, struct and each unpacker through."""
    return as_input_error(f"{path} is MDF, but damaged or cut short", Exception, why=quoted)


def _read(file: LogFile, mdf: Any, progress: Callable[[float], None]) -> Iterator[Item]:
    found, untimed = _channels(mdf)
    if untimed:
        why = f"these channels are not recorded by time, and are not read: {quoted(untimed)}"
        yield file.remark(why)
    titles = [channels.title_with_unit(it.name, it.unit) for it in found]
    header = [_time_title(file, mdf, found), *titles]
    if not found and any(map(_is_bus, mdf.groups)):
        raise InputError(f"{file.path} is MDF with only {_UNDECODED}")
    known = None if file.profile.is_complete else "hprs"
    # If the profile moves t, the file no longer says when t is 0.
    started = None if file.profile.entry("t").offset else mdf.header.abs_time / 1e9
    file = file.having(form=f"MDF {mdf.version}", format=known, names=header, started=started)
    yield file.layout
    columns = own.columns_with(file.profile, header)
    if not columns.get("speed") or not columns.get("t"):
        raise InputError(_explain_missing(file, mdf, header, "speed" if columns.get("t") else "t"))
    names, speed = channels.columns_in_use(file, header, columns), columns["speed"][0]
    streams = [
        _events(file, mdf, found[at - 1], at, names[at], progress if at == speed else None)
        for at in names
        if at
    ]
    events = heapq.merge(*streams, key=lambda it: it.t)
    empty = Table(file.path, file.settings, (0, [*header]), iter(()), file.layout.form)
    yield from channels.read_events(file, empty, header, columns, events)


def _is_bus(group: Any) -> bool:
    frames = (it.name.startswith(_FRAMES) and "Frame" in it.name for it in group.channels)
    return bool(group.channel_group.flags & _BUS_EVENTS) and any(frames)


def _channels(mdf: Any) -> tuple[list[_Channel], list[str]]:
    """Those with values over time, and the names of the others.

    A name that several groups have gets its group's before it.
    """
    found, untimed = [], []
    for at, group in enumerate(mdf.groups):
        if _is_bus(group) or not group.channel_group.cycles_nr:
            continue
        time_group = mdf.virtual_groups_map[at]
        master = mdf.masters_db.get(time_group)
        timed = master is not None and mdf.groups[time_group].channels[master].sync_type == _BY_TIME
        for number, channel in enumerate(group.channels):
            if number == mdf.masters_db.get(at):
                continue
            unit = channel.unit or (channel.conversion and channel.conversion.unit) or ""
            if timed and not group.channel_dependencies[number]:
                found.append(_Channel(channel.name, unit, at, number))
            elif not timed:
                untimed.append(channel.name)
    for prefix in (lambda at: mdf.groups[at].channel_group.acq_name, lambda at: f"group{at}"):
        counts = Counter(["t", *(it.name for it in found)])
        found = [
            it._replace(name=f"{prefix(it.group)}.{it.name}")
            if counts[it.name] > 1 and prefix(it.group)
            else it
            for it in found
        ]
    return found, untimed


def _time_title(file: LogFile, mdf: Any, found: list[_Channel]) -> str:
    """The title of the time: `t`, unless the profile calls it as the file does."""
    masters = [mdf.groups[at].channels[number].name for at, number in mdf.masters_db.items()]
    name = next(iter(file.profile.entry("t").names), None)
    if name and columns_named(name, masters) and all(it.name != name for it in found):
        return name
    return "t"


def _explain_missing(file: LogFile, mdf: Any, header: list[str], field: str) -> str:
    if names := file.profile.entry(field).names:
        hint = quoted(nearest(names[0], header))
        why = f"the profile takes {field} from {quoted(names[0])}, but the nearest is {hint}"
    else:
        likely = [it for it in header if unit_ratio(split_unit(it)[1] or "", "km/h")]
        why = (
            f"no channel is speed among {quoted(likely or header[1:])}. "
            "`hprs check FILE --write-profile my.toml` starts a profile that names it"
        )
    if any(map(_is_bus, mdf.groups)):
        why += f". The file also has {_UNDECODED}"
    return f"{file.path}: {why}"


def _events(
    file: LogFile,
    mdf: Any,
    channel: _Channel,
    column: int,
    field: str,
    progress: Callable[[float], None] | None,
) -> Iterator[Event]:
    """An event's line is the number of its record."""
    group = mdf.groups[channel.group].channel_group
    step = max(min(_PIECE_RECORDS, _PIECE_BYTES // (group.samples_byte_nr + 1)), 1)
    for start in range(0, group.cycles_nr, step):
        count = min(step, group.cycles_nr - start)
        with _damage_reported(file.path):
            signal = mdf.get(
                group=channel.group,
                index=channel.number,
                raw=True,
                ignore_invalidation_bits=True,
                record_offset=start,
                record_count=count,
            )
            cells = _cells(signal, is_quantity=field in QUANTITIES)
        if mdf.groups[channel.group].channels[channel.number].flags & _ALL_INVALID:
            cells = [""] * len(cells)
        times = map(channels.as_time, signal.timestamps.tolist())
        for line, (t, cell) in enumerate(zip(times, cells, strict=False), start + 1):
            yield Event(t, line, {0: t, column: cell})
        if len(cells) < count:
            raise InputError(f"{file.path} is cut short: {quoted(channel.name)} lacks records")
        if progress:
            progress(count / group.cycles_nr)


def _cells(signal: Any, *, is_quantity: bool) -> list[Cell]:
    """A text that stands in a quantity's table, like SNA, says that there is no value.

    But one that stands for 0, like Standstill, only names that value.
    """
    raw = values = numbers = signal.samples
    if signal.conversion:
        default = signal.conversion.referenced_blocks.get("default_addr")
        if is_quantity and hasattr(default, "convert"):
            numbers = default.convert(raw)
        values = signal.conversion.convert(raw, as_object=True)
    if values.dtype.kind == "f" and values.itemsize < 8:  # 0.1 is not to become 0.10000000149
        values = values.astype(str).astype(float)
    is_text = raw.dtype.kind in "SU"
    invalid = signal.invalidation_bits
    cells: list[Cell] = []
    for at, value in enumerate(values.tolist()):
        if invalid is not None and invalid[at]:
            value = ""
        elif isinstance(value, bytes) and is_text:
            value = value.decode(signal.encoding or "utf-8", "replace").strip("\0 ")
        elif isinstance(value, bytes):
            text = value.decode(errors="replace").strip("\0 ")
            value = text or raw[at].item()
            if text and is_quantity and not is_number(text):
                value = 0.0 if numbers[at] == 0 and not _NO_VALUE.search(text) else ""
        if isinstance(value, float):  # maybe numpy's own
            cells.append("" if math.isnan(value) else float(value))
        else:
            cells.append(str(value))
    return cells
