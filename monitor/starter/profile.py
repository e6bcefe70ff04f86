"""A first profile for a file, for the user to finish. A doubtful guess is a comment."""

import json
from collections.abc import Iterator, Sequence

from monitor.logs.checks.controls import OTHER_UNIT
from monitor.logs.file import Layout
from monitor.logs.id_columns import id_titles
from monitor.notation.units import name_key, units_of
from monitor.profiles.formats import WITH_TRAFFIC
from monitor.profiles.lines import toml_text
from monitor.profiles.model import QUANTITIES, UNSCORED, si_size
from monitor.settings import Settings
from monitor.starter.first_rows import first_rows
from monitor.starter.guesses import Guess, by_name, checked
from monitor.starter.kinematics import Kinematics
from monitor.starter.labels import likely_labels, likely_markers
from monitor.starter.names import LOOKS_LIKE, candidates, coordinates, unit_of, vectors
from monitor.starter.signal_rows import WIDEST, signal_guesses
from monitor.telemetry import USUAL_LABELS

_MOST_LISTED, _ALTERNATIVES = 200, 6
_MOTION = ("t", "speed", "accel_long", "accel_lat", "vehicle")
_LAYOUT = {"sheet", "decimal", "date_order", "delimiter", "encoding", "columns"}
_CONSTANTS = """
# What holds for the whole log and is not in it. Each makes one more condition known.
[constants]
# visibility = "good"  # or fair, or poor
# density = 10  # vehicles per km and lane
# lanes = 2
# lane = 1  # the slow one
"""


