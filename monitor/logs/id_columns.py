"""Whether a column such as `id` tells vehicles apart, or only counts rows or names messages."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from monitor.notation.units import title_key

Moment = tuple[str, float, float]
"""A row's id, time and speed."""

_OF_VEHICLES = ("vehicle", "veh", "car", "track", "agent", "actor", "object", "obj", "entity")
_PLAIN = {it + end for it in _OF_VEHICLES for end in ("id", "name", "no", "nr", "number")}
_PLAIN -= {"trackname"}
_VAGUE = {"id", "uid", "vid", "name", "veh", "car", "agent", "actor", "entity", "deviceid"}
_VAGUE |= {it + end for it in ("driver", "participant", "subject") for end in ("", "id")}


def id_titles(header: Sequence[str]) -> list[str]:
    """Those that may name vehicles, the likeliest first."""
    return [it for names in (_PLAIN, _VAGUE) for it in header if _key(it) in names]


def _key(title: str) -> str:
    return title_key(title).replace(".", "")


def tells_apart(title: str, moments: Sequence[Moment]) -> bool:
    """It does if each id has a run of times, and the rows make no sense as one vehicle's."""
    tracks: dict[str, list[Moment]] = defaultdict(list)
    for moment in moments:
        tracks[moment[0]].append(moment)
    steps = [pair for track in tracks.values() for pair in pairwise(track)]
    if len(tracks) < 2 or 2 * len(steps) < len(moments):
        return False
    if _key(title) in _PLAIN:
        return True
    if fmean(new[1] > old[1] for old, new in steps) < 0.9:
        return False
    changes = [(old, new) for old, new in pairwise(moments) if old[0] != new[0]]
    step = fmean(new[1] - old[1] for old, new in steps)
    if fmean(new[1] < old[1] - step / 2 for old, new in changes) > 0.5:  # one after the other
        return True
    within, between = (fmean(abs(new[2] - old[2]) for old, new in it) for it in (steps, changes))
    if between == within == 0:
        return all(old[1] == new[1] for old, new in pairwise(it[0] for it in tracks.values()))
    return len(changes) >= len(tracks) and between > 2 * within  # turn by turn
