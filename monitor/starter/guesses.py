"""Guesses at the fields that describe no motion, each checked against what the field can hold."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from monitor.errors import quoted
from monitor.logs.checks.controls import are_enough, is_beyond_si
from monitor.logs.checks.ranges import above_rest
from monitor.logs.excerpt import Excerpt
from monitor.notation.cells import is_missing
from monitor.notation.units import split_unit
from monitor.parsing import parse_sample
from monitor.profiles.model import QUANTITIES, si_size
from monitor.settings.service import Limits
from monitor.starter.names import Candidate, unit_of, words_of
from monitor.telemetry import PEDAL_PLAY

_SHOWN_WORDS = 12


@dataclass(frozen=True)
class Guess:
    names: tuple[str, ...]
    """A column or key; more than one are the axes of a magnitude."""
    unit: str | None = None
    sure: bool = True
    why: str = "guessed from the name"
    other_keys: dict[str, object] = field(default_factory=dict)
    """Further keys of its entry."""
    proved: bool = False
    """Whether the values settle its unit."""

    def doubted(self, why: str) -> "Guess":
        return replace(self, sure=False, why=why)

    def with_unit(self, unit: str, why: str) -> "Guess":
        return replace(self, unit=unit, why=why, proved=True)

    def confirmed(self, unit: str, why: str) -> "Guess":
        """The values prove the column too, and not only its unit."""
        return replace(self.with_unit(unit, why), sure=True)


def by_name(field: str, found: Sequence[Candidate]) -> Guess:
    """The best of the candidates, which is sure if the name says that and nothing else."""
    best = found[0]
    guess = Guess((best.name,), unit_of(field, best.name))
    written = split_unit(best.name)[1]
    if best.misleading or (best.extra and field not in ("t", "speed")):
        return guess.doubted("its name may mean something else")
    if field in QUANTITIES and written and not guess.unit and field != "t":
        return guess.doubted(f"{quoted(written)} is not a unit of {field}")
    if found[1:] and found[1][:2] == best[:2] and field != "t":
        return guess.doubted("another name fits as well")
    return guess


def checked(field: str, guess: Guess, excerpt: Excerpt, speeds: Sequence[float]) -> Guess:
    name = guess.names[0]
    values = excerpt.known(name)
    if field in ("steering", "throttle") and not guess.unit:
        return _control(field, guess, excerpt.numbers(name), speeds)
    if field == "yaw_rate" and not guess.unit:
        if sum(abs(it) > 1.5 for it in values) > len(values) / 50:
            guess = guess.with_unit("deg/s", "too fast for rad/s")
    elif field == "brake" and values:
        if min(values) > PEDAL_PLAY:
            resting = replace(guess, other_keys={"above": above_rest(min(values), max(values))})
            return resting.doubted("it is never 0: above what is the pedal pressed?")
        return guess
    elif field == "lane" and values and min(values) <= 0:
        return guess.doubted("lanes count from 1, the slow one: give offset or values")
    elif field == "gaze" and "road" in words_of(name) and set(values) and set(values) <= {0, 1}:
        return replace(guess, other_keys={"values": {"1": "road", "0": "away"}})
    return _in_range(field, guess, excerpt)


def _control(field: str, guess: Guess, values: Sequence[float], speeds: Sequence[float]) -> Guess:
    beyond = sum(
        is_beyond_si(field, it, speeds[row] if speeds else None) for row, it in enumerate(values)
    )
    known = [it for it in values if it == it]
    low, high = min(known, default=0), max(known, default=0)
    span = f"its values are from {low:g} to {high:g}"
    if not are_enough(beyond, len(values)):
        if field == "throttle" and high > 0:
            return guess.with_unit("fraction", span)
        return guess.doubted(f"{span}, which does not tell the unit")
    if field == "throttle" and low >= -1 and 2 < high <= 101:
        percent = guess.with_unit("%", span)
        return percent if high > 20 else percent.doubted(f"{span}, which may be in percent")
    if field == "steering" and max(-low, high) <= 1080 and max(-low, high) != 100:
        return guess.with_unit("deg", f"{span}, too much for rad")
    return guess.doubted(f"{span}: give scale and offset")


def _in_range(field: str, guess: Guess, excerpt: Excerpt) -> Guess:
    """Tries the commonest values on the parser."""
    name = guess.names[0]
    size = si_size(field, guess.unit)
    cells = zip(excerpt.words(name), excerpt.numbers(name), strict=True)
    counts = Counter(
        word if number != number else number * size
        for word, number in cells
        if not is_missing(word)
    )
    tried = dict(counts.most_common(200))
    parsed = {it: parse_sample({"t": 0, "speed": 0, field: it}, Limits()) for it in tried}
    bad = [it for it in tried if parsed[it].problems]
    if 20 * sum(tried[it] for it in bad) <= sum(tried.values()):
        return guess
    [problem] = parsed[bad[0]].problems
    if field not in QUANTITIES and len(bad) <= _SHOWN_WORDS:
        words = [it[:64] if isinstance(it, str) else f"{it:g}" for it in bad]
        guess = replace(guess, other_keys={"values": dict.fromkeys(words, "?")})
    return guess.doubted(problem.message.partition("; scored")[0])
