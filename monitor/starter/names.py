"""What the name of a column or key suggests, before any value is looked at."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

from monitor.notation.units import is_unit, split_unit
from monitor.profiles.model import explain_bad_unit

LONGEST = 200

_ACCEL = r"(a|g|acc|accel\w*|g ?force)"
_LATERAL, _FORWARD = r"(lat|lateral|side)", r"(lon|long|longitudinal|forward|fwd)"
# A name is offered for the first field whose pattern it matches, word for word.
LOOKS_LIKE = {
    "ttc": r"ttc|time to collision",
    "yaw_rate": r"yaw ?(rate|velocity|speed)|gierrate|ang\w* vel\w* (yaw|z)",
    "accel_lat": rf"{_ACCEL} ?{_LATERAL}|{_LATERAL} ?{_ACCEL}|querbeschleunigung",
    "accel_long": rf"{_ACCEL} ?{_FORWARD}|{_FORWARD} ?{_ACCEL}|l(ä|ae)ngsbeschleunigung"
    r"|acc|accel|acceleration|beschleunigung",
    "steering": r"steer(ing)? ?(wheel)? ?(angle|position|pos)?|swa|lenk(rad)?winkel",
    "throttle": r"(throttle|gas|accelerator|accel(eration)?(?= pedal)) ?(pedal)? ?(position|pos)?"
    r"|(fahr|gas)pedal",
    "lane_position": r"(lane|lateral|lat) ?(cent(er|re) )?(position|pos|offset|deviation|dev)"
    r"|lane gap|cte|cross track error|spurablage",
    "hands_on": r"hands? ?on( (the )?(steering )?wheel)?",
    "gaze": r"gaze( (zone|area|aoi|target|region))?|aoi|area of interest|eyes? on road"
    r"|glance( (location|zone|target))?",
    "automation": r"(automation|autopilot|autonomous|autonomy)( (mode|state|status|level|active))?"
    r"|driving mode",
    "t": r"t|ts|(sim|run|date|game|elapsed|unix|epoch|system)?time( ?stamp)?|stamp|secs?|seconds"
    r"|millis|elapsed|epoch|zeit|temps|tiempo",
    "speed": r"v|vel|velocity|(veh|vehicle|car|gps|ground)?speed|spd|vss|kmh|kph|mph"
    r"|geschwindigkeit|vitesse|velocidad",
    "brake": r"brak(e|es|ing)( pedal)?( (position|pos|pressed|force|pressure|switch))?|bremse",
    "surrounding": r"surrounding( vehicles)?",
    "available_lanes": r"available lanes",
    "density": r"(traffic )?density",
    "lanes": r"((number of|num|n) )?lanes|lane count",
    "lane": r"lane( (number|no|nr))?",
    "visibility": r"visibility",
    "surface": r"(road )?surface",
    "vehicle": r"vehicle( id)?$",
}
_MATCH_ORDER = sorted(LOOKS_LIKE, key=lambda it: it not in ("throttle", "hands_on"))
"""`accel pedal` is no acceleration, and `hands on steering wheel` no angle."""
_NEUTRAL = re.compile(
    r"\d+|ego|own|host|hero|player|driver|veh|vehicle|car|current|actual|sim|simulation|data"
    r"|value|input|is|obd|can|gps|forward|lon|long|longitudinal|linear|abs|total|mag|magnitude"
)
"""Words that leave the meaning as it is."""
_MISLEADING = re.compile(
    r"lead\w*|front|rear|ahead|preceding|following|other|npc|obj\w*|target|rel|relative|limit|set"
    r"|desired|cmd|command|ref|max|min|mean|avg|average|std|err|error|delta|diff|engine|motor|fan"
    r"|wheel|wind|ang|angular|rot\w*|rpm|vertical|lateral|lat|lap|gap|headway|reaction|to|since"
    r"|step|x|y|z|pitch|roll|steer\w*|hand|parking|temp\w*|torque|rate|accuracy|acc"
)
"""Words that make it something else's speed, time or the like."""

Kind = Literal["position", "velocity", "acceleration"]
_KINDS: dict[Kind, str] = {
    "position": r"|p|pos|position|loc|location|coord\w*|cent(er|re)|utm",
    "velocity": r"v|vel|velocity|speed",
    "acceleration": _ACCEL,
}
_FRAMES = ("world", "global", "local", "body", "map", "imu", "pose", "transform")
_JOINED_TO_AXIS = r"[vap]|vel|velocity|speed|acc|accel|acceleration|pos|position|loc"
_AXES = {"x": "x", "y": "y", "z": "z", "east": "x", "north": "y", "up": "z", "down": "z"}


