"""Lane keeping and steering."""

import math

import numpy as np

from monitor.measures.columns import UNKNOWN, Floats, Rows
from monitor.measures.series import low_pass, spells
from monitor.measures.trial import SLACK, Trial

_SAMPLES_A_CYCLE = 4
"""Of the filter's cutoff. Steering with fewer is too coarse."""
_FEWEST_SAMPLES = 7
"""That the filter can take."""


def sdlp(trial: Trial) -> float | None:
    """Each lane has its own mean, which also serves positions taken from one fixed lane."""
    position, margin = trial.samples.lane_position, trial.settings.measures.lane_change_margin
    kept = ~np.isnan(position)
    for start, stop in zip(*trial.around(_crossings(trial), margin, margin), strict=True):
        kept[start:stop] = False
    lanes, lane = np.unique(trial.samples.lane[kept], return_inverse=True)
    if len(lane) <= len(lanes):
        return None
    means = np.bincount(lane, position[kept]) / np.bincount(lane)
    return math.sqrt(((position[kept] - means[lane]) ** 2).sum() / (len(lane) - len(lanes)))


def lane_changes(trial: Trial) -> int | None:
    by_lane, by_jump = _new_lanes(trial), _jumps(trial)
    if (trial.samples.lane == UNKNOWN).all() and np.isnan(trial.samples.lane_position).all():
        return None
    return max(len(by_lane), len(by_jump))  # the two need not come in the same sample


def lane_departures(trial: Trial) -> int | None:
    offset, limits = np.abs(trial.samples.lane_position), trial.settings.measures
    if np.isnan(offset).all():
        return None
    edge = (trial.settings.traffic.lane_width - limits.vehicle_width) / 2
    starts, stops = spells(offset > edge, offset <= max(edge - limits.back_in_lane, edge / 2))
    crossings = _crossings(trial)
    changing = np.searchsorted(crossings, stops, "right") > np.searchsorted(crossings, starts)
    return int(np.count_nonzero(~changing))


def _crossings(trial: Trial) -> Rows:
    """The first row in each new lane."""
    return np.union1d(_new_lanes(trial), _jumps(trial))


def _new_lanes(trial: Trial) -> Rows:
    lane = trial.samples.lane
    changed = (lane[1:] != lane[:-1]) & (lane[:-1] != UNKNOWN) & ~trial.samples.begins[1:]
    return np.flatnonzero(changed) + 1


def _jumps(trial: Trial) -> Rows:
    """Where the position leaps from one edge of a lane to the other."""
    rows = np.flatnonzero(~np.isnan(trial.samples.lane_position))
    position = trial.samples.lane_position[rows]
    far = np.abs(np.diff(position)) > trial.settings.traffic.lane_width / 2
    across = position[1:] * position[:-1] < 0
    return rows[1:].compress(far & across & (np.diff(trial.drive[rows]) == 0))


def reversals_per_min(trial: Trial) -> float | None:
    limits = trial.settings.measures
    return _reversal_rate(trial, math.radians(limits.reversal_gap), limits.reversal_cutoff)


def small_reversals_per_min(trial: Trial) -> float | None:
    limits = trial.settings.measures
    gap = math.radians(limits.small_reversal_gap)
    return _reversal_rate(trial, gap, limits.small_reversal_cutoff)


def _reversal_rate(trial: Trial, gap: float, cutoff: float) -> float | None:
    """Markkula and Engström (2006), on each unbroken stretch that is fine enough."""
    rows = np.flatnonzero(~np.isnan(trial.samples.steering))
    hole = np.diff(trial.clock[rows]) > trial.settings.measures.longest_step + SLACK
    cuts = np.flatnonzero(hole | (np.diff(trial.drive[rows]) > 0)) + 1
    starts, stops = np.append(0, cuts), np.append(cuts, len(rows))
    enough = stops - starts >= _FEWEST_SAMPLES
    count, seconds = 0, 0.0
    for start, stop in zip(starts[enough], stops[enough], strict=True):
        t, angle = trial.clock[rows[start:stop]], trial.samples.steering[rows[start:stop]]
        even, step = np.linspace(t[0], t[-1], len(t), retstep=True)
        if (step - SLACK) * cutoff * _SAMPLES_A_CYCLE > 1 or (t[-1] - t[0]) * cutoff < 1:
            continue
        resampled = np.asarray(np.interp(even, t, angle))
        points = _stationary(low_pass(resampled, float(cutoff * step)))
        count += _rises(points, gap) + _rises(-points, gap)
        seconds += t[-1] - t[0]
    return 60 * count / seconds if seconds else None


def _stationary(angle: Floats) -> Floats:
    """The first sample is one, as its slope is taken for 0. The last is none."""
    slope = np.sign(np.diff(np.round(angle, 10)))
    return angle[:-1].compress(np.append(True, slope[1:] != slope[:-1]))


def _rises(points: Floats, gap: float) -> int:
    count, reference = 0, math.inf
    for point in points.tolist():
        if point - reference > gap:
            count, reference = count + 1, point
        elif point <= reference:
            reference = point
    return count
