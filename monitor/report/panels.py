"""The geometry of one measure's comparison, for templates/comparison.html."""

import itertools
import math
import zlib
from collections.abc import Sequence
from typing import Any

from monitor.report.comparison import Panel
from monitor.report.intervals import Estimate

WIDTH, WIDE, LEFT, TOP, HEIGHT = 350, 1120, 46, 6, 220
AXIS = TOP + HEIGHT
BAR = 84
"""The width of a difference's interval, drawn beside its figures."""

_NARROW_UP_TO = 5
_LETTER = 7
_SLANTED_LETTERS = 22
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""Okabe and Ito's, which stay apart for the colour-blind."""


def shortened(text: str, letters: int) -> str:
    """Cut in the middle, since labels tend to differ at an end."""
    if len(text) <= letters:
        return text
    return f"{text[: letters // 2]}…{text[len(text) - (letters - 1) // 2 :]}"


def figure(value: float, decimals: int, sign: str = "") -> str:
    text = f"{value:{sign}z,.{decimals}f}" if abs(value) < 1e9 else f"{value:{sign}.2e}"
    return (text if value else text.lstrip("+")).replace("-", "−")


def _decimals(step: float, more: int = 0) -> int:
    return max(more - math.floor(math.log10(step) + 1e-9), 0)


def _extent(estimate: Estimate) -> list[float]:
    return [it for it in (estimate.low, estimate.mean, estimate.high) if it is not None]


def colour(place: int) -> str:
    """Of the group at this place."""
    return _COLOURS[place % len(_COLOURS)]


def axis(low: float, high: float) -> tuple[float, float, float]:
    """Its ends, a little beyond these two, and a round step."""
    flat = high - low <= 1e-9 * max(abs(low), abs(high), 1)
    margin = (abs(low) / 10 or 1) if flat else (high - low) / 20
    low, high = low - margin, high + margin
    least = (high - low) / 8
    decade = 10.0 ** math.floor(math.log10(least))
    return low, high, next(it * decade for it in (1, 2, 5, 10) if it * decade >= least)


def levels(low: float, high: float, step: float) -> list[tuple[str, float]]:
    """The round values of an axis, each with its label."""
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [(figure(count * step, _decimals(step)), count * step) for count in counts]


def _in_figures(estimate: Estimate, decimals: int, sign: str = "") -> dict[str, Any]:
    ends = [figure(it, decimals, sign) for it in (estimate.low, estimate.high) if it is not None]
    return {"n": estimate.n, "mean": figure(estimate.mean, decimals, sign), "ends": ends}


def drawn(panel: Panel, groups: Sequence[str]) -> dict[str, Any]:
    """Every panel has a place for every group, so that they line up."""
    width = WIDTH if len(groups) <= _NARROW_UP_TO else WIDE
    slot = (width - LEFT) / len(groups)
    values = [value for people in panel.points.values() for value in people.values()]
    values += [value for mean in panel.means.values() for value in _extent(mean)]
    low, high, step = axis(min(values), max(values))
    # Enough digits to tell the ends of the narrowest interval apart.
    estimates = [*panel.means.values(), *(it.estimate for it in panel.differences)]
    spans = [span for it in estimates if (span := _extent(it)[-1] - _extent(it)[0]) > step / 1e6]
    decimals = _decimals(max(min([*spans, step]), step / 100), 1)
    longest = min(max(map(len, groups)), _SLANTED_LETTERS)
    slanted = max(map(len, groups)) * _LETTER > slot

    def y(value: float) -> float:
        return round(AXIS - HEIGHT * (value - low) / (high - low), 1)

    def spot(place: int, who: str) -> tuple[int, float] | None:
        """A participant is as far aside in every group, so that lines keep their slope."""
        value = panel.points.get(groups[place], {}).get(who)
        aside = (zlib.crc32(who.encode(errors="replace")) % 101 / 100 - 0.5) * min(slot / 5, 18)
        return None if value is None else (round(LEFT + slot * (place + 0.42) + aside), y(value))

    columns = []
    for place, group in enumerate(groups):
        people, mean = panel.points.get(group, {}), panel.means.get(group)
        columns.append(
            {
                "name": group,
                "label": shortened(group, _SLANTED_LETTERS) if slanted else group,
                "colour": colour(place),
                "x": round(LEFT + slot * (place + 0.5), 1),
                "points": [
                    (who, figure(it, decimals), spot(place, who)) for who, it in people.items()
                ],
                "mean_x": round(LEFT + slot * (place + 0.42) + min(slot * 0.3, 22), 1),
                "mean_ys": mean and [y(it) for it in _extent(mean)],
                "figures": mean and _in_figures(mean, decimals),
                "no_response": panel.no_responses.get(group),
            }
        )
    lines = ""
    for who in dict.fromkeys(who for people in panel.points.values() for who in people):
        spots = (spot(place, who) for place in range(len(groups)))
        for known, run in itertools.groupby(spots, bool):
            if known and len(joined := [f"{it[0]} {it[1]:g}" for it in run if it]) > 1:
                lines += "M" + " ".join(joined)
    return {
        "wide": width == WIDE,
        "size": (width, AXIS + (30 + round(4.3 * longest) if slanted else 22)),
        "left": LEFT,
        "axis": AXIS,
        "slanted": slanted,
        "levels": [(label, y(level)) for label, level in levels(low, high, step)],
        "columns": columns,
        "lines": lines,
        **_differences(panel, decimals),
    }


def _differences(panel: Panel, decimals: int) -> dict[str, Any]:
    """On one scale, which takes in 0."""
    ends = [0, *(value for it in panel.differences for value in _extent(it.estimate))]
    low, span = min(ends), max(ends) - min(ends)

    def x(value: float) -> float:
        return round(4 + (BAR - 8) * ((value - low) / span if span else 0.5), 1)

    return {
        "bar": BAR,
        "zero": x(0),
        "differences": [
            (it, [*map(x, _extent(it.estimate))], _in_figures(it.estimate, decimals, "+"))
            for it in panel.differences
        ],
    }
