"""Each kind of alert, declared once. Topics, schemas, metrics, pages and dashboards follow this."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from monitor.alerts.messages import (
    Alert,
    BrakeAhead,
    Distraction,
    Drowsiness,
    Hazard,
    Kind,
    Takeover,
)
from monitor.settings import Settings

Need = Literal[
    "an opportunistic score",
    "a scrambled score",
    "ttc or objects",
    "objects with ids",
    "gaze",
    "gaze or hands_on",
]


class Colour(NamedTuple):
    """For text on a light and on a dark page, each with a contrast of 4.5 to 1 or more."""

    on_light: str
    on_dark: str
    pale: str | None = None
    """For areas, where the colour of the text would be too heavy. It takes dark text."""

    @property
    def area(self) -> str:
        return self.pale or self.on_light


@dataclass(frozen=True, slots=True, kw_only=True)
class AlertKind:
    name: Kind
    rank: int
    """1 is the most urgent."""
    model: type[Alert]
    summary: str
    colour: Colour
    shape: str
    """An SVG path in a square of 16, for those who cannot tell the colours."""
    needs: Need
    """What a log must offer, or the alert can never fire."""
    section: str | None = None
    """The section of the settings whose `enabled` switches it off."""
    opt_in: bool = False
    """Reports leave it out while it is switched off."""
    from_score: bool = False
    """The reduced conditions are why it is raised."""
    from_others: bool = False
    """Another vehicle's samples raise it, and its messages name that `source`."""

    def enabled(self, settings: Settings) -> bool:
        return self.section is None or bool(getattr(settings, self.section).enabled)


# In the order of the report's columns, so a new kind comes last.
_ALL = (
    AlertKind(
        name="warning",
        rank=6,
        model=Alert,
        summary="The driver's control is opportunistic, or worse.",
        colour=Colour("#8f5800", "#f5c050", pale="#f5b93a"),
        shape="M8 1 16 15H0zM7 6v4.5h2V6zm0 5.5v2h2v-2z",
        needs="an opportunistic score",
        from_score=True,
    ),
    AlertKind(
        name="takeover",
        rank=2,
        model=Takeover,
        summary="The automation should take over from the driver.",
        colour=Colour("#c12330", "#ff7d84"),
        shape="M5 1h6l4 4v6l-4 4H5l-4-4V5zM4 7v2h8V7z",
        needs="a scrambled score",
        from_score=True,
    ),
    AlertKind(
        name="hazard",
        rank=1,
        model=Hazard,
        summary="A forward collision is imminent.",
        colour=Colour("#8f24aa", "#e297f7"),
        shape="m8 0 1.8 4.2L14 2.5l-1.7 4L16 8.5l-4 1.5 1.3 4.5-4-2L7.5 16 6 12l-4.3 1.5"
        "L3.5 9.5 0 7l4.2-1L3 1.5l3.5 2.3z",
        needs="ttc or objects",
        section="hazard",
    ),
    AlertKind(
        name="brake_ahead",
        rank=3,
        model=BrakeAhead,
        summary="A vehicle ahead brakes hard. Opt-in.",
        colour=Colour("#0a6f7d", "#5ad0de"),
        shape="M2 2.5h3.5L8 5l2.5-2.5H14l-6 6zm0 6h3.5L8 11l2.5-2.5H14l-6 6z",
        needs="objects with ids",
        section="brake_ahead",
        opt_in=True,
        from_others=True,
    ),
    AlertKind(
        name="distraction",
        rank=5,
        model=Distraction,
        summary="The driver's eyes are off the road, or their hands off the wheel.",
        colour=Colour("#b0440a", "#ff9c5b", pale="#f98a3c"),
        shape="M8 3C4.4 3 1.5 5 0 8c1.5 3 4.4 5 8 5s6.5-2 8-5c-1.5-3-4.4-5-8-5z"
        "m2.5 2.3a2.7 2.7 0 1 1 0 5.4 2.7 2.7 0 0 1 0-5.4z",
        needs="gaze or hands_on",
        section="driver",
    ),
    AlertKind(
        name="drowsiness",
        rank=4,
        model=Drowsiness,
        summary="The driver's eyes are closed for too long, or too often.",
        colour=Colour("#4740c4", "#a9a4ff"),
        shape="M6.5 1A7.2 7.2 0 1 0 15 9.5 6.2 6.2 0 0 1 6.5 1z",
        needs="gaze",
        section="driver",
    ),
)
KINDS: dict[Kind, AlertKind] = {kind.name: kind for kind in _ALL}
BY_URGENCY: tuple[Kind, ...] = tuple(sorted(KINDS, key=lambda name: KINDS[name].rank))
CAUSES = {
    "scrambled": "control is scrambled",
    "consistently_low": "the score has stayed low",
    "unresponsive": "the driver does not respond",
    "long_glance": "a long glance away from the road",
    "many_glances": "many glances away from the road",
    "hands_off": "no hand on the wheel",
    "eyes_closed": "eyes closed",
    "perclos": "eyes often closed",
}
"""Each cause in words."""


def reported(settings: Settings) -> list[Kind]:
    """The kinds that a report has room for."""
    return [kind.name for kind in _ALL if not kind.opt_in or kind.enabled(settings)]
