"""Works out an expression for one record after another. simpleeval walks the tree."""

import ast
import math
import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Self

from simpleeval import SimpleEval

from monitor.notation.times import Clock
from monitor.parsing import ABSENT
from monitor.profiles.expressions import FUNCTIONS, TRUTHS, Input, Rate, Unknown
from monitor.profiles.mapping import (
    Notation,
    converter,
    is_text,
    json_number,
    number_converter,
    special_words,
    word_of,
)
from monitor.profiles.model import Entry, Profile
from monitor.settings import Settings
from monitor.telemetry import MAX_T, TICKS_PER_SECOND, ticks

_LONGEST_TEXT = 1000
_ANY_TEXT = ("label", "marker", "vehicle", "id")
_OBJECTS_FOLLOWED = 4
"""For each vehicle that there may be, on average."""


class _UnknownError(Exception):
    """The result needs a value that is not known."""


class _Text(str):
    """An input's text. Python would take any for true, even `no` or `invalid`."""

    __slots__ = ()

    def __bool__(self) -> NoReturn:
        raise TypeError


class _TextNumber(float):
    """An input's number that remembers its text, so that participant 007 stays 007."""

    __slots__ = ("text",)
    text: str

    @classmethod
    def of(cls, number: float, text: str) -> Self:
        written = cls(number)
        written.text = text
        return written


def _of_numbers(operation: Callable[[Any, Any], float]) -> Callable[[Any, Any], float]:
    def apply(a: Any, b: Any) -> float:
        result = operation(+a, +b)  # a text has no sign, so it is never repeated or formatted
        if result != result:
            raise _UnknownError
        return result

    return apply


_sum = _of_numbers(operator.add)


def _add(a: Any, b: Any) -> Any:
    if not (isinstance(a, str) or isinstance(b, str)):
        return _sum(a, b)
    a, b = (it.text if isinstance(it, _TextNumber) else it for it in (a, b))
    if len(a) + len(b) > _LONGEST_TEXT:
        raise _UnknownError
    return _Text(a + b)


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: _add,
    ast.Sub: _of_numbers(operator.sub),
    ast.Mult: _of_numbers(operator.mul),
    ast.Div: _of_numbers(operator.truediv),
    ast.FloorDiv: _of_numbers(operator.floordiv),
    ast.Mod: _of_numbers(operator.mod),
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda a, b: a in b,
    ast.NotIn: lambda a, b: a not in b,
}


@dataclass(slots=True)
class _RateHistory:
    """What the rates need of one vehicle's drive."""

    now: int
    """In ticks, as the other times."""
    known: list[tuple[int, float] | None]
    """For each rate, the last time at which its argument was known, and the value then."""
    rates: list[float | None]


def json_notation(profile: Profile) -> Notation:
    """Each has a clock of its own, since what a clock time means depends on those before."""
    return Notation(json_number, Clock(profile.date_order).read)


