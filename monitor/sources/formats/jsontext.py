"""JSON Lines, and JSON documents that spread their samples over lines as they please."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator
from operator import itemgetter

from monitor.errors import InputError
from monitor.parsing import Parsed, load_json, parse_payload, refusal
from monitor.readings import Reading
from monitor.sources.profiles.keys import KeyMapping, key_paths
from monitor.sources.profiles.model import FIELDS, Entry
from monitor.sources.source import Source
from monitor.sources.streams import numbered, repaired
from monitor.telemetry import USUAL_LABELS

START = re.compile(r"[\s\0]*(\{|\[\s*($|[\[\]{]))")
"""Of a line of JSON. A table's first title may start with a bracket too."""
SUFFIX = re.compile(r"(?i)\.(json|jsonl|ndjson)(\.gz)?$")

_TOKEN = re.compile(r'"(?:[^"\\\n]|\\.)*+(?P<closed>")?|[\[\]{}]')
_BETWEEN = " \t\n,\ufeff\0"


def read(source: Source, text: Iterator[str]) -> Iterator[Reading]:
    limits, profile = source.settings.limits, source.profile
    keys = KeyMapping(profile)
    parse = keys.parse if profile.changes_json else parse_payload
    source.mapped = {name: _at(keys.sources[name], it) for name, it in profile.fields.items()}
    for number, objects in enumerate(profile.objects):
        for name, entry in objects.fields.items():
            path = f"{objects.each}[0]." * bool(objects.each) + (entry.source or name)
            source.mapped[f"objects[{number}].{name}"] = _at(path, entry)
    source.mapped |= {f"labels.{it}": _at(keys.label_sources[it], Entry()) for it in profile.labels}
    source.label_columns, source.has_marker_column = set(profile.labels), "marker" in profile.fields
    source.is_json = True
    wanted, parsed = True, source.parsed
    for number, payload in payloads(source, text):
        if isinstance(payload, str):
            yield parsed(number, refusal("too_large", payload))
            continue
        if wanted:
            wanted = not _learn_names(source, payload)
            _learn_columns(source, payload)
        results = parse(payload, limits)
        if results and results[0].sample is None and results[0].problems[0].field == "t":
            again = keys.parse(payload, limits)  # which knows Unix milliseconds
            if again[0].sample:
                parse, results = keys.parse, again
        if parse is parse_payload and _has_label_keys(results):
            parse = keys.parse_labelled
            results = parse(payload, limits)
            _learn_columns(source, payload)
        records = None
        for place, result in enumerate(results):
            reading = parsed(number, result)
            if result.sample is None:
                records = records or _records(payload, len(results))
                if unsaid := keys.unsaid(records[place], limits):
                    vehicle = source.vehicle_of(unsaid.vehicle)
                    reading = reading._replace(vehicle=vehicle, unsaid=unsaid)
            yield reading
    if unseen := keys.explain_unseen():
        source.note(unseen)


def payloads(source: Source, text: Iterator[str]) -> Iterator[tuple[int, bytes | str]]:
    """Each line or object with its line number or, in its place, that it is too large."""
    limit = source.settings.limits.message_bytes
    head: list[str] = []
    if _is_document(source, text, head):
        source.form, records = "a JSON document", _items(source, itertools.chain(head, text))
    else:
        source.form = "JSON Lines"
        records = map(itemgetter(0, 2), numbered(itertools.chain(head, text), limit, source.path))
    for number, record in records:
        if record is None:
            yield number, f"the line has over {limit:,} bytes"
        elif record := record.strip().strip("\0").strip():
            yield number, (record if record.isascii() else repaired(record)).encode()


def _records(payload: bytes, count: int) -> list[object]:
    """One for each result, unless the payload was refused as a whole."""
    with contextlib.suppress(ValueError):
        data = load_json(payload)
        if len(records := data if isinstance(data, list) else [data]) == count:
            return records
    return [None] * count


