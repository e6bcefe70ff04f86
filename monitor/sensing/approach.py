"""What the sensing layer tells the guard about a vehicle that we close on."""

from typing import NamedTuple


class Approach(NamedTuple):
    """SI units. `accel` is what we are expected to keep up while the driver reacts."""

    gap: float
    closing: float
    lead_decel: float
    accel: float


class Closing(NamedTuple):
    likely: Approach
    at_best: Approach
    """The mildest that the sensors' noise allows. With clean sensors it is all but the likely."""
    told_ttc: float
    """s, by the latest reading as it came."""
