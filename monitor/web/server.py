"""The HTTP side: the live page, the driver's display, the metrics and the health checks."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator
from importlib.resources import files

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from monitor.bus.endpoint import is_loopback
from monitor.bus.listening import explain_listen_errors
from monitor.service.engine import Engine
from monitor.telemetry import VEHICLE_ID, explain_bad_id
from monitor.web import page_kinds
from monitor.web.access import Access
from monitor.web.alert_history import AlertHistory
from monitor.web.display.feed import DisplayFeed
from monitor.web.display.files import display_files
from monitor.web.marks import MAX_BYTES, MarksRoutes
from monitor.web.metrics import Metrics
from monitor.web.page_feed import Feed
from monitor.web.trials import Trials

log = logging.getLogger(__name__)

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_SOCKET_BUFFER = 64 << 10
"""Bytes. The system's default would queue megabytes of old updates for a slow page."""


@contextlib.asynccontextmanager
async def http_server(engine: Engine) -> AsyncIterator[int]:
    """Serve for the length of the block. Yields the port."""
    settings = engine.settings
    access = Access(settings)
    routes = _Routes(engine, access)
    app = web.Application(middlewares=[access.check], client_max_size=MAX_BYTES)
    app.add_routes(routes.table())
    app.on_response_prepare.append(_add_headers)
    server_log = log.getChild("server")
    server_log.addFilter(_is_our_fault)
    runner = web.AppRunner(
        app, access_log=None, logger=server_log, handler_cancellation=True, shutdown_timeout=0.5
    )
    await runner.setup()
    pushing = asyncio.create_task(routes.feed.run(), name="page")
    try:
        with explain_listen_errors(settings.http_host, settings.http_port, "--http-port"):
            await web.TCPSite(runner, settings.http_host, settings.http_port).start()
        access.on_loopback = all(is_loopback(address[0]) for address in runner.addresses)
        if not (access.on_loopback or settings.http.token):
            log.warning("whoever reaches the HTTP port can see every vehicle; see http.token")
        yield runner.addresses[0][1]
    finally:
        pushing.cancel()
        routes.displays.close()
        await runner.cleanup()


class _Routes:
    def __init__(self, engine: Engine, access: Access) -> None:
        history = AlertHistory(engine.fleet, engine.settings.http.page_alerts)
        trials = Trials(engine.fleet, engine.settings)
        self.feed = Feed(engine, history, trials)
        self._marks = MarksRoutes(engine, access, trials)
        self.displays = DisplayFeed(engine, history)
        self._display_files = display_files(engine.settings.display)
        self._engine = engine
        self._metrics = Metrics(engine, history)

    def table(self) -> list[web.RouteDef]:
        return [
            *_page_files(),
            web.get("/page/events", self._events, allow_head=False),
            web.get("/driver/{vehicle}", self._display),
            web.get("/driver/{vehicle}/events", self._display_events, allow_head=False),
            *_file_routes("/display", self._display_files),
            web.get("/page/panel", self._marks.panel_setup),
            web.post("/vehicles/{vehicle}/marks", self._marks.post),
            web.get("/page/labels/{vehicle}", self._marks.overview),
            web.get("/metrics", self._scrape),
            web.get("/healthz", self._healthz),
            web.get("/readyz", self._readyz),
        ]

    async def _healthz(self, request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def _readyz(self, request: web.Request) -> web.Response:
        if self._engine.link is None:
            return web.Response(status=503, text="not connected to the broker\n")
        return web.Response(text="ready\n")

    async def _scrape(self, request: web.Request) -> web.StreamResponse:
        pieces = await self._metrics.scrape() if request.method == "GET" else []

        async def one_a_turn() -> AsyncIterator[bytes]:
            for piece in pieces:
                yield piece
                await asyncio.sleep(0)

        return await self._stream(request, CONTENT_TYPE_PLAIN_0_0_4, one_a_turn())

    async def _events(self, request: web.Request) -> web.StreamResponse:
        chosen = request.query.get("vehicle")
        if chosen is not None:
            _check_id(chosen)
        if self.feed.full:
            limit = self._engine.settings.http.page_clients
            raise web.HTTPTooManyRequests(
                text=f"the limit of {limit} open pages (http.page_clients) is reached\n"
            )
        if request.transport:
            sock = request.transport.get_extra_info("socket")
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER)
        with self.feed.viewer(chosen) as viewer:
            return await self._stream(request, "text/event-stream", viewer)

    async def _display(self, request: web.Request) -> web.Response:
        _check_id(request.match_info["vehicle"])
        body = self._display_files["index.html"]
        return web.Response(body=body, content_type="text/html", charset="utf-8")

    async def _display_events(self, request: web.Request) -> web.StreamResponse:
        _check_id(vehicle := request.match_info["vehicle"])
        if self.displays.full:
            limit = self._engine.settings.http.page_clients
            why = f"the limit of {limit} open displays (http.page_clients) is reached"
            log.warning("refused a driver's display: %s", why)
            raise web.HTTPTooManyRequests(text=why + "\n")
        with self.displays.viewer(vehicle) as events:
            return await self._stream(request, "text/event-stream", events)

    async def _stream(
        self, request: web.Request, content_type: str, pieces: AsyncIterator[bytes]
    ) -> web.StreamResponse:
        """Send as fast as the client reads, and hang up on one that has stopped."""
        headers = {"Content-Type": content_type, "X-Accel-Buffering": "no"}
        response, transport = web.StreamResponse(headers=headers), request.transport
        try:
            await response.prepare(request)
            async for piece in pieces:
                async with asyncio.timeout(self._engine.settings.http.send_timeout):
                    await response.write(piece)
        except (TimeoutError, ConnectionError):
            if transport:
                transport.abort()
        return response


def _check_id(vehicle: str) -> None:
    if not VEHICLE_ID.fullmatch(vehicle):
        raise web.HTTPBadRequest(text=explain_bad_id(vehicle) + "\n")


def _page_files() -> list[web.RouteDef]:
    bodies = {it.name: it.read_bytes() for it in files("monitor.web").joinpath("page").iterdir()}
    bodies |= {name: text.encode() for name, text in page_kinds.files().items()}
    return _file_routes("/page", bodies, index="/")


def _file_routes(
    folder: str, bodies: dict[str, bytes], index: str | None = None
) -> list[web.RouteDef]:
    """A route for each file, served from memory: no request ever names a path on the disk."""

    def serve(body: bytes, content_type: str) -> Handler:
        async def handler(request: web.Request) -> web.Response:
            return web.Response(body=body, content_type=content_type, charset="utf-8")

        return handler

    return [
        web.get(path, serve(body, content_type))
        for name, body in bodies.items()
        if (path := index if name == "index.html" else f"{folder}/{name}")
        and (content_type := _TYPES.get(name.rpartition(".")[2]))
    ]


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp would log a malformed request's offending line, which may hold the token."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
