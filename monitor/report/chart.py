"""The geometry of a drive's chart, for templates/chart.html.

All charts share one backdrop and add a few paths each, so that hundreds fit in a small file.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from monitor.report.tables import in_words
from monitor.report.tally import DriveTally
from monitor.report.trace import GAZES, Column, effect_bit, thinned
from monitor.scoring.modes import MODES
from monitor.scoring.table import IMPROVED, NAMES, NEUTRAL, REDUCED
from monitor.settings import Settings
from monitor.telemetry import TICKS_PER_SECOND

LEFT, WIDTH, RIGHT = 104, 860, 92
TOP, HEIGHT, ROW = 8, 200, 12
AXIS = TOP + HEIGHT
ROWS = AXIS + 26
GAZE_HEIGHT = 2 * ROW - 2

_EFFECTS = {"reduced": REDUCED, "neutral": NEUTRAL, "improved": IMPROVED}
"""The worst first: it is the one that a thinned column shows."""
_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21_600)
_MOST_TICKS = 11
_STRIP_SECONDS, _MOST_STRIPS = 180, 20
_MOST_MARKS = 300
_DATES_FROM = 1e9
"""A t from here on is taken for Unix time: September 2001."""


def is_date(t: float) -> bool:
    return t >= _DATES_FROM


def moment(t: float) -> str:
    """A t as people look for it in their logs."""
    if is_date(t):
        return f"{datetime.fromtimestamp(round(t, 1), UTC):%Y-%m-%d %H:%M:%S.%f}"[:-5]
    return f"{t:.1f}"


class Charts:
    def __init__(self, settings: Settings, kinds: Sequence[str], *, gaze: bool) -> None:
        scoring = settings.scoring
        limits = (scoring.strategic_above, scoring.tactical_above, scoring.opportunistic_above)
        self._top = max(len(NAMES) * scoring.weight_improved, limits[0]) + 0.5
        self._bottom = min(len(NAMES) * scoring.weight_reduced, limits[-1]) - 0.5
        self._rows = {name: ROWS + ROW * place for place, name in enumerate(kinds)}
        below = ROWS + ROW * len(kinds) + ROW // 2
        if gaze:
            self._gaze_base = below + GAZE_HEIGHT
            self._rows["gaze"] = below + ROW // 2
            below += 2 * ROW + ROW // 2
        self._rows |= {name: below + ROW * place for place, name in enumerate(NAMES)}
        edges = itertools.pairwise(map(self._y, (self._top, *limits, self._bottom)))
        step = math.ceil((self._top - self._bottom) / 7)
        levels = range(math.ceil(self._bottom / step) * step, math.floor(self._top) + 1, step)
        rows = list(self._rows.items())
        self.backdrop = {
            "left": LEFT,
            "width": WIDTH,
            "axis": AXIS,
            "row": ROW - 2,
            "size": (LEFT + WIDTH + RIGHT, rows[-1][1] + ROW),
            "bands": [(mode, *edge) for mode, edge in zip(MODES, edges, strict=True)],
            "levels": [(level, self._y(level)) for level in levels],
            "rows": rows,
        }

    def _y(self, score: float) -> float:
        return round(TOP + HEIGHT * (self._top - score) / (self._top - self._bottom), 1)

    def whole(self, drive: DriveTally) -> dict[str, Any]:
        return self._chart(drive, 0, drive.length)

    def strips(self, drive: DriveTally) -> list[dict[str, Any]]:
        """A long drive once more, in parts. Nothing for a short one."""
        count = min(int(drive.seconds // _STRIP_SECONDS), _MOST_STRIPS)
        if count < 2:
            return []
        edges = (drive.length * part // count for part in range(count + 1))
        return [self._chart(drive, start, end) for start, end in itertools.pairwise(edges)]

    def _chart(self, drive: DriveTally, start: int, end: int) -> dict[str, Any]:
        assert drive.trace is not None
        shown = (it for it in drive.trace.columns if it.end > start and it.start < end)
        columns = thinned(shown, max((end - start) // WIDTH, 1))
        first, last = (drive.start + it / TICKS_PER_SECOND for it in (start, end))

        def x(t: float) -> float:
            return round(LEFT + WIDTH * min(max((t - first) / (last - first), 0), 1), 1)

        ends = [x(drive.start + it.end / TICKS_PER_SECOND) for it in columns]
        episodes = [it for it in drive.episodes if it.end >= first and it.raised.t <= last]
        marks = [(it, x(it.raised.t), max(x(it.end) - x(it.raised.t), 2)) for it in episodes]
        return {
            "ticks": [(x(t), label) for t, label in _ticks(first, last)],
            "unit": "UTC" if is_date(first) else "t in s",
            "score": self._score(columns, ends),
            "mean": self._mean(columns, ends),
            "effects": self._effects(columns, ends),
            "gazes": self._gazes(columns, ends) if drive.has_gaze else {},
            "episodes": [
                {
                    "kind": it.raised.kind,
                    "box": (left, self._rows[it.raised.kind], round(width, 1)),
                    "text": f"{moment(it.raised.t)}: {in_words(it)}" * (len(marks) <= _MOST_MARKS),
                }
                for it, left, width in marks
            ],
        }

    def _score(self, columns: Sequence[Column], ends: Sequence[float]) -> str:
        """Steps, with a stroke through the range of a thinned column."""
        path: list[str] = []
        level = None
        for column, begins in zip(columns, [LEFT, *ends], strict=False):
            if not column.low == column.high == level:
                high, low = self._y(column.high), self._y(column.low)
                path.append(f"H{begins:g}V{high:g}" if path else f"M{begins:g} {high:g}")
                path.append(f"V{low:g}" if low != high else "")
                level = column.low
        return "".join(path) + f"H{ends[-1]:g}"

    def _mean(self, columns: Sequence[Column], ends: Sequence[float]) -> str:
        points = [(float(LEFT), self._y(columns[0].mean_low))]
        for column, x in zip(columns, ends, strict=True):
            levels = {self._y(column.mean_low), self._y(column.mean_high)}
            for y in sorted(levels, key=lambda y: abs(y - points[-1][1])):
                if len(points) > 1 and points[-2][1] == points[-1][1] == y:
                    points.pop()
                points.append((x, y))
        return "M" + " ".join(f"{x:g} {y:g}" for x, y in points)

    def _effects(self, columns: Sequence[Column], ends: Sequence[float]) -> dict[str, str]:
        """A path of thick strokes for each effect."""
        paths = dict.fromkeys(_EFFECTS, "")
        for index, name in enumerate(NAMES):
            bits = [(word, effect_bit(index, effect)) for word, effect in _EFFECTS.items()]
            worst = [next((word for word, bit in bits if it.effects & bit), "") for it in columns]
            begins, y = float(LEFT), self._rows[name] + ROW // 2 - 1
            for word, run in itertools.groupby(zip(worst, ends, strict=True), lambda it: it[0]):
                *_, (_, x) = run
                if word:
                    paths[word] += f"M{begins:g} {y}H{x:g}"
                begins = x
        return paths

    def _gazes(self, columns: Sequence[Column], ends: Sequence[float]) -> dict[str, str]:
        """Areas that stack each column's shares, each drawn over the one before.

        The worst gaze of a thinned column would make every blink look like sleep.
        """
        paths: dict[str, str] = {}
        base = self._gaze_base
        for index, gaze in enumerate(GAZES):
            shares = (sum(it.gazes[index:]) / (it.end - it.start) for it in columns)
            heights = [math.ceil(GAZE_HEIGHT * share) for share in shares]
            if any(heights):
                runs = itertools.groupby(zip(heights, ends, strict=True), lambda it: it[0])
                steps = "".join(f"V{base - height}H{max(run)[1]:g}" for height, run in runs)
                paths[gaze] = f"M{LEFT} {base}{steps}V{base}z"
        return paths


def _ticks(first: float, last: float) -> Iterator[tuple[float, str]]:
    least = (last - first) / _MOST_TICKS
    step = next((it for it in _STEPS if it >= least), math.ceil(least / 86_400) * 86_400)
    for count in range(math.ceil(first / step), math.floor(last / step) + 1):
        t = count * step
        if not is_date(first):
            yield t, f"{t:.{int(step < 1)}f}"
        else:
            yield t, moment(t)[5:16] if step > 3600 else moment(t)[11 : 21 if step < 1 else 19]
