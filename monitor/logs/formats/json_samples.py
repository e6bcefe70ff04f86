"""Samples as JSON: in our own terms, or in a lab's with a profile."""

from collections.abc import Iterator
from dataclasses import replace

from monitor.containers.jsontext import Json
from monitor.logs.file import Layout, LogFile, Unscored
from monitor.parsing import Parsed, Problem, parse_payload, refusal
from monitor.profiles.keys import KeyMapping, key_paths, records_in
from monitor.profiles.model import FIELDS, Entry
from monitor.readings import Counts, Item, Readings
from monitor.telemetry import USUAL_LABELS


def read(file: LogFile, content: Json) -> Iterator[Item]:
    limits, keys = file.settings.limits, KeyMapping(file.profile, file.settings, is_live=False)
    parse = keys.parse if file.profile.changes_json else parse_payload
    speed_is_a_rate = file.profile.entry("speed").has_rate
    yield (layout := _as_profile_says(file.layout, keys))
    for line, payload in content.payloads:
        if isinstance(payload, str):
            yield from file.items(line, refusal("too_large", payload))
            continue
        if not layout.names:
            yield (layout := _with_columns(_with_names(layout, payload), payload))
        results = parse(payload, limits)
        if results and results[0].sample is None and results[0].problems[0].field == "t":
            again = keys.parse(payload, limits)  # which knows Unix milliseconds
            if again[0].sample:
                parse, results = keys.parse, again
        if parse is parse_payload and _has_label_keys(results):
            parse = keys.parse_labelled
            results = parse(payload, limits)
            yield (layout := _with_columns(layout, payload))
        records = None
        for place, (sample, problems) in enumerate(results):
            if sample and not problems:
                yield Readings(file.ids.of_sample(sample.vehicle), [line], [sample])
                continue
            if sample is None and speed_is_a_rate and _lacks_speed(problems[0]):
                yield Counts(skipped=1)
            else:
                yield from file.items(line, results[place])
            if sample is None:
                records = records or records_in(payload)
                is_each = len(records) == len(results)  # else the payload was refused as a whole
                if is_each and (left := keys.marker_and_labels(records[place], limits)):
                    yield Unscored(file.ids.of_sample(left.vehicle), left)
    if unseen := keys.explain_unseen():
        yield file.remark(unseen)


def _lacks_speed(problem: Problem) -> bool:
    return (problem.reason, problem.field) == ("missing_field", "speed")


def _at(path: str, entry: Entry | None = None) -> Entry:
    if entry and entry.expr:
        return entry
    return (entry or Entry()).model_copy(update={"source": path})


def _as_profile_says(layout: Layout, keys: KeyMapping) -> Layout:
    profile = layout.profile
    mapped = {name: _at(keys.sources[name], it) for name, it in profile.fields.items()}
    for number, objects in enumerate(profile.objects):
        for name, entry in objects.fields.items():
            within = f"{objects.each}[0]." * bool(objects.each)
            path = within + (entry.source or name)
            if entry.expr:
                names = tuple(within + it for it in entry.names)
                entry = entry.model_copy(update={"expr": entry.expr.reading(names)})
            mapped[f"objects[{number}].{name}"] = _at(path, entry)
    for name, label in profile.labels.items():
        mapped[f"labels.{name}"] = label.entry(name)
    return replace(
        layout,
        mapped=mapped,
        label_columns=frozenset(profile.labels),
        markers="column" if "marker" in profile.fields else "key",
    )


def _with_names(layout: Layout, payload: bytes) -> Layout:
    names = [name for record in records_in(payload)[:1] for name in key_paths(record)]
    mapped = dict(layout.mapped)
    for key in (name.partition("[")[0] for name in names):
        if key.lower() in FIELDS and not layout.profile.is_complete:
            mapped.setdefault(key.lower(), _at(key))
    return replace(layout, names=names, mapped=mapped)


def _with_columns(layout: Layout, payload: bytes) -> Layout:
    """A table that was saved as JSON has keys for its labels, and a marker's key in every row."""
    mapped, labels, markers = dict(layout.mapped), set(layout.label_columns), layout.markers
    for record in records_in(payload):
        for key in record if isinstance(record, dict) else ():
            if (name := key.strip().lower()) in USUAL_LABELS:
                labels.add(name)
                mapped.setdefault(f"labels.{name}", _at(key))
            elif name == "marker" and record[key] in (0, "0", "", None):
                markers = "column"
    return replace(layout, mapped=mapped, label_columns=frozenset(labels), markers=markers)


def _has_label_keys(results: list[Parsed]) -> bool:
    for _, problems in results:
        if problems and any(it.field in USUAL_LABELS for it in problems):
            return True
    return False
