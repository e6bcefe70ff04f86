"""Dates and clock times as people and loggers write them, in seconds.

No library does this: told that the day is first, dateutil and dateparser still read 07/13 as July.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime
from typing import Literal

DateOrder = Literal["dmy", "mdy"]

_DAY, _HOUR = 86_400, 3600
_EPOCH = date(1970, 1, 1).toordinal()
_LONGEST = 96
# Phones write the month in their own language: English, German, French, Spanish, Portuguese,
# Italian or Dutch.
_MONTHS = {
    start: number
    for number, starts in enumerate(
        (
            *("jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei"),
            *("jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt out ott"),
            *("nov", "dec dez dic"),
        ),
        1,
    )
    for start in starts.split()
}
# Hours ahead of UTC. CST and its like are North America's, as in RFC 5322, and BST is Britain's.
_ZONES = {
    name: hours
    for hours, names in {
        -10: "hst",
        -9: "akst",
        -8: "pst akdt",
        -7: "mst pdt",
        -6: "cst mdt",
        -5: "est cdt",
        -4: "edt ast",
        -3.5: "nst",
        -3: "adt brt art",
        -2.5: "ndt",
        0: "z ut utc gmt wet",
        1: "cet mez bst west wat",
        2: "cest mesz eet sast cat",
        3: "eest msk trt eat",
        7: "wib ict",
        8: "awst hkt sgt myt",
        9: "jst kst",
        9.5: "acst",
        10: "aest",
        10.5: "acdt",
        11: "aedt",
        12: "nzst",
        13: "nzdt",
    }.items()
    for name in names.split()
}
_TIME = re.compile(
    r"(?<![\d:])(?P<first>\d{1,4}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?P<fraction>[.,]\d+)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?"
    rf"\s*(?:(?P<zone>{'|'.join(_ZONES)}|[a-z]{{1,2}}[sd]t)\b)?"
    r"\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?:\s*\([a-z ]+\))?"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_PART = re.compile(r"\d+|[a-z]{3,}")
_DATE = re.compile(r"[\s,]*\w+(?:[\s,./-]+\w+){2}[\s,._-]*", re.ASCII)


class AmbiguousTimeError(ValueError):
    """The message says what the time could be, and how to settle that."""


class Clock:
    """Reads one column's times. A date without a zone is UTC; a clock time counts from midnight.

    `others` gives more of the column's values, among which one may tell the day from the month.
    """

    def __init__(
        self, order: DateOrder | None, others: Callable[[], Iterable[str]] = tuple
    ) -> None:
        self._order, self._others = order, others
        self._last: float | None = None
        self._wraps = 0
        self._zone: str | None = None
        self._date: tuple[str, int | None] = ("", None)

    def read(self, text: str) -> float | None:
        """None if it is no time."""
        if len(text) > _LONGEST:
            return None
        if text[4:5] == "-" and len(text) > len("2025-07-14"):
            try:
                moment = datetime.fromisoformat(text)
                return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            except ValueError:
                pass
        time, rest = _split(text)
        if time is None or (seconds := _seconds(time, has_date=bool(rest))) is None:
            return None
        if time["zone"] and not time["sign"]:
            self._check_zone(time["zone"])
        if not rest:
            return self._unwrapped(seconds, _DAY if time["third"] or time["half"] else _HOUR)
        if rest != self._date[0]:
            self._date = (rest, self._days(rest))
        days = self._date[1]
        return None if days is None or seconds > 2 * _DAY else days * _DAY + seconds

    def _check_zone(self, zone: str) -> None:
        """A name like IST, which has several meanings, counts as no zone while it stays."""
        last, self._zone = self._zone or zone, zone
        if last != zone and not (last in _ZONES and zone in _ZONES):
            raise AmbiguousTimeError(
                f"follows a time in {last.upper()}, and how far apart those zones are is not "
                "known; write offsets, as in +05:30"
            )

    def _unwrapped(self, seconds: float, period: int) -> float:
        """A clock that passes midnight, or minutes that pass the hour, goes on counting."""
        early, late = period / 24, period * 23 / 24
        if self._last is not None and max(self._last, seconds) < period:
            self._wraps += self._last > late and seconds < early
            self._wraps -= self._last < early and seconds > late
        self._last = seconds
        return round(seconds + self._wraps * period, 9)

    def _days(self, text: str) -> int | None:
        dates = _dates(text)
        if len(set(dates.values())) > 1:
            others = (_dates(_split(other[:_LONGEST])[1]) for other in self._others())
            self._order = self._order or next(filter(None, map(_proved_order, others)), None)
            if self._order is None:
                raise AmbiguousTimeError(
                    f"could be in {dates['dmy']:%B} or in {dates['mdy']:%B}, and no other value "
                    'tells; put date_order = "dmy" or date_order = "mdy" in a profile'
                )
            return dates[self._order].toordinal() - _EPOCH
        self._order = self._order or _proved_order(dates)
        return next((day.toordinal() - _EPOCH for day in dates.values()), None)


def _split(text: str) -> tuple[re.Match[str] | None, str]:
    """The time of day, and what is left for the date."""
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    time = _TIME.search(text)
    rest = f"{text[: time.start()].removesuffix('t')} {text[time.end() :]}" if time else ""
    return time, _WEEKDAY.sub("", rest.strip())


def _seconds(time: re.Match[str], *, has_date: bool) -> float | None:
    first, second, third = int(time["first"]), int(time["second"]), int(time["third"] or 0)
    fraction = float((time["fraction"] or "0").replace(",", "."))
    if second > 59 or third > 60:
        return None
    if not (time["third"] or time["half"]):
        if time["fraction"] and not has_date:
            return first * 60 + second + fraction
        if not has_date:
            raise AmbiguousTimeError("could be hours:minutes or minutes:seconds; write H:MM:SS")
    if time["half"]:
        first = first % 12 + 12 * (time["half"] == "p")
    zone = int(time["hours"] or 0) * _HOUR + int(time["minutes"] or 0) * 60
    if not time["sign"]:
        zone = round(_ZONES.get(time["zone"], 0) * _HOUR)
    return first * _HOUR + second * 60 + third + fraction + (zone if time["sign"] == "-" else -zone)


def _dates(text: str) -> dict[DateOrder, date]:
    """The date under each order of day and month. One that has no such order is under both."""
    parts = _PART.findall(text)
    if len(parts) != 3 or not _DATE.fullmatch(text):
        return {}
    a, b, c = parts
    orders: dict[DateOrder, tuple[str, str, str]] = {"dmy": (c, b, a), "mdy": (c, a, b)}
    if a.isalpha():
        orders["dmy"] = orders["mdy"]
    elif len(a) == 4:
        orders["dmy"] = orders["mdy"] = (a, b, c)
    elif b.isalpha() or "." in text:
        orders["mdy"] = orders["dmy"]
    found = {}
    for order, (year, month, day) in orders.items():
        number = _MONTHS.get(month[:4]) or _MONTHS.get(month[:3]) or month
        try:
            found[order] = date(int(year) + 2000 * (len(year) <= 2), int(number), int(day))
        except (ValueError, OverflowError):
            continue
    return found


def _proved_order(dates: dict[DateOrder, date]) -> DateOrder | None:
    return next(iter(dates)) if len(dates) == 1 else None
