"""Samples from files. What a file is follows from its content, not from its name."""

import io
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from monitor.errors import InputError, nearest, quoted
from monitor.readings import Reading
from monitor.settings.files import Files
from monitor.sources.formats import (
    esmini,
    fcd,
    highd,
    jsontext,
    long,
    mdf,
    ngsim,
    obd,
    openacc,
    opends,
    own,
    scaner,
    tracks,
)
from monitor.sources.formats.mdf_blocks import is_mdf
from monitor.sources.profiles.columns import Columns, amended, read_columns
from monitor.sources.profiles.model import SCENES, TRACKS, Format, Profile
from monitor.sources.signatures import refuse_binary
from monitor.sources.source import Source
from monitor.sources.streams import open_stream, passages, pieces
from monitor.sources.tables import Table
from monitor.sources.tables.binary import binary_table, is_binary_table, seekable
from monitor.sources.tables.delimited import text_table
from monitor.sources.tables.header import Recognise

_MCAP = b"\x89MCAP"
"""The start of `recording.MAGIC`, which is slow to import."""


class _TableFormat(Protocol):
    def columns(self, header: list[str]) -> Columns: ...
    def read(self, source: Source, table: Table) -> Iterator[Reading]: ...


_TABLE_FORMATS: dict[Format, _TableFormat] = {
    "ngsim": ngsim,
    "sumo-fcd": fcd,
    "esmini": esmini,
    "highd": highd,
    "openacc": openacc,
    "scaner": scaner,
    "opends": opends,
    "obd": obd,
    "tracks": tracks,
    "hprs": own,
}


def files_of(path: str) -> list[str]:
    """A directory stands for the recordings in it, oldest first."""
    try:
        if path == "-" or not Path(path).is_dir():
            return [path]
        found = [str(it) for it in Path(path).iterdir() if it.match("*.mcap")]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if found:
        return sorted(found)
    raise InputError(f"{path} is a directory without recordings (*.mcap); name the files in it")


def is_recording(path: str) -> bool:
    """Whatever its name, and packed or not."""
    try:
        with open_stream(path, None, Files()) as stream:
            return stream.peek(len(_MCAP)).startswith(_MCAP)
    except InputError:
        return False


def read_file(source: Source) -> Iterator[Reading]:
    """Stream a file's samples. Raises InputError if the file itself cannot be read any further."""
    path, settings = source.path, source.settings
    with open_stream(path, source.advance, settings.files) as stream:
        if stream.peek(len(_MCAP)).startswith(_MCAP):
            from monitor.recording.reader import read_recording

            source.format, source.form = "hprs", "a recording"
            yield from read_recording(
                stream,
                path,
                settings,
                source.note_hole,
                on_settings=source.on_settings,
                on_episode=lambda kind: source.episodes.update([kind]),
            )
        elif is_mdf(stream):
            progress = source.hold_progress(1)
            with seekable(stream) as file:
                yield from mdf.read(source, file, progress)
        elif is_binary_table(stream):
            recognise, sheet = _recogniser(source.profile), source.profile.sheet
            progress = source.hold_progress(1)
            with binary_table(stream, path, settings, recognise, sheet, progress) as table:
                yield from _read_table(source, table)
        else:
            yield from _read_text(source, stream)


def _read_text(source: Source, stream: io.BufferedReader) -> Iterator[Reading]:
    profile = source.profile
    content = sniff(source, stream, _recogniser(profile), profile.delimiter, len(profile.columns))
    if isinstance(content, Table):
        return _read_table(source, content)
    if content.form == "XML":
        _settle(source, "sumo-fcd", "XML")
        return fcd.read_xml(source, content.text)
    _settle(source, None if source.profile.is_complete else "hprs", "JSON")
    return jsontext.read(source, content.text)


class Text(NamedTuple):
    form: Literal["XML", "JSON"]
    text: Iterator[str]


