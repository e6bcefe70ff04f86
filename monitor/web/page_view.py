"""What the live page is told about vehicles. The format is private to the page."""

import json
import shlex
from bisect import bisect_right
from typing import Any, NamedTuple

from monitor.alerts.kinds import BY_URGENCY, CAUSES
from monitor.alerts.messages import Kind
from monitor.bus.endpoint import authority, endpoints
from monitor.bus.topics import Topics
from monitor.drive import Drive
from monitor.scoring.modes import MODES
from monitor.scoring.table import (
    IMPROVED,
    NAMES,
    OFF,
    REDUCED,
    Effect,
    Name,
    Rule,
    as_score,
    as_shown,
)
from monitor.sensing.places import places_of
from monitor.service.member import Member
from monitor.settings import Settings
from monitor.settings.core import Traffic
from monitor.telemetry import TICKS_PER_SECOND
from monitor.vehicle import Vehicle
from monitor.web.alert_history import AlertHistory
from monitor.web.page_angles import angles_view

View = dict[str, Any]

_URGENCY = {kind: place for place, kind in enumerate(BY_URGENCY)}
_SILENT_IN_TROUBLE, _DRIVING, _SILENT = range(len(BY_URGENCY), len(BY_URGENCY) + 3)
_NEAREST_OBJECTS = 48


class Rank(NamedTuple):
    """Sorts the worst first: by alert, then by mode, then by score."""

    urgency: int
    mode: int
    score: float
    name: str

    def clearly_worse_than(self, other: "Rank") -> bool:
        return (self.urgency, self.mode) < (other.urgency, other.mode)


def rank(vehicle: Vehicle, history: AlertHistory) -> tuple[Rank, list[str]]:
    """Its place in the list, and what it counts as: its mode or "silent", and its alerts."""
    drive = vehicle.drive
    if drive is None:
        return Rank(_SILENT, 1, 0, vehicle.name), ["silent"]
    mode = -MODES.index(drive.mode)
    if drive.status == "stale":  # silence is not recovery
        in_trouble = drive.mode in ("opportunistic", "scrambled")
        urgency = _SILENT_IN_TROUBLE if in_trouble else _SILENT
        return Rank(urgency, mode, drive.hprs_window, vehicle.name), ["silent"]
    alerts = _active(vehicle, history)
    urgency = _URGENCY[alerts[0]] if alerts else _DRIVING
    return Rank(urgency, mode, drive.hprs_window, vehicle.name), [drive.mode, *alerts]


def _active(vehicle: Vehicle, history: AlertHistory) -> list[Kind]:
    """The most urgent first."""
    return sorted(history.active(vehicle), key=_URGENCY.__getitem__)


def scores(drive: Drive) -> tuple[float, float]:
    return as_score(drive.points), round(drive.hprs_window, 2)


def setup(settings: Settings) -> View:
    """What never changes: the chart's scale, and how to send a first sample."""
    scoring, broker = settings.scoring, endpoints(settings)[0]
    topics = Topics(settings.prefix)
    login = "USER:PASSWORD@" if broker.password else ""
    url = f"{broker.scheme}://{login}{authority(broker.host, broker.port)}"
    topic_url = f"{url}/{topics.of('my-car', 'telemetry')}"
    demo = shlex.join(["hprs", "demo", "--cars-only", "--broker", url + broker.path])
    if settings.prefix != Settings.model_fields["prefix"].default:
        demo = f"HPRS_PREFIX={shlex.quote(settings.prefix)} {demo}"
    return {
        "interval": settings.http.page_interval,
        "history": settings.http.page_history,
        "window": scoring.window,
        "kinds": BY_URGENCY,
        "causes": CAUSES,
        "watches_driver": settings.driver.enabled,
        "modes": MODES,
        "limits": (scoring.strategic_above, scoring.tactical_above, scoring.opportunistic_above),
        "range": (len(NAMES) * scoring.weight_reduced, len(NAMES) * scoring.weight_improved),
        "weights": (scoring.weight_reduced, scoring.weight_improved),
        "broker": str(broker),
        "telemetry_topic": topics.of("{vehicle}", "telemetry"),
        "errors_topic": topics.of("{vehicle}", "errors"),
        "one_sample": shlex.join(["mosquitto_pub", "-L", topic_url, "-m", '{"t": 0, "speed": 25}']),
        "demo_cars": demo,
    }


def row(vehicle: Vehicle, history: AlertHistory) -> View:
    drive = vehicle.drive
    if drive is None:
        return {"name": vehicle.name, "status": "unscored", "alerts": []}
    return {
        "name": vehicle.name,
        "status": drive.status,
        "mode": drive.mode,
        "score": scores(drive)[1],
        "alerts": _active(vehicle, history),
        "camera_lost": _no_gaze_for(drive) >= vehicle.rules.attention.lost_after,
    }


