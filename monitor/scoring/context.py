"""The nine values of each moment: given by the sample, held from earlier ones, or derived."""

from monitor.scoring.geometry import Geometry
from monitor.scoring.table import Values
from monitor.sensing.senses import Senses
from monitor.telemetry import PlainSample


def values_of(sample: PlainSample, senses: Senses, geometry: Geometry) -> Values:
    """The values in the order of the table. What the sample gives wins over what is derived."""
    ttc, surrounding, free = sample.ttc, sample.surrounding, sample.available_lanes
    blocked: tuple[int, ...] = ()
    held = senses.held
    if (places := senses.places) is not None:
        seen_ttc, seen_surrounding, blocked = geometry.conditions(places)
        if ttc is None:
            ttc = 0.0 if senses.contact else seen_ttc
        surrounding = seen_surrounding if surrounding is None else surrounding
    lane, lanes = held.lane, held.lanes
    if lanes:
        if lane and lane > lanes:  # one of the two is out of date
            lane = None
        if free is None:
            free = geometry.available_lanes(lane, lanes, blocked)
    accel_long, accel_lat = senses.accel_long, senses.accel_lat
    return (
        surrounding,
        ttc,
        abs(sample.speed),
        None if accel_long is None else abs(accel_long),
        None if accel_lat is None else abs(accel_lat),
        held.density,
        free,
        lane,
        held.visibility,
    )