class Evaluator:
    """Gives one field's values. The entry's unit, scale, offset and values apply to the result."""

    def __init__(self, field: str, entry: Entry, profile: Profile, settings: Settings) -> None:
        assert entry.expr
        self._expression, self._takes_any_text = entry.expr, field in _ANY_TEXT
        self._missing = special_words(Entry(missing=entry.missing), profile)
        self.takes_plain_numbers = not (self._takes_any_text or self._missing)
        """Whether an input's reader gives every finite number as it is."""
        # The logger's codes for no value are in the inputs. A result of -1 is a result.
        self._convert = converter(field, entry, json_notation(profile), Profile())
        self._result_is_plain = not (is_text(field) or special_words(entry, Profile()))
        self._from_number = number_converter(field, entry)
        self._max_gap = ticks(settings.drives.max_gap)
        self._late_within = ticks(settings.drives.late_within)
        self._most = settings.limits.vehicles * _OBJECTS_FOLLOWED
        self._histories: dict[Hashable, _RateHistory] = {}
        self._inputs: Sequence[Any] = ()
        self._rates: Sequence[float | None] = ()
        walker = SimpleEval(_OPERATORS, {name: it[0] for name, it in FUNCTIONS.items()}, {})
        self._walk: Callable[[str, ast.expr], Any] = walker.eval
        walker.nodes |= {
            Input: self._input,
            Rate: self._rate,
            Unknown: self._unknown,
            ast.Tuple: lambda node: [self._walk("", it) for it in node.elts],
        }

    def input_reader(self, place: int, notation: Notation) -> Callable[[Any], Any]:
        """Makes a number, a text or None of what a record has for one of the names."""
        missing, keeps_text = self._missing, self._takes_any_text
        words = self._expression.words[place]

        def read(given: Any) -> Any:
            if not isinstance(given, str | float | int):
                return None
            text = given.strip() if isinstance(given, str) else None
            if text is not None and text in words:
                return _Text(text)
            if missing and word_of(given).lower() in missing:
                return None
            value = float(given) if isinstance(given, bool) else notation.number(given)
            if isinstance(value, str):
                value = TRUTHS.get(value.strip().lower(), value)
            if isinstance(value, str):
                seconds = notation.time(value) if ":" in value else None
                value = _Text(value.strip()) if seconds is None else seconds
            if value != value or type(value) is int:  # an int that is left is too large for a float
                return None
            if keeps_text and type(value) is float:
                return _TextNumber.of(value, word_of(given))
            return value

        return read

    def _input(self, node: Input) -> Any:
        if (value := self._inputs[node.place]) is None:
            raise _UnknownError
        return value

    def _rate(self, node: Rate) -> float:
        if not self._rates or (value := self._rates[node.place]) is None:
            raise _UnknownError
        return value

    def _unknown(self, node: Unknown) -> NoReturn:
        raise _UnknownError

    def value(self, inputs: Sequence[Any], t: Any = None, whose: Hashable = None) -> Any:
        """`inputs` has a value for each name. Rates need `t`, and `whose` the record is."""
        self._inputs = inputs
        if self._expression.rates:
            self._rates = ()
            if type(t) in (float, int) and abs(t) <= MAX_T:
                self._step(ticks(t), whose)
        try:
            result = self._walk("", self._expression.tree)
        except (_UnknownError, ArithmeticError, ValueError):
            result = ABSENT
        except TypeError:
            result = ABSENT if self._takes_any_text else self._explain_fault()
        if type(result) is float and self._result_is_plain:
            return self._from_number(result) if self._from_number else result
        if type(result) is int:  # a sum of truths
            result = float(result)
        if isinstance(result, _Text):
            result = str(result)
        elif self._takes_any_text and isinstance(result, float):
            result = result.text if isinstance(result, _TextNumber) else word_of(round(result, 9))
        return self._convert(result)

    def _explain_fault(self) -> str:
        """A value that no field takes, so that the parser shows it to the user."""
        text = next((it for it in self._inputs if isinstance(it, _Text)), None)
        return "expr mixes text and number" if text is None else f"expr cannot use {text[:40]}"

    def _step(self, now: int, whose: Hashable) -> None:
        """Every rate takes every record, also one in a branch that is not chosen.

        Drives begin as in `Vehicle.update`. A late or repeated record changes nothing.
        """
        arguments, history = self._expression.rates, self._histories.pop(whose, None)
        step = now - history.now if history else math.inf
        if history is None or not -self._late_within <= step <= self._max_gap:
            history = _RateHistory(now, [None] * len(arguments), [None] * len(arguments))
            step = math.inf
            if len(self._histories) >= self._most:
                del self._histories[next(iter(self._histories))]
        self._histories[whose], self._rates = history, history.rates
        if step < 0:
            return
        history.now = now
        for place, argument in enumerate(arguments):
            before = history.known[place]
            if not (span := now - before[0] if before else math.inf):
                continue
            history.rates[place] = None
            try:
                value = +self._walk("", argument)
            except (_UnknownError, ArithmeticError, ValueError, TypeError):
                continue
            if not math.isfinite(value):
                continue
            history.known[place] = now, value
            if before and span <= self._max_gap:
                history.rates[place] = round((value - before[1]) * TICKS_PER_SECOND / span, 9)


class HeldMarkers:
    """An expression holds its marker for many records, and only the first is to have it."""

    def __init__(self, settings: Settings) -> None:
        self._late_within, self._most = settings.drives.late_within, settings.limits.vehicles
        self._last: dict[Hashable, tuple[float, object]] = {}

    def is_new(self, marker: object, t: object, whose: Hashable) -> bool:
        """A late record changes nothing. If time starts again, so do the markers."""
        last_t, last = self._last.get(whose, (math.nan, None))
        now = t if isinstance(t, float) else math.nan
        if -self._late_within <= now - last_t < 0:
            return False
        if self._last.pop(whose, None) is None and len(self._last) >= self._most:
            del self._last[next(iter(self._last))]
        self._last[whose] = now, marker
        return marker != last or now < last_t


def owner(*names: Any) -> int:
    """Stands for a vehicle, or for one of its objects, in little room whatever the names."""
    return hash(tuple(map(word_of, names)))
