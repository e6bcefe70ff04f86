"""A drive's score and signals over time, packed small for templates/trace.js to read.

A trace is a row of points. A point is one sample or, in a long drive, the least and the greatest
value of several, so that no peak is lost.
"""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.arrays.timeline import Ints
from monitor.measures.columns import GAZES, UNKNOWN, Floats, Rows, Samples
from monitor.report.signals import SIGNALS
from monitor.scoring.table import NAMES
from monitor.telemetry import TICKS_PER_SECOND

MOST_BYTES, MOST_POINTS = 125_000, 24_000
"""Of a drive of up to `_USUAL_SECONDS`. Sixty such drives take 10 MB of the page."""
_USUAL_SECONDS = 1200
_MOST_SHARES = 6
"""A longer drive gets more in proportion, up to so many times as much."""
_LARGEST = 1e12
"""Rounded values up to this stay exact in JavaScript."""

_Series = tuple[str, int, Floats, Floats]
"""A name, the decimals that are kept, and each point's least and greatest value."""


@dataclass(frozen=True, slots=True)
class Trace:
    points: int
    series: dict[str, tuple[int, int]]
    """For each in the order of `packed`, its decimals and the bytes of each of its numbers."""
    packed: bytes


def trace_of(samples: Samples, rows: slice, age: Ints, mean: Floats) -> Trace:
    """As fine as its size allows. `age` (in ticks) and `mean` are of these rows alone."""
    shares = min(max(age[-1] / TICKS_PER_SECOND / _USUAL_SECONDS, 1), _MOST_SHARES)
    merged = math.ceil(len(age) / (MOST_POINTS * shares))
    while True:
        firsts = _firsts(age, merged)
        trace = _packed(len(firsts), _series(samples, rows, age, mean, firsts))
        if (excess := len(trace.packed) / (MOST_BYTES * shares)) <= 1:
            return trace
        merged = math.ceil(merged * excess)


def _firsts(age: Ints, merged: int) -> Rows:
    """The first row of each point. Points are equally long, and have `merged` rows on average."""
    if merged == 1:
        return np.arange(len(age))
    step = max(age[-1], 1) / (len(age) - 1)
    starts = np.arange(-step / 2, age[-1], step * merged)
    firsts = np.searchsorted(age, starts)
    return firsts[np.diff(firsts, prepend=-1) > 0]


def _series(
    samples: Samples, rows: slice, age: Ints, mean: Floats, firsts: Rows
) -> Iterator[_Series]:
    def extremes(values: Floats) -> tuple[Floats, Floats]:
        return np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)

    yield "t", 3, *extremes(age / TICKS_PER_SECOND)
    yield "score", 2, *extremes(samples.hprs[rows])
    yield "mean", 2, *extremes(mean)
    worst = np.minimum.reduceat(samples.effects[rows], firsts).astype(float)
    for name, effects in zip(NAMES, worst.T, strict=True):
        yield f"effect {name}", 0, effects, effects
    if ((gazes := samples.gaze[rows]) != UNKNOWN).any():
        # Shares of time, since the worst gaze of a point would make every blink look like sleep.
        spans = np.diff(age, append=age[-1] + 1)
        lengths = np.add.reduceat(spans, firsts).clip(min=1)
        for code, gaze in enumerate(GAZES):
            share = np.add.reduceat(spans * (gazes == code), firsts) / lengths
            yield f"gaze {gaze}", 2, share, share
    for signal in SIGNALS:
        if signal.is_in(samples, rows):
            yield signal.column, signal.decimals, *extremes(signal.values(samples, rows))


def _packed(points: int, series: Iterator[_Series]) -> Trace:
    """Each series is two rows of whole numbers, chosen to be small so that they compress well.

    The first has the change of the least value, doubled, with its sign in the lowest bit. The
    second has the greatest value less the least, plus 1; or 0 for unknown. The numbers' lowest
    bytes come first, then their next bytes, and so on.
    """
    layout, pieces = {}, []
    for name, decimals, *extremes in series:
        both = np.rint(np.array(extremes) * 10**decimals).clip(-_LARGEST, _LARGEST)
        known = ~np.isnan(both[0])
        low, high = both.compress(known, axis=1).astype(np.int64)
        change = low - np.append(0, low[:-1])
        numbers = np.zeros((2, points), "<i8")
        numbers[0][known] = 2 * np.abs(change) + (change < 0)
        numbers[1][known] = high - low + 1
        size = math.ceil(int(numbers.max()).bit_length() / 8)
        layout[name] = decimals, size
        pieces.append(numbers.view(np.uint8).reshape(-1, 8)[:, :size].T.tobytes())
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # on such numbers, as small and much faster
    blocks = [packer.compress(it) + packer.flush(zlib.Z_BLOCK) for it in pieces]
    return Trace(points, layout, b"".join(blocks) + packer.flush())
