"""Each vehicle's series, in Prometheus's text format.

The client library renders a family in one go, from an object for each series. At 1,000 vehicles
that holds up the loop, and so does the garbage collection that it sets off. So these lines are
written here, a few vehicles at a time. Nothing needs escaping: see VEHICLE_ID.
"""

from collections.abc import Iterator
from typing import get_args

from monitor.alerts.kinds import KINDS
from monitor.drive import DriverState
from monitor.scoring.modes import MODES
from monitor.scoring.table import NAMES
from monitor.sensing.cabin import Cabin
from monitor.service.member import Member
from monitor.service.pacing import in_chunks
from monitor.telemetry import TICKS_PER_SECOND, Gaze
from monitor.vehicle import Rules
from monitor.web.alert_history import AlertHistory

DRIVER_STATES = (*get_args(DriverState), "unknown")
_GAZES = (*get_args(Gaze), None)
_AT_ONCE = 20
_FAMILIES = {
    "score": ("gauge", "The HPRS of the latest sample."),
    "window_score": ("gauge", "The mean HPRS over the window, which decides the mode."),
    "mode": ("gauge", "1 for the current mode, else 0."),
    "condition": ("gauge", "1 improved, 0 neutral, -1 reduced, NaN unknown or switched off."),
    "alert_active": ("gauge", "1 while an alert of this kind stands."),
    "alerts_raised_total": ("counter", "Alerts raised."),
    "mode_seconds_total": ("counter", "Time spent in each mode, on the vehicle's clock."),
    "driver": ("gauge", "1 for the driver's current state, else 0."),
    "gaze": ("gauge", "1 for the gaze of the latest sample, else 0."),
    "gaze_seconds_total": ("counter", "Time spent with each gaze, on the vehicle's clock."),
    "gaze_lost": ("gauge", "1 once the gaze has been unknown for driver.lost_after."),
}

_Series = Iterator[tuple[str, str, float | str]]


def gaze_lost(cabin: Cabin, rules: Rules) -> bool:
    return cabin.gaze_at is not None and cabin.now - cabin.gaze_at >= rules.attention.lost_after


async def vehicle_series(members: list[Member], history: AlertHistory) -> list[bytes]:
    """One piece for each family, whose lines must stay together."""
    pieces = {
        family: [
            f"# HELP hprs_vehicle_{family} {meaning}\n"
            f"# TYPE hprs_vehicle_{family} {sort}\n".encode()
        ]
        for family, (sort, meaning) in _FAMILIES.items()
    }
    async for chunk in in_chunks(members, _AT_ONCE):
        lines: dict[str, list[str]] = {family: [] for family in _FAMILIES}
        for member in chunk:
            name = member.vehicle.name
            for family, label, value in _series(member, history):
                lines[family].append(f'hprs_vehicle_{family}{{vehicle="{name}"{label}}} {value}\n')
        for family, written in lines.items():
            pieces[family].append("".join(written).encode())
    return [b"".join(family) for family in pieces.values()]


def _series(member: Member, history: AlertHistory) -> _Series:
    if member.vehicle.drive is None:  # it was started afresh since it was counted
        return
    state, active = member.vehicle.state(), history.active(member.vehicle)
    yield "score", "", state.hprs
    yield "window_score", "", state.hprs_window
    for mode in MODES:
        yield "mode", f',mode="{mode}"', int(mode == state.mode)
        yield "mode_seconds_total", f',mode="{mode}"', member.mode_seconds.get(mode, 0)
    for name in NAMES:
        effect = state.conditions[name]
        yield "condition", f',condition="{name}"', "NaN" if effect is None else effect
    cabin = member.vehicle.drive.senses.cabin
    if cabin:
        for word in DRIVER_STATES:
            yield "driver", f',state="{word}"', int(word == (state.driver or "unknown"))
        if cabin.gaze_at is not None:
            yield from _gaze(member, cabin)
    for kind in KINDS:
        if KINDS[kind].section == "driver" and not cabin:
            continue  # a 0 would say that somebody had looked
        yield "alert_active", f',kind="{kind}"', int(kind in active)
        yield "alerts_raised_total", f',kind="{kind}"', history.raised(state.vehicle, kind)


def _gaze(member: Member, cabin: Cabin) -> _Series:
    yield "gaze_lost", "", int(gaze_lost(cabin, member.vehicle.rules))
    for gaze in _GAZES:
        label = f',gaze="{gaze or "unknown"}"'
        yield "gaze", label, int(gaze == cabin.gaze)
        yield "gaze_seconds_total", label, member.gaze_ticks[gaze] / TICKS_PER_SECOND
