"""A Kalman filter for a gap, its rate and its acceleration, in plain floats for speed."""

JERK = 4.0
"""m²/s⁵. The density of white jerk: an acceleration wanders by 2 m/s² in a second."""
_SLIP = 0.05
"""m²/s. A gap also wanders by itself, as an echo does on a car's rear."""
_FIRST_ACCEL = 1.0
"""(m/s²)². Of a vehicle that we know nothing about."""


class GapFilter:
    """The fields `_gg` to `_aa` are the covariance of gap, speed and acceleration."""

    __slots__ = ("_aa", "_ga", "_gg", "_gs", "_sa", "_ss", "accel", "gap", "speed")

    def __init__(
        self, gap: float, speed: float, gap_variance: float, speed_variance: float
    ) -> None:
        self.gap, self.speed, self.accel = gap, speed, 0.0
        self._gg, self._ss, self._aa = gap_variance, speed_variance, _FIRST_ACCEL
        self._gs = self._ga = self._sa = 0.0

    def advance(self, step: float) -> None:
        half, wander = step * step * 0.5, JERK * step
        self.gap += self.speed * step + self.accel * half
        self.speed += self.accel * step
        gs, ga, ss, sa, aa = self._gs, self._ga, self._ss, self._sa, self._aa
        new_gs, new_ga, new_sa = (
            gs + step * ss + half * sa,
            ga + step * sa + half * aa,
            sa + step * aa,
        )
        self._gg += step * (gs + new_gs + _SLIP) + half * (ga + new_ga + wander * half * 0.2)
        self._gs = new_gs + step * (new_ga + wander * half * 0.25)
        self._ga = new_ga + wander * half / 3
        self._ss = ss + step * (sa + new_sa + wander * step / 3)
        self._sa = new_sa + wander * step * 0.5
        self._aa = aa + wander

    def measure_gap(self, gap: float, variance: float) -> None:
        gg, gs, ga = self._gg, self._gs, self._ga
        weight = 1.0 / (gg + variance)
        miss, kept = (gap - self.gap) * weight, variance * weight
        self.gap += gg * miss
        self.speed += gs * miss
        self.accel += ga * miss
        self._gg, self._gs, self._ga = gg * kept, gs * kept, ga * kept
        self._ss -= gs * gs * weight
        self._sa -= gs * ga * weight
        self._aa -= ga * ga * weight

    def measure_speed(self, speed: float, variance: float) -> None:
        gs, ss, sa = self._gs, self._ss, self._sa
        weight = 1.0 / (ss + variance)
        miss, kept = (speed - self.speed) * weight, variance * weight
        self.gap += gs * miss
        self.speed += ss * miss
        self.accel += sa * miss
        self._gs, self._ss, self._sa = gs * kept, ss * kept, sa * kept
        self._gg -= gs * gs * weight
        self._ga -= gs * sa * weight
        self._aa -= sa * sa * weight
