"""The routes for labels and markers, which the live page, `hprs mark` and stimulus scripts use.

`POST /vehicles/{vehicle}/marks` takes nothing else. Any other signal, such as a gaze, could raise
or mute an alert.
"""

import asyncio
import re
import time
from typing import Any

from aiohttp import web

from monitor.bus.topics import instance_name
from monitor.errors import quoted
from monitor.parsing import load_json, parse_signals
from monitor.service.engine import Engine
from monitor.service.partitions import NO_DOTS
from monitor.settings.service import Limits
from monitor.telemetry import IDLE, VEHICLE_ID, explain_bad_id
from monitor.web.access import Access
from monitor.web.trials import Trials

MAX_BYTES = 16 << 10
_NEXT = "(next)"
"""As the label `trial`, it asks for the next number."""
_DISCARD = re.compile(r"\((?P<verb>discard|restore) trial(?: (?P<number>.+))?\)")
_KEPT_WHILE_IDLE = ("participant", "warnings")
"""The same person still sits there, and a driver who is not warned must not be between trials."""


class _RateLimit:
    """A token bucket that holds two seconds' worth."""

    def __init__(self, per_second: int) -> None:
        self._rate, self._tokens, self._at = per_second, 2.0 * per_second, time.perf_counter()

    def check(self) -> None:
        now = time.perf_counter()
        self._tokens = min(self._tokens + (now - self._at) * self._rate, 2 * self._rate)
        self._at = now
        if self._tokens < 1:
            raise web.HTTPTooManyRequests(
                headers={"Retry-After": "1"},
                text=f"over {self._rate} requests a second (http.marks_per_second)\n",
            )
        self._tokens -= 1


class MarksRoutes:
    def __init__(self, engine: Engine, access: Access, trials: Trials) -> None:
        self._engine, self._access, self._trials = engine, access, trials
        self._settings = engine.settings
        self._rate = _RateLimit(engine.settings.http.marks_per_second)

    async def panel_setup(self, request: web.Request) -> web.Response:
        markers = self._settings.http.page_markers
        return web.json_response(
            {"read_only": self._access.why_read_only(request), "markers": markers}
        )

    async def post(self, request: web.Request) -> web.Response:
        self._access.check_write(request)  # first, so that another site cannot use up the rate
        self._rate.check()
        vehicle, fleet = request.match_info["vehicle"], self._engine.fleet
        try:
            if not VEHICLE_ID.fullmatch(vehicle):
                raise ValueError(explain_bad_id(vehicle))
            if not fleet.publisher.can_address(vehicle):
                raise ValueError(NO_DOTS)
            async with asyncio.timeout(self._settings.http.send_timeout):
                marks = _read(await request.read(), self._settings.limits)
        except ValueError as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None
        except TimeoutError:
            raise web.HTTPRequestTimeout from None
        marks = self._take(vehicle, marks)
        return web.json_response(marks | {"driving": fleet.running_drive(vehicle) is not None})

    async def overview(self, request: web.Request) -> web.Response:
        """What `hprs mark` asks. Labels can name people, so the answer stays off the bus."""
        if not self._settings.http.page_clients:
            raise web.HTTPForbidden(text="the live page is off (http.page_clients)\n")
        fleet = self._engine.fleet
        evicted = [name for name, marks in fleet.senders.with_marks().items() if marks.has_driven]
        own, given = fleet.marking.labels(request.match_info["vehicle"])
        overview = {
            "instance": instance_name(self._engine.settings),
            "driving": [name for name, member in fleet.members.items() if member.running_drive],
            "known": [*fleet.members, *evicted],
            "own": own,
            "given": given,
        }
        return web.json_response(overview)

    def _take(self, vehicle: str, marks: dict[str, Any]) -> dict[str, Any]:
        """Returns them as they took effect. It never waits, so no two trials get one number."""
        trials, running = self._trials, self._trials.running(vehicle)
        if discard := _DISCARD.fullmatch(marks.get("marker", "")):
            verb = discard["verb"]
            if (trial := trials.latest(vehicle, discard["number"])) is None:
                raise web.HTTPConflict(text=f"{vehicle} has no such trial to {verb}\n")
            trials.discard(vehicle, trial, undo=verb == "restore")
            marks["marker"] = f"({verb} trial {trial.labels['trial']})"
            if trial is running and trial.discarded:
                marks.setdefault("labels", {"trial": IDLE})
        if (labels := marks.get("labels")) is not None:
            if labels.get("trial") == _NEXT:
                labels["trial"] = trials.next_number(vehicle)
            elif labels == {"trial": IDLE} and (last := running or trials.latest(vehicle)):
                labels |= {it: last.labels[it] for it in _KEPT_WHILE_IDLE if it in last.labels}
            trials.expect(vehicle, labels)
        if not discard:
            self._engine.mark(vehicle, marks)
        elif labels is not None:  # a discard is no event of the trial that comes next
            self._engine.mark(vehicle, {"labels": labels})
        self._engine.publish_marks(vehicle, marks)
        return marks


def _read(body: bytes, limits: Limits) -> dict[str, Any]:
    """Raises ValueError unless all of it is valid."""
    try:
        data = load_json(body)
    except ValueError as error:
        raise ValueError(f"unreadable JSON: {error}") from None
    if not isinstance(data, dict) or not data:
        raise ValueError('send an object with marker, labels or both, like {"marker": "go"}')
    if others := [key for key in data if key not in ("marker", "labels")]:
        raise ValueError(f"only marker and labels are taken, not {quoted(others[0])}")
    marks, problems = parse_signals(data, limits)
    if "marker" in data and marks.get("marker") is None:
        raise ValueError(f"a marker is 1 to 200 printable characters, not {quoted(data['marker'])}")
    if problems:
        raise ValueError(problems[0].message.removesuffix("; scored without it"))
    if "labels" in data and marks.get("labels") is None:
        raise ValueError('labels are an object like {"participant": "P07"}')
    return marks
