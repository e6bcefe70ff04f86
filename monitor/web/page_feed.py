"""Pushes the fleet to the open pages, at a rate of its own.

Nothing here runs when a sample arrives. Each update is complete in itself, so a slow page just
misses some: it holds on to the newest and no other.
"""

import asyncio
import contextlib
import logging
import time
from bisect import insort
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any, Self

from pydantic_core import to_json

from monitor.alerts.kinds import KINDS
from monitor.drive import Drive
from monitor.service.engine import Engine
from monitor.service.member import Member
from monitor.service.pacing import in_chunks
from monitor.web import page_view
from monitor.web.alert_history import AlertHistory
from monitor.web.page_cabin import Cabins
from monitor.web.page_markers import Markers
from monitor.web.page_view import Rank
from monitor.web.trials import Trials

log = logging.getLogger(__name__)

_RANKED_AT_ONCE = 200
_LISTED_AT_ONCE = 50


class Viewer:
    """One open page. Iterating gives its server-sent events."""

    def __init__(self, chosen: str | None) -> None:
        self.chosen = chosen
        self._newest: bytes | None = None
        self._news = asyncio.Event()

    def offer(self, event: bytes | None) -> None:
        """Replace what is waiting. None ends the stream."""
        self._newest = event
        self._news.set()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        await self._news.wait()
        self._news.clear()
        if self._newest is None:
            raise StopAsyncIteration
        return self._newest


class _Trace:
    """A vehicle's recent scores: (when, hprs, hprs_window, whether a drive starts here)."""

    __slots__ = ("_drive", "_now", "points")

    def __init__(self) -> None:
        self.points: deque[tuple[float, float, float, bool]] = deque()
        self._drive: Drive | None = None
        self._now = 0

    def follow(self, member: Member, since: float) -> None:
        drive, points = member.vehicle.drive, self.points
        if drive and (drive is not self._drive or drive.now != self._now):
            scores = page_view.scores(drive)
            points.append((round(member.scored_at, 2), *scores, drive is not self._drive))
            self._drive, self._now = drive, drive.now
        while points and points[0][0] < since:
            points.popleft()


class Feed:
    def __init__(self, engine: Engine, history: AlertHistory, trials: Trials) -> None:
        self._engine, self._history, self._trials = engine, history, trials
        self._settings = engine.settings.http
        self._setup = page_view.setup(engine.settings)
        self._viewers: set[Viewer] = set()
        self._traces: dict[str, _Trace] = {}
        self._cabins = Cabins(engine.fleet, engine.settings)
        self._markers = Markers(engine.fleet, engine.settings)
        self._followed: str | None = None

    @property
    def full(self) -> bool:
        return len(self._viewers) >= self._settings.page_clients

    @contextlib.contextmanager
    def viewer(self, chosen: str | None) -> Iterator[Viewer]:
        """Without a chosen vehicle, the page follows the worst."""
        viewer = Viewer(chosen)
        self._viewers.add(viewer)
        try:
            yield viewer
        finally:
            self._viewers.discard(viewer)

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(self._settings.page_interval)
                try:
                    await self.update()
                except Exception:
                    log.exception("the live page missed an update")
        finally:
            for viewer in self._viewers:
                viewer.offer(None)

    async def update(self) -> None:
        """A small fleet is traced even with no page open, so that a page opens on a full chart."""
        members = self._engine.fleet.members
        self._history.forget_evicted()
        self._cabins.forget_evicted()
        self._markers.forget_evicted()
        if self._viewers:
            worst, counts = await self._rank()
            self._follow(worst)
            await self._trace({rank.name for rank in worst})
            await self._push(worst, counts)
        elif len(members) <= self._settings.page_vehicles:
            await self._trace(set(members))
        else:
            self._traces.clear()

    async def _rank(self) -> tuple[list[Rank], Counter[str]]:
        """The worst vehicles in order, and a count of all by mode and by active alert."""
        limit = self._settings.page_vehicles
        worst: list[Rank] = []
        counts: Counter[str] = Counter()
        async for members in in_chunks(self._engine.fleet.members.values(), _RANKED_AT_ONCE):
            for member in members:
                rank, marks = page_view.rank(member.vehicle, self._history)
                for mark in marks:
                    counts[mark] += 1
                if len(worst) < limit or rank < worst[-1]:
                    insort(worst, rank)
                    del worst[limit:]
        return worst, counts

    def _follow(self, worst: list[Rank]) -> None:
        """Stay with a vehicle until another is clearly worse, so that the page does not flicker."""
        current = self._engine.fleet.members.get(self._followed or "")
        if not worst:
            self._followed = None
        elif current is None or worst[0].clearly_worse_than(
            page_view.rank(current.vehicle, self._history)[0]
        ):
            self._followed = worst[0].name

    async def _trace(self, names: set[str]) -> None:
        shown = (self._followed, *(viewer.chosen for viewer in self._viewers))
        names = names.union(filter(None, shown))
        since, traces = time.perf_counter() - self._settings.page_history, {}
        async for chunk in in_chunks(names, _RANKED_AT_ONCE):
            for member in self._known(chunk):
                name = member.vehicle.name
                traces[name] = self._traces.get(name) or _Trace()
                traces[name].follow(member, since)
        self._traces = traces

    async def _push(self, worst: list[Rank], counts: Counter[str]) -> None:
        engine = self._engine
        rows: list[dict[str, Any]] = []
        async for names in in_chunks((rank.name for rank in worst), _LISTED_AT_ONCE):
            rows += [page_view.row(it.vehicle, self._history) for it in self._known(names)]
        fleet = _json(
            {
                "now": time.perf_counter(),
                "setup": self._setup,
                "connected": engine.link is not None,
                "recording": engine.recording and engine.recording(),
                "known": len(engine.fleet.members),
                "counts": counts,
                "raised": {kind: engine.stats.alerts.get((kind, "raised"), 0) for kind in KINDS},
                "rows": rows,
                "taken": engine.stats.taken,
                "late": engine.stats.late,
                "shed": engine.stats.shed,
                "refused": engine.stats.refused,
            }
        )
        events: dict[str | None, bytes] = {}
        async for (viewer,) in in_chunks(self._viewers, 1):
            name = viewer.chosen or self._followed
            if name not in events:
                parts = fleet, self._detail(name), _json(self._trials.view(name or ""))
                events[name] = b'data: {"fleet":%b,"vehicle":%b,"trials":%b}\n\n' % parts
            viewer.offer(events[name])

    def _detail(self, name: str | None) -> bytes:
        fleet = self._engine.fleet
        if name is None or name not in fleet.members:
            return _json(None)
        trace = self._traces.get(name)
        detail = page_view.detail(fleet.members[name], self._history)
        points = list(trace.points) if trace else []
        detail["next_labels"], detail["next_markers"] = fleet.marking.waiting(name)
        detail["markers"] = self._markers.latest(name)
        detail["dropped_markers"] = self._markers.dropped(name)
        return _json(detail | {"trace": points, "cabin": self._cabins.history(name)})

    def _known(self, names: list[str]) -> list[Member]:
        """Vehicles may be evicted whenever the loop gets a turn."""
        return [member for name in names if (member := self._engine.fleet.members.get(name))]


def _json(value: object) -> bytes:
    return to_json(value, inf_nan_mode="null")
