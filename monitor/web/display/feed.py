"""Pushes each open display its sign: at once when an alert changes it, and again as a heartbeat.

An alert that changes nothing sends nothing, so a silent trial's stream is that of a calm one.
"""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Iterator

from pydantic_core import to_json

from monitor.alerts.messages import Alert
from monitor.service.engine import Engine
from monitor.web.alert_history import AlertHistory
from monitor.web.display.signs import LEVELS, RANKS, Sign, Signs

_LOOK_EVERY = 0.1
"""s between looks for what no alert announces, such as new labels or a lost broker."""
_HEARTBEAT = 0.5
"""s. The page takes a longer silence for a lost service; see PATIENCE in page/connection.js."""


class DisplayFeed:
    def __init__(self, engine: Engine, history: AlertHistory) -> None:
        self._engine, self._history = engine, history
        self._open: dict[str, dict[Signs, asyncio.Event]] = {}
        """By vehicle: its displays, each with the event that wakes its stream."""
        self._closed = False
        engine.fleet.publisher.alert_taps.append(self._take)

    @property
    def full(self) -> bool:
        """Displays are counted apart from live pages, which so cannot lock the cab out."""
        return sum(map(len, self._open.values())) >= self._engine.settings.http.page_clients

    @contextlib.contextmanager
    def viewer(self, vehicle: str) -> Iterator[AsyncIterator[bytes]]:
        """Yields one display's server-sent events."""
        signs, news = Signs(vehicle, self._engine, self._history), asyncio.Event()
        displays = self._open.setdefault(vehicle, {})
        displays[signs] = news
        try:
            yield self._events(signs, news)
        finally:
            del displays[signs]
            if not displays:
                del self._open[vehicle]

    def close(self) -> None:
        """End every stream, as the service is stopping."""
        self._closed = True

    def _take(self, alert: Alert) -> None:
        if displays := self._open.get(alert.vehicle):
            for signs, news in displays.items():
                signs.take(alert)
                news.set()

    async def _events(self, signs: Signs, news: asyncio.Event) -> AsyncIterator[bytes]:
        shown, heartbeat_at = None, 0.0
        while not self._closed:
            news.clear()
            now = time.perf_counter()
            sign = signs.current(now)
            if sign != shown or now >= heartbeat_at:
                shown, heartbeat_at = sign, now + _HEARTBEAT
                yield self._event(sign)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(_LOOK_EVERY, heartbeat_at - now)):
                    await news.wait()

    def _event(self, sign: Sign) -> bytes:
        fields = {
            "name": sign.name,
            "episode": sign.episode,
            "level": LEVELS[sign.name],
            "rank": RANKS[sign.name],
            "words": getattr(self._engine.settings.display.words, sign.name),
        }
        return b"data: %b\n\n" % to_json(fields)
