"""The nine values of each moment: given by the sample, held from earlier ones, or derived."""

from collections.abc import Sequence

from monitor.scoring.geometry import available_lanes, survey
from monitor.scoring.table import Values
from monitor.sensing.held import Held
from monitor.sensing.tracks import Track
from monitor.settings.core import Traffic
from monitor.telemetry import Sample, TrafficObject

_NONE_BLOCKED: frozenset[int] = frozenset()


def values_of(
    sample: Sample,
    objects: Sequence[TrafficObject | Track] | None,
    held: Held,
    accel_long: float | None,
    traffic: Traffic,
) -> Values:
    """The values in the order of the table. What the sample gives wins over what is derived."""
    ttc, surrounding, free = sample.ttc, sample.surrounding, sample.available_lanes
    blocked: set[int] | frozenset[int] = _NONE_BLOCKED
    if objects is not None:
        seen_ttc, seen_surrounding, blocked = survey(objects, traffic)
        ttc = seen_ttc if ttc is None else ttc
        surrounding = seen_surrounding if surrounding is None else surrounding
    lane, lanes = held.lane, held.lanes
    if lane and lanes and lane > lanes:  # one of the two is out of date
        lane = None
    if free is None:
        free = available_lanes(lane, lanes, blocked, traffic)
    speed, accel_lat = sample.speed, sample.accel_lat
    if accel_lat is None and sample.yaw_rate is not None:
        accel_lat = speed * sample.yaw_rate
    return (
        surrounding,
        ttc,
        abs(speed),
        None if accel_long is None else abs(accel_long),
        None if accel_lat is None else abs(accel_lat),
        held.density,
        free,
        lane,
        held.visibility,
    )
