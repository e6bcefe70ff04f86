"""Guesses for a table with one signal a row."""

from collections.abc import Sequence
from dataclasses import replace

from monitor.logs.excerpt import Excerpt
from monitor.notation.cells import is_missing, is_number
from monitor.starter.guesses import Guess, by_name
from monitor.starter.names import candidates, words_of

WIDEST = 12
_VALUES, _UNITS = {"value", "val", "values", "reading", "wert"}, {"unit", "units", "einheit"}
_MOST_SIGNALS = 1000


def signal_guesses(names: Sequence[str], excerpt: Excerpt) -> dict[str, Guess]:
    """Nothing, unless a column holds values and another names a speed among them."""
    values, units = (
        [it for it in names if words.intersection(words_of(it))] for words in (_VALUES, _UNITS)
    )
    for key in names if values and len(names) <= WIDEST else ():
        signals = excerpt.words(key)
        unit = dict(zip(signals, excerpt.words(units[0]), strict=True)) if units else {}
        if key in units or len(set(signals)) > _MOST_SIGNALS:
            continue
        titles = {
            it if is_missing(unit.get(it, "")) else f"{it} ({unit[it]})": it
            for it in dict.fromkeys(signals)
            if not is_number(it)
        }
        found = candidates(list(titles))
        if "speed" in found:
            return {
                field: _where(by_name(field, them), values[0], {key: titles[them[0].name]})
                for field, them in found.items()
                if field not in ("t", "vehicle")
            }
    return {}


def _where(guess: Guess, column: str, where: dict[str, str]) -> Guess:
    if guess.sure and not guess.unit:
        guess = guess.doubted("check its values and unit")
    return replace(guess, names=(column,), other_keys={"where": where})
