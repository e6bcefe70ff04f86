"""Labels from columns or keys of their own. They are text as written: 007 and NA too."""

from monitor.notation.units import name_key
from monitor.profiles.model import Entry, Label, Profile
from monitor.telemetry import USUAL_LABELS


def label_entries(profile: Profile) -> dict[str, Entry]:
    """The profile's, and the usual ones whose name and column it leaves free."""
    taken = {
        name_key(it)
        for name, label in profile.labels.items()
        for it in (name, label.source or name)
    }
    taken |= {
        name_key(it.source or "") for field, it in profile.fields.items() if field != "vehicle"
    }
    labels = {name: Label() for name in USUAL_LABELS if name not in taken} | profile.labels
    return {name: it.entry(name) for name, it in labels.items()}
