"""Decoded ASAM MDF 4. Channels are read as columns, in pieces. It needs the `mdf` extra."""

import contextlib
import heapq
import logging
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

from monitor.errors import InputError, nearest, quoted, require_extra
from monitor.readings import Reading
from monitor.sources.formats import channels
from monitor.sources.formats.channels import Event
from monitor.sources.formats.mdf_blocks import check_blocks
from monitor.sources.profiles.columns import columns_named, read_columns
from monitor.sources.profiles.model import QUANTITIES
from monitor.sources.source import Source
from monitor.sources.tables import Table
from monitor.sources.tables.cells import Cell, is_number
from monitor.sources.units import split_unit

_PIECE_RECORDS, _PIECE_BYTES = 50_000, 16 << 20
_BY_TIME, _ALL_INVALID, _BUS_EVENTS = 1, 1, 2
"""A master channel's kind, a channel's flag and a group's flag."""
_FRAMES = ("CAN_", "LIN_", "FLX_", "ETH_", "MOST_")


class _Channel(NamedTuple):
    name: str
    unit: str
    group: int
    number: int


def read(source: Source, file: IO[bytes], progress: Callable[[float], None]) -> Iterator[Reading]:
    path = source.path
    check_blocks(file, path, source.settings.files)
    if source.profile.format not in (None, "hprs") or source.profile.selects_rows:
        raise InputError(f"{path} is MDF: name its channels as columns, with no format or where")
    require_extra("mdf", "asammdf")
    from asammdf import MDF

    logging.getLogger("asammdf").setLevel(logging.CRITICAL)  # it prints what it raises
    with _damage_named(path):
        mdf = MDF(file, process_bus_logging=False, add_array_components=False)
    with contextlib.closing(mdf):
        yield from _read(source, mdf, progress)


@contextlib.contextmanager
def _damage_named(path: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # asammdf lets those of numpy, struct and each unpacker through
        raise InputError(f"{path} is MDF, but damaged or cut short: {quoted(error)}") from None


def _read(source: Source, mdf: Any, progress: Callable[[float], None]) -> Iterator[Reading]:
    found = _channels(source, mdf)
    header = [_clock(source, mdf, found), *(channels.titled(it.name, it.unit) for it in found)]
    source.format = None if source.profile.is_complete else "hprs"
    source.form, source.names = f"MDF {mdf.version}", header
    columns = channels.columns_of(source, header)
    if not columns.get("speed") or not columns.get("t"):
        raise InputError(_explain(source, mdf, header, "speed" if columns.get("t") else "t"))
    names, speed = channels.wanted(source, header, columns), columns["speed"][0]
    streams = [
        _events(source, mdf, found[at - 1], at, names[at], progress if at == speed else None)
        for at in names
        if at
    ]
    events = heapq.merge(*streams, key=lambda it: it.t)
    rows = channels.aligned(source, len(header), names, speed, events)
    table = Table(source.path, source.settings, (0, [*header]), rows, source.form)
    yield from read_columns(source, table, columns)


def _is_bus(group: Any) -> bool:
    frames = (it.name.startswith(_FRAMES) and "Frame" in it.name for it in group.channels)
    return bool(group.channel_group.flags & _BUS_EVENTS) and any(frames)


def _channels(source: Source, mdf: Any) -> list[_Channel]:
    """Those with values over time. A name that several groups have gets its group's before it."""
    found, untimed = [], []
    for at, group in enumerate(mdf.groups):
        if _is_bus(group) or not group.channel_group.cycles_nr:
            continue
        timer = mdf.virtual_groups_map[at]
        master = mdf.masters_db.get(timer)
        timed = master is not None and mdf.groups[timer].channels[master].sync_type == _BY_TIME
        for number, channel in enumerate(group.channels):
            if number == mdf.masters_db.get(at):
                continue
            unit = channel.unit or (channel.conversion and channel.conversion.unit) or ""
            if timed and not group.channel_dependencies[number]:
                found.append(_Channel(channel.name, unit, at, number))
            elif not timed:
                untimed.append(channel.name)
    if untimed:
        source.note(f"these channels are not recorded by time, and are not read: {quoted(untimed)}")
    for prefix in (lambda at: mdf.groups[at].channel_group.acq_name, lambda at: f"group{at}"):
        counts = Counter(["t", *(it.name for it in found)])
        found = [
            it._replace(name=f"{prefix(it.group)}.{it.name}")
            if counts[it.name] > 1 and prefix(it.group)
            else it
            for it in found
        ]
    return found


def _clock(source: Source, mdf: Any, found: list[_Channel]) -> str:
    """The title of the time: `t`, unless the profile calls it as the file does."""
    masters = [mdf.groups[at].channels[number].name for at, number in mdf.masters_db.items()]
    name = (entry := source.profile.fields.get("t")) and entry.source
    if name and columns_named(name, masters) and all(it.name != name for it in found):
        return name
    return "t"


def _explain(source: Source, mdf: Any, header: list[str], field: str) -> str:
    path = source.path
    is_raw = any(map(_is_bus, mdf.groups))
    raw = "undecoded bus frames; decode them with their DBC first, as asammdf can"
    if is_raw and len(header) == 1:
        source.form = ""
        return f"{path} is MDF with only {raw}"
    if (entry := source.profile.fields.get(field)) and entry.source:
        hint = quoted(nearest(entry.source, header))
        why = f"the profile takes {field} from {quoted(entry.source)}, but the nearest is {hint}"
    else:
        likely = [it for it in header if channels.ratio(split_unit(it)[1] or "", "km/h")]
        why = (
            f"no channel is speed among {quoted(likely or header[1:])}. "
            "`hprs check FILE --write-profile my.toml` starts a profile that names it"
        )
    return f"{path}: {why}" + f". The file also has {raw}" * is_raw


def _events(
    source: Source,
    mdf: Any,
    channel: _Channel,
    column: int,
    field: str,
    progress: Callable[[float], None] | None,
) -> Iterator[Event]:
    """An event's line is the number of its record."""
    facts = mdf.groups[channel.group].channel_group
    step = max(min(_PIECE_RECORDS, _PIECE_BYTES // (facts.samples_byte_nr + 1)), 1)
    for start in range(0, facts.cycles_nr, step):
        count = min(step, facts.cycles_nr - start)
        with _damage_named(source.path):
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
            raise InputError(f"{source.path} is cut short: {quoted(channel.name)} lacks records")
        if progress:
            progress(count / facts.cycles_nr)


def _cells(signal: Any, *, is_quantity: bool) -> list[Cell]:
    """A text that stands in a quantity's table, like SNA, says that there is no value."""
    raw = values = signal.samples
    if signal.conversion:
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
            value = (
                raw[at].item() if not text else "" if is_quantity and not is_number(text) else text
            )
        if isinstance(value, float):  # maybe numpy's own
            cells.append("" if math.isnan(value) else float(value))
        else:
            cells.append(str(value))
    return cells
