"""What several measures do to a column."""

import numpy as np

from monitor.measures.columns import Flags, Floats, Rows

_SECTION = 1 << 13
"""Samples that are filtered together, at least."""


def rows_where(flags: Flags) -> Flags | slice:
    """An index that copies nothing if it takes all rows."""
    return slice(None) if flags.all() else flags


def least(values: Floats) -> float | None:
    finite = values[rows_where(np.isfinite(values))]
    return float(finite.min()) if finite.size else None


def latest(where: Flags) -> Rows:
    """For each row, the last one up to it at which `where` holds; 0 before the first."""
    return np.maximum.accumulate(np.where(where, np.arange(len(where)), 0))


def periods(on: Flags, off: Flags) -> tuple[Rows, Rows]:
    """The starts and stops of the periods that begin with `on` and last until `off`."""
    edges = np.diff(on[latest(on | off)].astype(np.int8), prepend=0, append=0)
    return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)


def low_pass(values: Floats, cutoff: float) -> Floats:
    """A second-order Butterworth filter, forwards and backwards. `cutoff` is in cycles a sample.

    It equals MATLAB's and scipy's `filtfilt`, ends included. scipy takes too long to import.
    """
    pad = 6
    before, after = 2 * values[0] - values[pad:0:-1], 2 * values[-1] - values[-2 : -pad - 2 : -1]
    signal = np.concatenate([before, values, after])
    ringing = int(10 / cutoff)
    size = 1 << (min(len(signal), max(ringing, _SECTION)) + ringing).bit_length()
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(size)) / np.tan(np.pi * cutoff)
    response = 1 / (s * s + np.sqrt(2) * s + 1)
    for _ in range(2):
        filtered = np.full(len(signal) + size, signal[0])
        for start in range(0, len(signal), size - ringing):  # each rings out into the next
            change = signal[start : start + size - ringing] - signal[0]
            filtered[start : start + size] += np.fft.irfft(np.fft.rfft(change, size) * response)
        signal = filtered[: len(signal)][::-1]
    return signal[pad:-pad]
