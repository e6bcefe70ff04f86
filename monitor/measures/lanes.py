"""Finds lane changes. Each function gives the first row in each new lane."""

import numpy as np

from monitor.measures.columns import UNKNOWN, Rows, Samples
from monitor.measures.series import rows_where


def crossings(samples: Samples, lane_width: float) -> Rows:
    return np.union1d(new_numbers(samples), jumps(samples, lane_width))


def new_numbers(samples: Samples) -> Rows:
    lane = samples.lane
    changed = (lane[1:] != lane[:-1]) & (lane[:-1] != UNKNOWN) & ~samples.begins[1:]
    return np.flatnonzero(changed) + 1


def jumps(samples: Samples, lane_width: float) -> Rows:
    """Where the position leaps from one edge of a lane to the other."""
    known = ~np.isnan(samples.lane_position)
    position = samples.lane_position[rows_where(known)]
    leaps = np.abs(np.diff(position)) > lane_width / 2
    leaps &= position[1:] * position[:-1] < 0
    leaps &= np.diff(np.cumsum(samples.begins)[rows_where(known)]) == 0
    return np.flatnonzero(known)[1:].compress(leaps)