def detail(member: Member, history: AlertHistory) -> View:
    vehicle, drive, rules = member.vehicle, member.vehicle.drive, member.vehicle.rules
    if drive is None:
        return row(vehicle, history)
    state = vehicle.state()
    on_rel_speed = vehicle.held.speed_check.fault
    confirmed = {latch.id for latch in vehicle.latches if latch.acknowledged}
    conditions = zip(NAMES, drive.values, rules.table.rules_for(drive.values), strict=True)
    return row(vehicle, history) | {
        "t": state.t,
        "scored_at": member.scored_at,
        "labels": vehicle.held.labels,
        "hprs": state.hprs,
        "hprs_range": state.hprs_range,
        "hep": state.hep,
        "doubts": [it.message for it in (*member.check.doubts.values(), on_rel_speed) if it],
        "conditions": [
            {
                "name": name,
                "enabled": rule is not OFF,
                "known": value is not None,
                "value": None if value is None else as_shown(name, value),
                "effect": state.conditions[name],
                "improved": _limit(name, rule, IMPROVED, rule.improved_limit),
                "reduced": _limit(name, rule, REDUCED, rule.reduced_limit),
            }
            for name, value, rule in conditions
        ],
        "driver": _driver(drive),
        "raised": {kind: history.raised(vehicle.name, kind) for kind in BY_URGENCY},
        "traffic": _traffic(vehicle, drive, rules.settings.traffic),
        "episodes": [
            json.loads(episode.raised)
            | {
                "raised_at": episode.raised_at,
                "from_score": episode.from_score,
                "latest_causes": episode.causes,
                "unseen": episode.unseen,
                "ended": episode.ended,
                "ended_at": episode.ended_at,
                "acknowledged": episode.acknowledged or episode.id in confirmed,
            }
            for episode in reversed(history.episodes(vehicle.name))
        ],
    }


def _no_gaze_for(drive: Drive) -> int:
    cabin = drive.senses.cabin
    return cabin.unknown_for(cabin.gaze_at) if cabin else 0


def _driver(drive: Drive) -> View:
    cabin = drive.senses.cabin
    view: View = {"state": drive.driver, "automation": drive.senses.held.automation}
    if cabin is None:
        return view
    hands_known = cabin.hands_at is not None and not cabin.unknown_for(cabin.hands_at)
    if eyes := drive.senses.eyes:
        view["angles"] = angles_view(eyes)
    return view | {
        "eyes": cabin.gaze_at is not None or eyes is not None,
        "gaze": cabin.gaze,
        "no_gaze_for": _no_gaze_for(drive) / TICKS_PER_SECOND,
        "hands_on": not cabin.hands_off.on if hands_known else None,
    }


def _limit(
    name: Name, rule: Rule, effect: Effect, limit: float | None
) -> tuple[str, float | str] | None:
    """The comparison that gives an effect, read off the rule so that the two cannot disagree."""
    if limit is None:
        return None
    inclusive = rule.effects[bisect_right(rule.cuts, limit)] == effect
    signs = "<≤" if rule.effects[0] == effect else ">≥"
    return signs[inclusive], as_shown(name, limit)


def _traffic(vehicle: Vehicle, drive: Drive, traffic: Traffic) -> View:
    """Sideways positions are in lanes from ours, left positive.

    Raw radar tracks are shown as they came, with no TTC: most are clutter.
    """
    lane, lanes, objects = vehicle.held.lane, vehicle.held.lanes, drive.sample.objects
    geometry, road = vehicle.rules.geometry, None
    if lanes == 1:
        road = [0, 0]
    elif lane and lanes and lane <= lanes:
        fast_side = geometry.fast_side
        road = sorted(((1 - lane) * fast_side, (lanes - lane) * fast_side))
    raw = vehicle.held.sensor == "radar"
    shown = []
    for other in sorted(objects or (), key=lambda it: abs(it.gap))[:_NEAREST_OBJECTS]:
        places = () if raw else places_of([other], traffic.lane_width)
        ttc, surrounding, _ = geometry.conditions(places)
        side = other.lane_offset
        shown.append(
            {
                "gap": round(other.gap, 1),
                "side": round((other.lateral or 0) / traffic.lane_width, 2)
                if side is None
                else side,
                "rel_speed": round(other.rel_speed, 1),
                "surrounding": bool(surrounding),
                "ttc": ttc,
            }
        )
    return {"road": road, "raw": raw, "objects": None if objects is None else shown}