def sniff(
    source: Source,
    stream: io.BufferedReader,
    recognise: Recognise,
    delimiter: str | None = None,
    width: int | None = None,
) -> Table | Text:
    """What a file of text holds."""
    path, settings = source.path, source.settings
    refuse_binary(stream, path)
    text, start = itertools.tee(passages(stream, settings.limits.message_bytes))
    head = itertools.islice(pieces(start), settings.files.title_rows + 1)
    first = next(filter(None, map(str.strip, head)), "")
    if not first:
        raise InputError(f"{path} is empty")
    if first.startswith("<") and not jsontext.SUFFIX.search(path):
        return Text("XML", pieces(text))
    if first.startswith(opends.FIRST_LINES):
        text = opends.as_plain_table(pieces(text))
    if not jsontext.START.match(first):
        text, again = itertools.tee(text)
        try:
            table = text_table(
                again, path, settings, lambda it: recognise(_unless_json(it)), delimiter, width
            )
        except _JsonBelowError:
            pass
        except InputError:
            if not jsontext.SUFFIX.search(path):
                raise
        else:
            if recognise(table.header) or not jsontext.SUFFIX.search(path):
                return table
    return Text("JSON", pieces(text))


class _JsonBelowError(Exception):
    """What looked like a table's title rows was a banner or a damaged line above JSON Lines."""


def _unless_json(row: list[str]) -> list[str]:
    if row[0].replace(" ", "").startswith(('{"', '[{"')):
        raise _JsonBelowError
    return row


def _settle(source: Source, found: Format | None, form: str) -> None:
    profile = source.profile
    if profile.format not in (None, found):
        raise InputError(f"{source.path} is {form}, and so not in the format {profile.format}")
    if found in SCENES and (profile.fields or profile.objects or profile.labels):
        raise InputError(f"{source.path} is {found}, for which a profile can give constants only")
    source.format, source.form = found, form


def _recogniser(profile: Profile) -> Callable[[list[str]], str | None]:
    """Gives the format under which a header has t and speed, or "profile" or "long"."""

    def recognise(header: list[str]) -> str | None:
        def has_both(columns: Columns) -> bool:
            columns = amended(columns, profile, header)
            return bool(columns.get("t") and columns.get("speed"))

        if len(header) < 2:
            return None
        if long.applies(profile, header):
            return "long"
        if profile.is_complete:
            return "profile" if has_both({}) else None
        for name, form in _TABLE_FORMATS.items():
            if name in TRACKS and (profile.fields or profile.objects):
                continue  # the profile names the columns
            if profile.format in (None, name):
                columns = form.columns(header)
                if (columns or name == "hprs") and has_both(columns):
                    return name
        return None

    return recognise


def _read_table(source: Source, table: Table) -> Iterator[Reading]:
    profile = source.profile
    table.decimal = profile.decimal
    if profile.columns and not (table.has_header and _recogniser(profile)(table.header)):
        table.name_columns(profile.columns)
    elif not table.has_header and (names := ngsim.original_header(table)):
        table.name_columns(names)
    source.names, source.form = table.header, table.layout
    if table.left_out:
        source.note(f"these columns hold lists, and are not read: {quoted(table.left_out)}")
    if not long.applies(profile, table.header):  # whose names are its signals, not its columns
        source.on_table(table)
    found = _recogniser(profile)(table.header)
    if found is None and not (table.has_header or profile.columns):
        raise InputError(
            f"{source.path} has no header that fits its {len(table.header)} columns; name them "
            'all in a profile, as in columns = ["t", "speed (km/h)", "rpm"]'
        )
    if found is None:
        raise InputError(f"{source.path}:{table.header_line}: {_explain(profile, table.header)}")
    if table.other_sheets:
        source.note(f"only {table.form} is read; a profile's `sheet` can name another")
    if found == "long":
        return long.read(source, table)
    if doubt := long.doubt(profile, table):
        source.note(doubt)
    for name, form in _TABLE_FORMATS.items():
        if name == found:
            _settle(source, name, source.form)
            return form.read(source, table)
    return read_columns(source, table, {}, bulk=True)


def _explain(profile: Profile, header: list[str]) -> str:
    shown = ", ".join(map(quoted, header[:8])) + ", ..." * (len(header) > 8)
    if profile.format not in (None, "hprs"):
        return f"these are not the columns of {profile.format}: {shown}"
    columns = amended({} if profile.is_complete else own.columns(header), profile, header)
    lacking = [field for field in ("t", "speed") if not columns.get(field)]
    for field in lacking:
        if field in profile.fields and (
            name := profile.fields[field].source or next(iter(profile.fields[field].magnitude), "")
        ):
            hint = quoted(nearest(name, header))
            return (
                f"the profile takes {field} from {quoted(name)}, but the nearest column is {hint}"
            )
    return (
        f"no column is {' or '.join(lacking)} among {shown}. "
        "`hprs check FILE --write-profile my.toml` starts a profile that names them"
    )
