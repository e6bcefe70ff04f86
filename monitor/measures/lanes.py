"""Finds lane changes. Each function gives the first row in each new lane."""

import numpy as np

from monitor.measures.columns import UNKNOWN, Rows, Samples


def crossings(samples: Samples, lane_width: float) -> Rows:
    return np.union1d(new_numbers(samples), jumps(samples, lane_width))


def new_numbers(samples: Samples) -> Rows:
    lane = samples.lane
    changed = (lane[1:] != lane[:-1]) & (lane[:-1] != UNKNOWN) & ~samples.begins[1:]
    return np.flatnonzero(changed) + 1


def jumps(samples: Samples, lane_width: float) -> Rows:
    """Where the position leaps from one edge of a lane to the other."""
    rows = np.flatnonzero(~np.isnan(samples.lane_position))
    position = samples.lane_position[rows]
    far = np.abs(np.diff(position)) > lane_width / 2
    across = position[1:] * position[:-1] < 0
    unbroken = np.diff(np.cumsum(samples.begins)[rows]) == 0
    return rows[1:].compress(far & across & unbroken)
