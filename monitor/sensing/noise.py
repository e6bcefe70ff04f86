"""How noisy a sensor is, learnt from its own readings."""

_MEMORY = 40
"""Readings over which the noise is averaged: 4 s of one lead."""
_CLIP = 2.5
"""A deviation counts as at most this many times the usual one, so that a glitch is no noise."""
_SPEED_FLOOR, _GAP_FLOOR = 0.02, 0.0005
"""Added before clipping, so that noise which sets in can still be learnt."""
_FIRST_SPEED, _FIRST_GAP = 0.5, 0.03
"""Stand in for the usual deviation during the first readings."""
_LEAST_GAP, _LEAST_SPEED = 0.01, 0.008
"""m²·s and m²/s. With these the filter takes about 0.3 s to follow even a perfect sensor."""
_GAP_LASTS, _SPEED_LASTS = 0.3, 0.6
"""s. A sensor filters its readings too, so one error is taken to last this long."""
NEAR = 5.0
"""m. A gap's noise is taken to grow with the gap plus this."""

Past = list[tuple[float, float, float]]
"""A lead's latest readings, oldest first: the time in s, the gap and the relative speed."""


class Noise:
    """No car can jitter, so whatever does not lie on a smooth curve is the sensor's."""

    __slots__ = ("_count", "gap_share", "speed")

    def __init__(self) -> None:
        self.speed = 0.0
        """m/s. About the standard deviation of a relative speed."""
        self.gap_share = 0.0
        """Likewise of a gap, as a share of that gap plus NEAR."""
        self._count = 0

    def of_gap(self, gap: float) -> float:
        """m. About the standard deviation of this gap."""
        return self.gap_share * (gap + NEAR)

    def variances(self, gap: float, step: float) -> tuple[float, float]:
        """Of a gap and a speed, for a filter. Noise is slow, so more readings tell little more."""
        spread, step = self.gap_share * (gap + NEAR), step if step < _GAP_LASTS else _GAP_LASTS
        return (
            (_LEAST_GAP + spread * spread * _GAP_LASTS) / step,
            (_LEAST_SPEED + self.speed * self.speed * _SPEED_LASTS) / step,
        )

    def learn(self, past: Past) -> None:
        """From three readings or more. The wider they lie, the more of slow noise they show."""
        (first, first_gap, first_speed), (now, gap, speed) = past[0], past[-1]
        middle, middle_gap, middle_speed = past[len(past) // 2]
        share, change = (middle - first) / (now - first), speed - first_speed
        bend = abs(first_speed + change * share - middle_speed)
        sag = change * share * (now - middle) * 0.5  # what a steady acceleration explains
        slip = abs(first_gap + (gap - first_gap) * share - sag - middle_gap) / (gap + NEAR)
        if (count := self._count) < _MEMORY:
            count = self._count = count + 1
        if count < 4:
            most_bend, most_slip = _CLIP * _FIRST_SPEED, _CLIP * _FIRST_GAP
        else:
            most_bend = _CLIP * (self.speed + _SPEED_FLOOR)
            most_slip = _CLIP * (self.gap_share + _GAP_FLOOR)
        self.speed += ((bend if bend < most_bend else most_bend) - self.speed) / count
        self.gap_share += ((slip if slip < most_slip else most_slip) - self.gap_share) / count
