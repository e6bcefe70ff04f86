"""The geometry of the signals around each marker, for templates/epochs.html."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from monitor.measures.columns import Floats
from monitor.report import panels
from monitor.report.comparison import Comparison
from monitor.report.epochs import AFTER, BEFORE, PER_SECOND, TIMES, Curve, Epoch
from monitor.report.signals import SIGNALS, Signal

MOST_LINES = 5040
"""Faint ones on a page: 60 trials with 12 markers and every signal. They take up to 2.5 MB."""

_LEFT, _STEP, _TOP, _HEIGHT = 42, 3, 6, 170
_AXIS = _TOP + _HEIGHT
_DASHES = ("none", "8 4", "3 2", "10 3 2 3", "14 3")
_SYMBOLS = (
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-3.5-3.5h7v7h-7z",
    "m0-5l4.5 8h-9z",
    "m0-5l5 5-5 5-5-5z",
    "m0 5l4.5-8h-9z",
    "m-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
    "m5 0l-8 4.5v-9z",
)
"""With the dashes, they tell 35 groups apart without colour."""
_SYMBOL_EVERY = 2 * PER_SECOND

_People = Mapping[str, Sequence[Curve]]


def drawn(comparison: Comparison) -> dict[str, dict[str, Any]]:
    """For each marker, a legend and a plot of each signal."""
    styles = {group: _style(place) for place, group in enumerate(comparison.groups)}
    curves = {marker: _by_signal(groups) for marker, groups in comparison.epochs.items()}
    counts = [
        sum(map(len, people.values()))
        for signals in curves.values()
        for groups in signals.values()
        for people in groups.values()
    ]
    most = max(counts, default=0)
    while most > 1 and sum(min(it, most) for it in counts) > MOST_LINES:
        most = most * 9 // 10
    figures = {}
    for marker, groups in comparison.epochs.items():
        legend: list[dict[str, Any]] = [
            {"name": name, "people": len(it), "count": sum(map(len, it.values()))} | styles[name]
            for name, it in groups.items()
        ]
        figures[marker] = {
            "legend": legend,
            "most_lines": most if any(it["count"] > most for it in legend) else None,
            "plots": [_plot(signal, it, styles, most) for signal, it in curves[marker].items()],
        }
    return figures


def mean_of(people: _People) -> Floats:
    """Over participants, whose repeats are averaged first.

    It is unknown where under half of them have a value, as it would tell of those few alone.
    """
    means = [_mean(np.array(own), 1) for own in people.values()]
    return _mean(np.array(means), math.ceil(len(means) / 2))


def _mean(curves: Floats, least: int) -> Floats:
    counts = np.count_nonzero(~np.isnan(curves), axis=0)
    return np.where(
        counts >= least, np.nansum(curves, axis=0, dtype=float) / counts.clip(1), np.nan
    )


def _style(place: int) -> dict[str, Any]:
    return {
        "colour": panels.colour(place),
        "dashes": _DASHES[place % len(_DASHES)],
        "symbol": _SYMBOLS[place % len(_SYMBOLS)],
    }


def _by_signal(
    groups: Mapping[str, Mapping[str, Sequence[Epoch]]],
) -> dict[Signal, dict[str, dict[str, list[Curve]]]]:
    found: dict[Signal, dict[str, dict[str, list[Curve]]]] = {it: {} for it in SIGNALS}
    for signal, (group, people) in itertools.product(SIGNALS, groups.items()):
        for who, epochs in people.items():
            if curves := [it.curves[signal.column] for it in epochs if signal.column in it.curves]:
                found[signal].setdefault(group, {})[who] = curves
    return {signal: it for signal, it in found.items() if it}


def _plot(
    signal: Signal, groups: Mapping[str, _People], styles: Mapping[str, dict[str, Any]], most: int
) -> dict[str, Any]:
    curves = {name: np.concatenate([*people.values()]) for name, people in groups.items()}
    low = min(float(np.nanmin(it)) for it in curves.values())
    high = max(float(np.nanmax(it)) for it in curves.values())
    if signal.ceiling is not None:
        low, high = 0, signal.ceiling
    if (lacking := signal.least_span - (high - low)) > 0:
        low = max(low - lacking / 2, 0 if low >= 0 else -math.inf)
        high = low + signal.least_span
    low, high, step = panels.axis(low, high)

    def y(values: Any) -> Any:
        return _AXIS - _HEIGHT * (values - low) / (high - low)

    lines = []
    for place, (name, own) in enumerate(curves.items()):
        shown = own[np.linspace(0, len(own) - 1, min(len(own), most)).round().astype(int)]
        mean = y(mean_of(groups[name])).round(1)
        # Each group has its symbols at other times, so that equal means do not hide each other.
        marked = range(
            _SYMBOL_EVERY * (2 * place + 1) // (2 * len(curves)), len(TIMES), _SYMBOL_EVERY
        )
        lines.append(
            styles[name]
            | {
                "name": name,
                "trials": [_path(it) for it in y(shown.astype(float)).round()],
                "mean": _path(mean),
                "symbols": [(_x(it), mean[it]) for it in marked if not np.isnan(mean[it])],
            }
        )
    return {
        "signal": signal,
        "size": (_x(len(TIMES)) + 5, _AXIS + 34),
        "box": (_LEFT, _TOP, _x(len(TIMES) - 1), _AXIS),
        "zero": _x(BEFORE * PER_SECOND),
        "ticks": [
            (panels.figure(it, 0), _x((it + BEFORE) * PER_SECOND))
            for it in range(-BEFORE, AFTER + 1, 2)
        ],
        "levels": [(label, round(y(it), 1)) for label, it in panels.levels(low, high, step)],
        "opacity": round(min(0.4, 2 / math.sqrt(sum(len(it["trials"]) for it in lines))), 2),
        "lines": lines,
    }


def _x(point: int) -> int:
    return _LEFT + _STEP * point


def _path(ys: Floats) -> str:
    """In relative steps, which are short to write. It breaks where a value is unknown."""
    path = ""
    for is_unknown, run in itertools.groupby(enumerate(ys.tolist()), lambda it: math.isnan(it[1])):
        if not is_unknown:
            points, values = zip(*run, strict=True)
            path += f"M{_x(points[0])} {values[0]:g}l{_steps(values) or '0 0'}"
    return path


def _steps(ys: Iterable[float]) -> str:
    steps = (f"{_STEP} {round(to - at, 1):g}" for at, to in itertools.pairwise(ys))
    return " ".join(steps).replace(" -", "-")
