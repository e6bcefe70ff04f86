"""Lane keeping and steering."""

import math

import numpy as np

from monitor.measures import lanes
from monitor.measures.columns import UNKNOWN, Floats
from monitor.measures.series import low_pass, periods, rows_where
from monitor.measures.trial import SLACK, Trial

_SAMPLES_A_CYCLE = 4
"""Of the filter's cutoff. Steering with fewer is too coarse."""
_FEWEST_SAMPLES = 7
"""That the filter can take."""


def sdlp(trial: Trial) -> float | None:
    """Each lane has its own mean, which also serves positions taken from one fixed lane."""
    position = trial.samples.lane_position
    kept = ~np.isnan(position) & ~trial.changing_lanes
    used, lane = np.unique(trial.samples.lane[kept], return_inverse=True)
    if len(lane) <= len(used):
        return None
    means = np.bincount(lane, position[kept]) / np.bincount(lane)
    return math.sqrt(((position[kept] - means[lane]) ** 2).sum() / (len(lane) - len(used)))


def lane_changes(trial: Trial) -> int | None:
    samples = trial.samples
    if (samples.lane == UNKNOWN).all() and np.isnan(samples.lane_position).all():
        return None
    jumps = lanes.jumps(samples, trial.settings.traffic.lane_width)
    return max(len(lanes.new_numbers(samples)), len(jumps))  # the two may come a sample apart


def lane_departures(trial: Trial) -> int | None:
    offset, limits = np.abs(trial.samples.lane_position), trial.settings.measures
    if np.isnan(offset).all():
        return None
    edge = (trial.settings.traffic.lane_width - limits.vehicle_width) / 2
    starts, stops = periods(offset > edge, offset <= max(edge - limits.back_in_lane, edge / 2))
    changing = np.append(0, np.cumsum(trial.changing_lanes))
    return int(np.count_nonzero(changing[stops] == changing[starts]))


def reversals_per_min(trial: Trial) -> float | None:
    limits = trial.settings.measures
    return _reversal_rate(trial, math.radians(limits.reversal_gap), limits.reversal_cutoff)


def small_reversals_per_min(trial: Trial) -> float | None:
    limits = trial.settings.measures
    gap = math.radians(limits.small_reversal_gap)
    return _reversal_rate(trial, gap, limits.small_reversal_cutoff)


def _reversal_rate(trial: Trial, gap: float, cutoff: float) -> float | None:
    """Markkula and Engström (2006), on each unbroken stretch that is fine enough."""
    count, seconds = 0, 0.0
    for t, angle in _steered(trial):
        step = (t[-1] - t[0]) / (len(t) - 1)
        if (step - SLACK) * cutoff * _SAMPLES_A_CYCLE > 1 or (t[-1] - t[0]) * cutoff < 1:
            continue
        resampled = np.asarray(np.interp(np.linspace(t[0], t[-1], len(t)), t, angle))
        points = _stationary(low_pass(resampled, float(cutoff * step)))
        count += _rises(points, gap) + _rises(-points, gap)
        seconds += t[-1] - t[0]
    return 60 * count / seconds if seconds else None


def _steered(trial: Trial) -> list[tuple[Floats, Floats]]:
    """The clock and the angle of each unbroken stretch that the filter can take."""
    rows = rows_where(~np.isnan(trial.samples.steering))
    t, angle = trial.clock[rows], trial.samples.steering[rows]
    hole = np.diff(t) > trial.settings.measures.longest_step + SLACK
    cuts = np.flatnonzero(hole | (np.diff(trial.drive[rows]) > 0)) + 1
    starts, stops = np.append(0, cuts), np.append(cuts, len(t))
    enough = stops - starts >= _FEWEST_SAMPLES
    return [(t[it], angle[it]) for it in map(slice, starts[enough], stops[enough])]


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
