"""CREAM's four control modes."""

from typing import Literal, get_args

from monitor.settings.core import Scoring

Mode = Literal["strategic", "tactical", "opportunistic", "scrambled"]
MODES: tuple[Mode, ...] = get_args(Mode)
"""From best to worst."""

ERROR_PROBABILITY: dict[Mode, tuple[float, float]] = {  # He and Söffker, Table I
    "strategic": (0.00005, 0.01),
    "tactical": (0.001, 0.1),
    "opportunistic": (0.01, 0.5),
    "scrambled": (0.1, 1.0),
}


class Modes:
    """The settings' limits, made ready for use. A pydantic model's attributes are slower."""

    def __init__(self, scoring: Scoring) -> None:
        self._strategic_above = float(scoring.strategic_above)
        self._tactical_above = float(scoring.tactical_above)
        self._opportunistic_above = float(scoring.opportunistic_above)

    def of(self, score: float) -> Mode:
        if score > self._strategic_above:
            return "strategic"
        if score > self._tactical_above:
            return "tactical"
        if score > self._opportunistic_above:
            return "opportunistic"
        return "scrambled"
