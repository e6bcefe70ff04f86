"""What a log's motion says of its columns: speed against positions, acceleration against speed."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import cos, dist, inf, isfinite, log, radians, sqrt
from statistics import fmean, median

from monitor.notation.units import Quantity, size_of

Series = Sequence[float]

_DEGREE = 111_195
"""m, of latitude."""
_FEWEST_WINDOWS = 3
"""Windows, below which nothing is concluded."""


def unit_near(size: float, quantity: Quantity, units: Sequence[str], within: float) -> str | None:
    """The nearest of these units, if it is within that share of the size."""
    errors = {it: abs(log(size / (size_of(it, quantity) or inf))) for it in units if size > 0}
    return min((it for it in errors if errors[it] < within), key=errors.__getitem__, default=None)


def in_metres(latitudes: Series, longitudes: Series) -> list[Series]:
    first = next((it for it in latitudes if 0 < abs(it) <= 90), 0)
    east = _DEGREE * cos(radians(first))
    return [[it * _DEGREE for it in latitudes], [it * east for it in longitudes]]


class Motion:
    """The rows of each vehicle in short windows, over which noise and stale values even out."""

    def __init__(self, t: Series, vehicles: Sequence[str] = ()) -> None:
        tracks: dict[str, list[int]] = defaultdict(list)
        for row, time in enumerate(t):
            track = tracks[vehicles[row] if vehicles else ""]
            if isfinite(time) and not (track and t[track[-1]] == time):
                track.append(row)
        steps = [t[new] - t[old] for it in tracks.values() for old, new in pairwise(it)]
        self._t, self._tracks = t, list(tracks.values())
        self.step = median(steps) if steps else 0
        """From row to row, in the column's own unit."""
        self._steps = len(steps)

    def _windows(self, second: float, *series: Series) -> list[list[int]]:
        if self.step <= 0:
            return []
        rows = max(int(min(max(second / self.step, 2), self._steps / 8)), 1)
        found = []
        for track in self._tracks:
            complete = [row for row in track if all(isfinite(it[row]) for it in series)]
            found += [complete[at : at + rows + 1] for at in range(0, len(complete) - rows, rows)]
        return [it for it in found if 0 < self._span(it) < 10 * rows * self.step]

    def _span(self, rows: list[int]) -> float:
        return self._t[rows[-1]] - self._t[rows[0]]

    def speed_size(
        self, speed: Series, position: Sequence[Series], time_unit: float
    ) -> float | None:
        """The distance covered in a second at a speed of 1. `time_unit` is t's unit in seconds.

        0 if the two do not go together, and None if the positions tell nothing.
        """
        pairs = []
        for rows in self._windows(1 / time_unit, speed, *position):
            distance = dist(*([axis[row] for axis in position] for row in (rows[0], rows[-1])))
            logged = _mean([abs(speed[it]) for it in rows])
            pairs.append((distance / self._span(rows) / time_unit, logged))
        slow = fmean(true for true, _ in pairs) / 2 if pairs else 0
        ratios = [true / logged if logged else inf for true, logged in pairs if true > slow]
        if len(ratios) < _FEWEST_WINDOWS:
            return None
        size = median(ratios)
        return size if fmean(abs(it - size) < 0.2 * size for it in ratios) >= 0.6 else 0

    def accel_size(self, accel: Series, speed: Series, time_unit: float) -> float | None:
        """The change of speed in a second at an acceleration of 1.

        0 if the two do not go together, and None if the speed changes too little to tell.
        """
        windows = self._windows(1 / time_unit, accel, speed)
        changes = [(speed[it[-1]] - speed[it[0]]) / self._span(it) / time_unit for it in windows]
        logged = [_mean([accel[row] for row in it]) for it in windows]
        if len(changes) < _FEWEST_WINDOWS or _dot(changes, changes) < 0.2**2 * len(changes):
            return None
        both, own = _dot(changes, logged), _dot(logged, logged)
        return both / own if abs(both) > 0.8 * sqrt(own * _dot(changes, changes)) and own else 0


def _mean(values: Series) -> float:
    """Over the time between the first and the last."""
    return (sum(values) - (values[0] + values[-1]) / 2) / (len(values) - 1)


def _dot(one: Series, other: Series) -> float:
    return sum(a * b for a, b in zip(one, other, strict=True))
