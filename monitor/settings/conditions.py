"""The condition table of He and Söffker: where each condition is improved, and where reduced."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, SerializeAsAny, model_validator

from monitor.settings.base import Section

Visibility = Literal["good", "fair", "poor"]
VISIBILITIES: tuple[Visibility, ...] = get_args(Visibility)
Never = Literal["never"]
Limit = SerializeAsAny[Annotated[float, Field(ge=0)] | Never]
"""Without `SerializeAsAny`, pydantic warns when it dumps a default that is a whole number."""


class Condition(Section):
    enabled: bool = True


def _check_order(better: float | Never, worse: float | Never, *, touching: bool = True) -> None:
    if better == "never" or worse == "never":
        return
    if better > worse or (better == worse and not touching):
        raise ValueError(f"the improved and reduced ranges overlap ({better:g} and {worse:g})")


class _FewerIsBetter(Condition):
    improved_up_to: Limit
    reduced_from: Limit

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_order(self.improved_up_to, self.reduced_from, touching=False)
        return self


class Surrounding(_FewerIsBetter):
    """Vehicles alongside us or about to be."""

    improved_up_to: Limit = 0
    reduced_from: Limit = 4


class Density(_FewerIsBetter):
    """Vehicles per km and lane."""

    improved_up_to: Limit = 7
    reduced_from: Limit = 15


class Lane(_FewerIsBetter):
    """The current lane; 1 is the slow one."""

    improved_up_to: Limit = 1
    reduced_from: Limit = "never"


class Ttc(Condition):
    """Time to collision, s."""

    improved_above: Limit = 5.5
    reduced_below: Limit = 2.5

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_order(self.reduced_below, self.improved_above)
        return self


class Speed(Condition):
    """Speed, m/s. These are the papers' tables; their text rounds to 80 and 110 km/h."""

    improved_up_to: Limit = 22
    reduced_above: Limit = 30

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_order(self.improved_up_to, self.reduced_above)
        return self


class _Acceleration(Condition):
    improved_up_to: tuple[Limit, Limit, Limit]
    reduced_above: tuple[Limit, Limit, Limit]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for better, worse in zip(self.improved_up_to, self.reduced_above, strict=True):
            _check_order(better, worse)
        return self


class AccelLong(_Acceleration):
    """Magnitude of longitudinal acceleration, m/s², in each of the three speed bands."""

    improved_up_to: tuple[Limit, Limit, Limit] = (1.60, 1.13, "never")
    reduced_above: tuple[Limit, Limit, Limit] = (2.32, 1.60, 1.13)


class AccelLat(_Acceleration):
    """Magnitude of lateral acceleration, m/s², in each of the three speed bands."""

    improved_up_to: tuple[Limit, Limit, Limit] = (1.48, 1.05, "never")
    reduced_above: tuple[Limit, Limit, Limit] = (2.15, 1.48, 1.05)


class AvailableLanes(Condition):
    """Lanes that the driver could use now, their own included."""

    improved_from: Limit = 3
    reduced_up_to: Limit = 1

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_order(self.reduced_up_to, self.improved_from, touching=False)
        return self


class VisibilityCondition(Condition):
    """Visibility, in the order good, fair, poor."""

    improved_up_to: Visibility | Never = "good"
    reduced_from: Visibility | Never = "poor"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        better, worse = self.improved_up_to, self.reduced_from
        if "never" in (better, worse) or VISIBILITIES.index(better) < VISIBILITIES.index(worse):
            return self
        raise ValueError(f"the improved and reduced ranges overlap ({better} and {worse})")


class Conditions(Section):
    """The nine conditions (He and Söffker, Table II).

    Any limit may be "never". With enabled = false a condition counts 0.
    """

    speed_bands: tuple[float, float] = (22, 30)
    """The acceleration limits change above each of these speeds, in m/s."""

    surrounding: Surrounding = Surrounding()
    ttc: Ttc = Ttc()
    speed: Speed = Speed()
    accel_long: AccelLong = AccelLong()
    accel_lat: AccelLat = AccelLat()
    density: Density = Density()
    available_lanes: AvailableLanes = AvailableLanes()
    lane: Lane = Lane()
    visibility: VisibilityCondition = VisibilityCondition()

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        if self.speed_bands[0] > self.speed_bands[1]:
            raise ValueError("speed_bands must rise")
        return self
