"""The sample's fields as the columns of a table. They follow the model, new ones too."""

import math
from collections.abc import Iterable
from operator import attrgetter
from types import NoneType
from typing import Any, get_args, get_type_hints

from monitor.scoring.table import NAMES
from monitor.sensing.held import Held
from monitor.sensing.places import nearest_ahead
from monitor.sensing.senses import Senses
from monitor.settings.conditions import VISIBILITIES
from monitor.telemetry import PlainSample
from monitor.vehicle import Vehicle


def _type_of(hint: Any) -> type:
    kind = get_args(hint)[0] if NoneType in get_args(hint) else hint
    return kind if kind in (float, int, bool) else str


_OF_SAMPLE = {
    name: _type_of(hint)
    for name, hint in get_type_hints(PlainSample).items()
    if name not in ("vehicle", "labels", "objects")
}
TYPES: dict[str, type] = _OF_SAMPLE | {"gap": float, "rel_speed": float}
"""The fields that hold one value, with `t` first. The lead stands in for the objects."""


def _path(name: str, *, derived: bool) -> str:
    """From a vehicle to the field. What `Senses` has under a field's name, it has derived."""
    if (derived or name == "gaze") and name in Senses.__slots__:
        return f"drive.senses.{name}"
    return f"held.{name}" if name in Held.__slots__ else f"drive.sample.{name}"


_READ = attrgetter(*(_path(name, derived=False) for name in _OF_SAMPLE))
_DERIVED = attrgetter(*(_path(name, derived=True) for name in _OF_SAMPLE))
_VISIBILITY, _SENSOR = (list(TYPES).index(name) for name in ("visibility", "sensor"))
_FROM_OBJECTS = [
    (list(TYPES).index(name), NAMES.index(name))
    for name in ("ttc", "surrounding", "available_lanes")
]


def as_read(vehicle: Vehicle) -> list[Any]:
    """The latest sample's values in the order of `TYPES`, with held fields and gaze filled in."""
    return _completed(vehicle, _READ(vehicle))


def as_used(vehicle: Vehicle) -> list[Any]:
    """The same, with what the monitor has derived where the sample gave nothing."""
    assert vehicle.drive is not None
    values = _completed(vehicle, _DERIVED(vehicle))
    for field, condition in _FROM_OBJECTS:
        values[field] = vehicle.drive.values[condition]
    return values


def _completed(vehicle: Vehicle, own: Iterable[Any]) -> list[Any]:
    assert vehicle.drive is not None
    places = vehicle.drive.senses.places
    gap, rel_speed = nearest_ahead(places or ())
    values = [*own, None, None] if math.isinf(gap) else [*own, gap, rel_speed]
    if values[_VISIBILITY] is not None:  # it is held as a rank
        values[_VISIBILITY] = VISIBILITIES[values[_VISIBILITY]]
    if places is None and values[_SENSOR] == "fused":  # a default, with nothing to describe
        values[_SENSOR] = None
    return values
