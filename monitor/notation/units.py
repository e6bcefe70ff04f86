"""Units, and column names that carry one."""

import math
import re
import unicodedata
from typing import Literal

Quantity = Literal[
    "time", "length", "speed", "acceleration", "rotation", "density", "angle", "share"
]

_FOOT, _MILE = 0.3048, 1609.344
# The size of a unit in SI: its usual name, then its other spellings as `_spelling` leaves them.
_UNITS: dict[Quantity, dict[float, str]] = {
    "time": {
        1: "s sec secs second seconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1e-6: "us μs usec microseconds",
        1e-9: "ns nsec nanoseconds",
        60: "min minutes",
        3600: "h hours",
        86_400: "d days",
    },
    "length": {
        1: "m meter meters metre metres",
        0.01: "cm",
        0.001: "mm",
        1000: "km",
        _FOOT: "ft foot feet",
    },
    "speed": {
        1: "m/s mps msec ms1 meterssecond metressecond",
        1 / 3.6: "km/h kph kmph kmhr kmh1",
        _MILE / 3600: "mph mih mileshour",
        _FOOT: "ft/s fps ftsec feetsecond",
        0.01: "cm/s",
        1852 / 3600: "kn kt knots",
    },
    "acceleration": {
        1: "m/s² mps2 mss msec2",
        9.80665: "g",
        _FOOT: "ft/s² fps2 ftss ftsec2",
    },
    "rotation": {
        1: "rad/s radps radsec rads1",
        math.pi / 180: "deg/s dps degps degsec degreess degreessecond",
    },
    "density": {
        1: "veh/km 1km km vehkmlane vehkmln vehicleskm vehicleskmlane",
        1000 / _MILE: "veh/mi 1mi vehmile vehmilane vehmiln",
    },
    "angle": {1: "rad radian radians", math.pi / 180: "deg degree degrees"},
    "share": {1: "fraction", 0.01: "% pct percent"},
}
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_SEPARATOR = re.compile(r" in |[\s_/,.-]")
_LONGEST_UNIT = 24


def name_key(name: str) -> str:
    """What is left of a name when letter case, spaces, dashes and underscores do not count."""
    return re.sub(r"[\s_\-\ufeff\u200b]", "", unicodedata.normalize("NFKC", name).casefold())


def _spelling(unit: str) -> str:
    return re.sub(r"[/^*·.−()\[\]]|per", "", name_key(unit)).replace("°", "deg")


_SIZES = {
    quantity: {_spelling(name): size for size, names in units.items() for name in names.split()}
    for quantity, units in _UNITS.items()
}


def size_of(unit: str, quantity: Quantity) -> float | None:
    """The factor that takes a value in `unit` to SI; None if it is no unit of that quantity."""
    return _SIZES[quantity].get(_spelling(unit))


def unit_ratio(unit: str, other: str) -> float | None:
    """How many of `other` make a `unit`. None unless they measure the same."""
    for quantity in _UNITS:
        if (size := size_of(unit, quantity)) and (other_size := size_of(other, quantity)):
            return size / other_size
    return None


def units_of(quantity: Quantity) -> list[str]:
    """The usual names, SI first."""
    return [names.split()[0] for names in _UNITS[quantity].values()]


def is_unit(text: str) -> bool:
    spelling = _spelling(text)
    return any(spelling in sizes for sizes in _SIZES.values())


def split_unit(title: str) -> tuple[str, str | None]:
    """The name and the unit in `Speed (km/h)`, `Speed [km/h]`, `speed in km/h` or `speed_kmh`."""
    title = title.strip().replace("\uff08", "(").replace("\uff09", ")")
    if title.endswith((")", "]")) and (match := _BRACKETED.fullmatch(title)):
        return match[1].strip(), match[2].strip().removeprefix("in ") or None
    for gap in _SEPARATOR.finditer(title, max(len(title) - _LONGEST_UNIT, 1)):
        if is_unit(unit := title[gap.end() :]):
            return title[: gap.start()].strip(" ,/"), unit.strip(" /")
    return title, None


def title_key(title: str) -> str:
    """The `name_key` of a column's title without its unit."""
    return name_key(split_unit(title)[0])
