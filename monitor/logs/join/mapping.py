"""Chooses the `[[signals]]` tables of a profile that apply to one second log."""

from collections.abc import Callable
from typing import Any, NamedTuple

from monitor.errors import InputError, quoted
from monitor.parsing import SIGNALS
from monitor.profiles.model import Entry, Profile, Sender
from monitor.profiles.no_effect import signals_table


class Chosen(NamedTuple):
    profile: Profile
    """Made of those tables. The first log's fields do not apply."""
    tables: frozenset[int]
    """Their numbers."""
    on_change: frozenset[str]
    """The fields whose values hold until the next."""
    doubts: list[str]
    """About what one table says in vain, because an earlier one has said it."""


def choose(profile: Profile, has: Callable[[str], bool], path: str) -> Chosen:
    """`has` tells whether the log has a column or key. Raises InputError."""
    senders = {number: it for number, it in enumerate(profile.signals) if _fits(it, has)}
    fields: dict[str, Entry] = {}
    constants: dict[str, Any] = {}
    meanings: dict[object, str] = {}
    on_change: set[str] = set()
    doubts = []
    for number, sender in senders.items():
        for field in sender.signals:
            entry = sender.fields[field]
            # Several fields may be worked out from one column.
            for name in () if entry.expr else entry.names_for(field):
                other = meanings.setdefault((name, *entry.where.items()), field)
                if other != field:
                    raise InputError(
                        f"{path}: by the profile, {quoted(name)} is {other} or {field}"
                    )
        own = {name: it for name, it in sender.fields.items() if _is_there(name, it, has)}
        for name, entry in own.items():
            if name in fields and not _is_there(name, fields[name], has):
                del fields[name]
            if fields.get(name, entry) != entry:
                doubts.append(
                    f"{name} in {signals_table(number)} has no effect, as an earlier table gives "
                    f"it. `expr` makes one value of several columns{_EXAMPLE * (name == 'gaze')}"
                )
        doubts += [
            f"the constant {name} in {signals_table(number)} has no effect, "
            "as an earlier table gives it"
            for name, it in sender.constants.items()
            if constants.get(name, it) != it
        ]
        if sender.on_change:
            on_change |= {*(sender.signals or SIGNALS)} - fields.keys()
        fields, constants = sender.fields | fields, sender.constants | constants
    shared = profile.model_dump(include={"decimal", "date_order", "missing"})
    made = Profile(**shared).model_copy(update={"fields": fields, "constants": constants})
    return Chosen(made, frozenset(senders), frozenset(on_change), doubts)


_EXAMPLE = ", as in fields.gaze.expr = \"'away' if phone else 'mirror' if mirror else 'road'\""


def _fits(sender: Sender, has: Callable[[str], bool]) -> bool:
    fields = sender.fields
    if "t" in fields and not _is_there("t", fields["t"], has):
        return False
    names = [name for it in sender.signals for name in fields[it].names_for(it) or fields[it].where]
    if not names and "duration" in fields:
        names += fields["duration"].names_for("duration")
    return not names or any(map(has, names))


def _is_there(field: str, entry: Entry, has: Callable[[str], bool]) -> bool:
    return all(map(has, entry.names_for(field)))
