"""Labels from columns or keys of their own. They are text as written: 007 and NA too."""

import re
from collections.abc import Iterable, Sequence

from monitor.sources.profiles.model import Entry, Label, Profile
from monitor.sources.units import name_key
from monitor.telemetry import USUAL_LABELS

_COUNTED = "(_?(id|no|nr|num|number|name|code))?"
_LOOKS_LIKE = {
    "participant": re.compile(f"(participant|subject|subj|driver|pp){_COUNTED}|[ps]id"),
    "condition": re.compile(f"(condition|cond|scenario|treatment|drive){_COUNTED}"),
    "trial": re.compile(f"(trial|run|repetition){_COUNTED}"),
    **{it: re.compile(it + _COUNTED) for it in ("group", "session", "block")},
}
_MARKER = re.compile(f"(event)?(marker|stimulus|trigger|event|annotation)s?{_COUNTED}")


def label_entries(profile: Profile) -> dict[str, Label]:
    """The profile's, and the usual ones whose name and column it leaves free."""
    taken = {
        name_key(it)
        for name, label in profile.labels.items()
        for it in (name, label.source or name)
    }
    taken |= {
        name_key(it.source or "") for field, it in profile.fields.items() if field != "vehicle"
    }
    return {name: Label() for name in USUAL_LABELS if name not in taken} | profile.labels


def as_entry(label: Label, source: str) -> Entry:
    return Entry.model_validate({"from": source, "values": label.values, "missing": label.missing})


def likely_labels(names: Sequence[str]) -> dict[str, str]:
    """The column or key that each label may be in."""
    found = {label: _likely(shape, names) for label, shape in _LOOKS_LIKE.items()}
    return {
        label: min(them, key=lambda it: name_key(it) != label)
        for label, them in found.items()
        if them
    }


def likely_markers(names: Sequence[str]) -> list[str]:
    return sorted(_likely(_MARKER, names), key=lambda it: name_key(it) != "marker")


def _likely(shape: re.Pattern[str], names: Iterable[str]) -> list[str]:
    return [it for it in names if shape.fullmatch(name_key(it.rpartition(".")[2]))]
