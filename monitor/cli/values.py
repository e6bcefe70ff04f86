"""The table of `hprs check` in which a wrong unit or a dead column shows."""

import math
from collections.abc import Collection, Iterator, Sequence

from monitor.errors import quoted
from monitor.offline.distributions import Distributions, Numbers, Words
from monitor.offline.fields import TYPES
from monitor.profiles.model import QUANTITIES

_UNITS = {
    "time": ("s", 1.0),
    "speed": ("km/h", 3.6),
    "acceleration": ("m/s2", 1.0),
    "rotation": ("deg/s", math.degrees(1)),
    "angle": ("deg", math.degrees(1)),
    "share": ("%", 100.0),
    "length": ("m", 1.0),
    "density": ("/km", 1.0),
}
"""For each quantity, the unit that people know, and how many of it make one in SI."""
_BLOCKS, _ASCII = "▁▂▃▄▅▆▇█", "_.:-=+*#"
_STEPS, _SHOWN_WORDS = 24, 4


def value_lines(
    distributions: Distributions, samples: int, mapped: Collection[str], encoding: str
) -> Iterator[str]:
    """A line for each field that has a value or, by `mapped`, a column that should give one."""
    levels = _BLOCKS if _BLOCKS.encode(encoding, "replace").decode(encoding) == _BLOCKS else _ASCII
    expected = {*mapped, *(["gap"] if any(it.startswith("objects") for it in mapped) else [])}
    yield f"{'':<16}{'known':>6}{_cells('least', 'median', 'greatest')}{'':<8}first to last"
    for name, field in distributions.by_field().items():
        if name in ("t", "sensor") or not (field.known or name in expected):
            continue
        if not field.known:
            text = "  no vehicle ahead in our lane" if name == "gap" else "  no value"
        elif isinstance(field, Words):
            text = _words(name, field)
        else:
            text = _numbers(name, field, levels)
        title = f"lead's {name}" if name in ("gap", "rel_speed") else name
        yield f"{title:<16}{percent(field.known, samples):>6}{text}".rstrip()


def _cells(*texts: str) -> str:
    return "".join(f" {it:>8}" for it in texts)


def percent(count: int, total: int) -> str:
    """0% and 100% are exact."""
    share = 100 * count / total
    return f"{share:.0f}%" if count in (0, total) else f"{min(max(share, 0.1), 99.9):.1f}%"


def _words(name: str, field: Words) -> str:
    common = field.counts.most_common(_SHOWN_WORDS)
    shown = [
        f"{count:,} of {quoted(word)}"
        if name == "marker"
        else f"{word} {percent(count, field.known)}"
        for word, count in common
    ]
    return "  " + ", ".join(shown) + ", ..." * (len(field.counts) > len(common))


def _numbers(name: str, field: Numbers, levels: str) -> str:
    if not field.finite:
        return "  nothing is ever closing"
    if TYPES[name] is bool:
        text = f"  yes {percent(round(field.total), field.known)}"
    else:
        unit, factor = _UNITS.get(QUANTITIES.get(name, ""), ("", 1.0))
        values = [it * factor for it in (field.least, field.median, field.greatest)]
        noise = min(max(map(abs, values)) / 1e5, 1e-4)  # beside 4.3, a median of 8.5e-07 is 0
        text = f"{_cells(*(_rounded(it if abs(it) > noise else 0) for it in values))} {unit}"
    if field.least == field.greatest:
        return f"{text:<35}never changes"
    return f"{text:<35}{_sparkline(field.means_over_time(_STEPS), levels)}"


def _rounded(value: float) -> str:
    return f"{value:.0f}" if 1000 <= abs(value) + 0.5 < 1e7 else f"{value:.3g}"


def _sparkline(means: Sequence[float | None], levels: str) -> str:
    """From the lowest mean to the highest, with a space where nothing is known."""
    known = [it for it in means if it is not None]
    low, span = min(known), round(max(known) - min(known), 9) or math.inf
    top = len(levels) - 1
    return "".join(
        " " if it is None else levels[min(round((it - low) / span * top), top)] for it in means
    )