class Starter:
    """For a file that has been read, or tried."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._layout, self._settings = layout, settings
        self._guesses: dict[str, Guess] = {}
        self._doubts: list[str] = []
        self._alternatives: dict[str, list[tuple[str, ...]]] = {}
        self._read = {it: e.source or it for it, e in layout.mapped.items() if "." not in it}
        self._is_read = layout.format not in (None, "hprs") or {"t", "speed"} <= self._read.keys()
        if layout.format not in WITH_TRAFFIC:
            self._guess()

    def _guess(self) -> None:
        layout, read = self._layout, self._read
        names = layout.names
        found = candidates(layout.unread)
        wanted = [it.name for them in found.values() for it in them[:_ALTERNATIVES]]
        axes = [axis for it in vectors(names) for axis in it.axes]
        wanted += [*axes, *read.values(), *coordinates(names), *id_titles(names), *names[:WIDEST]]
        excerpt = first_rows(
            layout, self._settings, [it for it in dict.fromkeys(wanted) if it in names]
        )
        motion = Kinematics(names, found, read, excerpt)
        for field, them in found.items():
            self._alternatives[field] = [(it.name,) for it in them if it.name not in axes]
        self._alternatives["vehicle"] = [(it,) for it in id_titles(names)]
        self._alternatives["speed"] = [*motion.velocities, *self._alternatives.get("speed", ())]
        guesses = {it: by_name(it, found[it]) for it in found if it not in _MOTION}
        guesses |= {it: Guess((name,), layout.mapped[it].unit) for it, name in read.items()}
        speeds = motion.speeds
        for field in guesses.keys() & LOOKS_LIKE.keys() - {*_MOTION}:
            guesses[field] = checked(field, guesses[field], excerpt, speeds)
        guesses |= motion.guesses
        if not self._is_read and "speed" not in guesses:
            guesses |= signal_guesses(names, excerpt)
        self._guesses = {field: self._given_format(field, it) for field, it in guesses.items()}

    def _given_format(self, field: str, guess: Guess) -> Guess:
        """What a built-in format reads stays as it is, but for a unit that the values disprove."""
        if not self._is_read:
            return guess
        is_ours = self._layout.format == "hprs"
        if field not in self._read:
            if guess.sure and not (is_ours and field in UNSCORED):
                return guess.doubted(f"not read without this line; {guess.why}")
            return guess
        unit = self._layout.mapped[field].unit
        if not is_ours:
            return Guess(guess.names, unit).doubted("the format reads it")
        if guess.sure and guess.proved:
            return guess
        in_doubt = not guess.sure or bool(guess.unit and not unit)
        if in_doubt and field in _MOTION:
            self._doubts.append(f"check {field}: {guess.why}")
        return Guess(guess.names, unit, why=guess.why if in_doubt else "")

    def remarks(self) -> Iterator[str]:
        """What the user must not miss."""
        yield from self._doubts
        for field in ("t", "speed"):
            guess = self._guesses.get(field)
            if not self._is_read and not (guess and guess.sure):
                yield f"{field} is left for you to fill in" + (f": {guess.why}" if guess else "")
        for field, guess in self._guesses.items():
            if guess.sure and guess.proved and guess.unit:
                written = unit_of(field, guess.names[0])
                if si_size(field, guess.unit) != si_size(field, written):
                    yield f"{field} is taken in {guess.unit}: {guess.why}"

    def text(self) -> str:
        layout = self._layout
        lines = ["# A profile for hprs-monitor. Try it with: hprs check FILE --profile THIS_FILE"]
        lines += ["version = 1"]
        if layout.format and self._is_read:
            lines += [f'format = "{layout.format}"']
        given = layout.profile.model_dump(include=_LAYOUT, exclude_defaults=True)
        lines += [f"{key} = {_toml(it)}" for key, it in given.items()]
        if layout.format in WITH_TRAFFIC:
            return "\n".join([*lines, _CONSTANTS])
        if "JSON" in layout.form:
            lines += [
                '# topic = "sim/{vehicle}/out"  # for `hprs serve`: where your publisher sends'
            ]
        lines += ["", "[fields]"]
        guessed = [it for it in LOOKS_LIKE if it in self._guesses]
        for field in dict.fromkeys(("t", "speed", *self._read, *guessed, *LOOKS_LIKE)):
            guess = self._guesses.get(field) or Guess(("",)).doubted("")
            lines += [_line(field, guess, is_read=self._is_read and field in self._read)]
            if others := [it for it in self._alternatives.get(field, ()) if it != guess.names]:
                lines += ["#   or " + "; ".join(map(_origin, others[:_ALTERNATIVES]))]
        lines += self._annotations()
        used = {name for it in self._guesses.values() if it.sure for name in it.names}
        if unused := [name for name in layout.unread if name not in used]:
            lines += ["", "# Not used:", *(f"#   {_toml(name)}" for name in unused[:_MOST_LISTED])]
        return "\n".join([*lines, _CONSTANTS])

    def _annotations(self) -> Iterator[str]:
        """A label splits trials, so only one with just the usual name is switched on."""
        names = self._layout.names
        for title in likely_markers(names)[:_ALTERNATIVES] * ("marker" not in self._read):
            yield "# " * (title.lower() != "marker") + f"marker = {_toml(title)}"
        if labels := likely_labels(names):
            yield from ("", "# What tells trials apart.", "[labels]")
        for label, title in labels.items():
            is_read = label in USUAL_LABELS and name_key(title) == label
            yield "# " * (not is_read) + f"{label} = {_toml(title)}"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(it)}" for key, it in value.items()) + " }"
    return toml_text(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _origin(names: Sequence[str]) -> str:
    listed = ", ".join(map(_toml, names))
    return f"magnitude = [{listed}]" if len(names) > 1 else f"from = {listed}"


def _line(field: str, guess: Guess, *, is_read: bool) -> str:
    """A unit that is only assumed is left out where stating it would switch a check off."""
    parts, remarks = [_origin(guess.names)], [guess.why] * bool(guess.why)
    if field in QUANTITIES:
        units = units_of(QUANTITIES[field])
        if guess.unit or not (is_read or field in OTHER_UNIT):
            parts += [f"unit = {_toml(guess.unit or units[0])}"]
        if guess.names[0] and not guess.unit:
            remarks += [f"check the unit: {units[0]}, or " + ", ".join(units[1:])]
    parts += [f"{key} = {_toml(it)}" for key, it in guess.other_keys.items()]
    remark = "".join(filter(str.isprintable, "; ".join(remarks)))
    line = f"{field} = {{ {', '.join(parts)} }}" + f"  # {remark}" * bool(remark)
    return line if guess.sure else f"# {line}"
