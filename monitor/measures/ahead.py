"""The gap and the time to collision, without a sensor's brief false echoes."""

import numpy as np

from monitor.measures.columns import Floats, Rows
from monitor.measures.trial import SLACK, Trial, once_per_trial

_BRIEF = 0.3
"""s. Nothing that is nearer for only so long in all, out of nowhere, is a vehicle."""
_NOISE, _SPEED_NOISE = 1.0, 2.0
"""m and m/s by which one vehicle's gap may change beyond what its speed explains."""


def gap(trial: Trial) -> Floats:
    return _without(trial.samples.gap, _false_echoes(trial))


def ttc(trial: Trial) -> Floats:
    return _without(trial.samples.ttc, _false_echoes(trial))


def _without(values: Floats, rows: Rows) -> Floats:
    if rows.size:
        values = values.copy()
        values[rows] = np.nan
    return values


def _run_starts(trial: Trial, seen: Rows) -> Rows:
    """A run is one vehicle's gaps. It goes on over samples in which the sensor missed the vehicle.

    The sums are worked in place, as a long trial's memory decides how many workers fit.
    """
    samples, steps = trial.samples, np.diff(trial.clock[seen])
    leaps = (steps > trial.settings.measures.longest_step + SLACK) & (np.diff(seen) > 1)
    reach = np.abs(samples.rel_speed[seen])
    reach = np.maximum(reach[1:], reach[:-1])
    reach += _SPEED_NOISE
    reach *= steps
    reach += _NOISE
    del steps
    leaps |= np.abs(np.diff(samples.gap[seen])) > reach
    return np.append(0, np.flatnonzero(leaps) + 1)


def _time_held(trial: Trial, known: Rows) -> Floats:
    """For each finite gap, the time until the next gap that is known."""
    held = trial.clock[known]
    held[:-1], held[-1] = np.diff(held), trial.clock[-1] - held[-1]
    return held.compress(np.isfinite(trial.samples.gap)[known])


@once_per_trial
def _false_echoes(trial: Trial) -> Rows:
    """The rows in which the gap has leapt down, and is about to leap back."""
    samples = trial.samples
    seen = np.flatnonzero(np.isfinite(samples.gap))
    if not seen.size:
        return seen
    starts = _run_starts(trial, seen)
    lengths = np.diff(starts, append=len(seen))
    first, last = seen[starts], seen[starts + lengths - 1]

    known = np.flatnonzero(~np.isnan(samples.gap))
    before = known[(np.searchsorted(known, first) - 1).clip(0)]
    after = known[(np.searchsorted(known, last) + 1).clip(max=len(known) - 1)]
    is_dip = (samples.gap[before] > samples.gap[first]) & (samples.gap[after] > samples.gap[last])
    held = _time_held(trial, known)
    is_dip &= np.add.reduceat(held, starts) <= _BRIEF + SLACK
    is_dip &= trial.drive[before] == trial.drive[after]
    return seen.compress(np.repeat(is_dip, lengths))