class Candidate(NamedTuple):
    """Sorts the likeliest first."""

    misleading: bool
    """Whether a word such as `lead` or `engine` makes it something else's."""
    extra: int
    """How many of its words are not accounted for."""
    name: str


class Vector(NamedTuple):
    kind: Kind
    axes: tuple[str, ...]
    """The columns of x, y and perhaps z."""


def words_of(name: str) -> list[str]:
    bare, unit = split_unit(name)
    if unit and not is_unit(unit) and re.fullmatch(r"(?i)[xyz]", unit):
        bare = f"{bare} {unit}"
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", bare).lower()
    spaced = " ".join(re.findall(r"[^\W_]+", spaced))
    spaced = re.sub(rf"\b({_JOINED_TO_AXIS})([xyz])\b", r"\1 \2", spaced)
    return re.sub(rf"\b([xyz])({_JOINED_TO_AXIS})\b", r"\1 \2", spaced).split()


def unit_of(field: str, name: str) -> str | None:
    """The unit in the name, if the field can have it."""
    last = re.split(r"[\s._]", name)[-1]
    units = (split_unit(name)[1], last if len(last) > 2 else None)
    return next((it for it in units if it and not explain_bad_unit(field, it)), None)


def _own_names(names: Sequence[str]) -> list[str]:
    """What is in a list describes other vehicles."""
    return [it for it in names if 0 < len(it) <= LONGEST and not re.search(r"\[\d+\]\.", it[1:])]


def candidates(names: Sequence[str]) -> dict[str, list[Candidate]]:
    """For each field, the names that may hold it."""
    found = defaultdict(list)
    for name in _own_names(names):
        text = " ".join(words_of(name))
        if re.search(r"(?i)(km/?h|kph|mph)\W*$", name) and not _search("speed", text):
            text = f"{text.removesuffix(' km h')} speed"
        text = re.sub(r"wheel (based )?(?=vehicle speed)", "", text)  # as J1939 calls the speed
        for field in _MATCH_ORDER:
            if match := _search(field, text):
                rest = (text[: match.start()] + text[match.end() :]).split()
                rest = [it for it in rest if not _NEUTRAL.fullmatch(it)]
                leaf = words_of(name.rpartition(".")[2])
                misleading = any(map(_MISLEADING.fullmatch, rest))
                found[field].append(Candidate(misleading, sum(it in leaf for it in rest), name))
                break
    return {field: sorted(them, key=partial(_rank, field)) for field, them in found.items()}


def _rank(field: str, candidate: Candidate) -> tuple[bool, bool, int]:
    """A speed in another kind of unit, as rpm, comes last."""
    has_other_unit = bool(split_unit(candidate.name)[1]) and not unit_of(field, candidate.name)
    return has_other_unit and field == "speed", candidate.misleading, candidate.extra


def _search(field: str, text: str) -> re.Match[str] | None:
    return re.search(rf"\b({LOOKS_LIKE[field]})\b", text)


def vectors(names: Sequence[str]) -> list[Vector]:
    """Those of our own vehicle that have at least x and y."""
    groups: dict[tuple[Kind, tuple[str, ...]], dict[str, str]] = defaultdict(dict)
    for name in _own_names(names):
        words = words_of(re.sub(r"(?<=\w)\[([012])\]$", lambda it: "_" + "xyz"[int(it[1])], name))
        axes = [it for it in words if it in _AXES]
        stem = tuple(it for it in words if it not in _AXES)
        core = [it for it in stem if not _NEUTRAL.fullmatch(it) and it not in _FRAMES]
        if "." in name and not any(map(_MISLEADING.fullmatch, core[:-1])):
            core = core[-1:]
        for kind, like in _KINDS.items():
            if len(axes) == 1 and re.fullmatch(like, " ".join(core)):
                groups[kind, stem].setdefault(_AXES[axes[0]], name)
    return [
        Vector(kind, tuple(axes[it] for it in sorted(axes)))
        for (kind, _), axes in groups.items()
        if {"x", "y"} <= axes.keys()
    ]


def coordinates(names: Sequence[str]) -> list[str]:
    """Latitude and longitude, or nothing."""
    words = {it: " ".join(words_of(it)) for it in _own_names(names)}
    found = [
        [it for it in words if re.fullmatch(rf"(\w+ )?({like})", words[it])]
        for like in ("lat|latitude", "lon|lng|long|longitude")
    ]
    return [it[0] for it in found] if all(found) else []