def _at(path: str, entry: Entry) -> Entry:
    return entry.model_copy(update={"source": path})


def _learn_names(source: Source, payload: bytes) -> bool:
    with contextlib.suppress(ValueError):
        data = load_json(payload)
        source.names = list(key_paths(data[0] if isinstance(data, list) and data else data))
    for key in (name.partition("[")[0] for name in source.names):
        if key.lower() in FIELDS and not source.profile.is_complete:
            source.mapped.setdefault(key.lower(), _at(key, Entry()))
    return bool(source.names)


def _has_label_keys(results: list[Parsed]) -> bool:
    for _, problems in results:
        if problems and any(it.field in USUAL_LABELS for it in problems):
            return True
    return False


def _learn_columns(source: Source, payload: bytes) -> None:
    with contextlib.suppress(ValueError):
        data = load_json(payload)
        for record in data if isinstance(data, list) else [data]:
            for key in record if isinstance(record, dict) else ():
                if (name := key.strip().lower()) in USUAL_LABELS:
                    source.label_columns.add(name)
                    source.mapped.setdefault(f"labels.{name}", _at(key, Entry()))
                elif name == "marker" and record[key] in (0, "0", "", None):
                    source.has_marker_column = True  # a table, saved as JSON


def _is_document(source: Source, text: Iterator[str], head: list[str]) -> bool:
    """Reads no further than it must, since the writer of a pipe may wait for an answer."""

    def next_line(wanted: Callable[[str], object] = str.strip) -> str:
        for line in itertools.islice(text, source.settings.files.title_rows + 1):
            head.append(line)
            if wanted(line):
                return line
        return ""

    first, suffix = next_line(START.match), SUFFIX.search(source.path)
    kind = suffix[1].lower() if suffix else None
    if not first:
        return False
    if len(first) > source.settings.limits.message_bytes:
        return kind in (None, "json") and bool(re.match(r"\s*\[\s*\{", first))
    try:
        data = load_json(repaired(first).encode())
    except ValueError:
        if first.lstrip().startswith("{"):  # an object that goes on, or a damaged line?
            return next_line().lstrip().startswith('"')
        return not next_line().startswith("[")
    return kind == "json" and isinstance(data, list) and len(data) > source.settings.limits.samples


def _items(source: Source, text: Iterator[str]) -> Iterator[tuple[int, str | None]]:
    """The text of each outermost object, with its first line. Only brackets are matched here."""
    limit, max_depth = source.settings.limits.message_bytes, source.settings.files.max_depth
    line = start_line = 1
    arrays = depth = size = 0
    parts: list[str] = []
    rest = ""
    for piece in text:
        piece, rest, start = rest + piece, "", 0
        for token in _TOKEN.finditer(piece):
            mark = token[0]
            if mark[0] == '"':
                if not token["closed"] and not piece.endswith("\n"):  # it goes on in the next piece
                    piece, rest = piece[: token.start()], piece[token.start() :]
                    break
            elif depth:
                depth += 1 if mark in "[{" else -1
                if not depth:
                    yield start_line, "".join([*parts, piece[start : token.end()]])
                    parts, size, start = [], 0, token.end()
            else:
                if stray := piece[start : token.start()].strip(_BETWEEN):
                    yield line, stray
                depth, start_line = int(mark == "{"), line
                arrays += (mark == "[") - (mark == "]")
                start = token.start() if depth else token.end()
            if depth + arrays > max_depth:
                raise InputError(f"{source.path}:{line}: nested over {max_depth} levels deep")
        if depth:
            parts.append(piece[start:])
            size += len(parts[-1])
        elif stray := piece[start:].strip(_BETWEEN):
            yield line, stray
        if size + len(rest) > limit:
            raise InputError(f"{source.path}:{start_line}: a sample has over {limit:,} bytes")
        line += piece.endswith("\n")
    if depth or arrays > 0:
        raise InputError(f"{source.path}:{line}: the JSON is cut short")
