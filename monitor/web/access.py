"""Who may read the page and the metrics, and who may send labels and markers."""

import hmac
from base64 import b64decode
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from monitor.bus.endpoint import is_loopback
from monitor.settings import Settings

_OPEN_ROUTES = ("/healthz", "/readyz")
"""They tell nothing about a vehicle, and a supervisor's probe has no token."""


class Access:
    def __init__(self, settings: Settings) -> None:
        http = settings.http
        self.on_loopback = True
        """Whether the server listens on loopback alone, which is known once it listens."""
        self._hosts = {name.lower() for name in (*http.allowed_hosts, settings.http_host)}
        self._always_check_host = bool(http.allowed_hosts)
        self._token = http.token.get_secret_value().encode() if http.token else None

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in _OPEN_ROUTES:
            if not self.admits_host(request.headers.get(hdrs.HOST, "")):
                raise web.HTTPForbidden(
                    text="this host name is not allowed: use localhost, "
                    "or add the name to http.allowed_hosts\n"
                )
            if self._token and not hmac.compare_digest(_offered_token(request), self._token):
                raise web.HTTPUnauthorized(
                    headers={hdrs.WWW_AUTHENTICATE: 'Basic realm="hprs-monitor"'},
                    text="give http.token as a bearer token, or as the password of any user\n",
                )
        return await handler(request)

    def admits_host(self, header: str) -> bool:
        """Any web site can point its own name at 127.0.0.1, and then read what answers there."""
        if not (self.on_loopback or self._always_check_host):
            return True
        name = _host_name(header)
        return name is not None and (is_loopback(name) or name in self._hosts)

    def why_read_only(self, request: web.Request) -> str | None:
        """A request under another name than loopback's has come through a proxy, from anywhere."""
        name = _host_name(request.headers.get(hdrs.HOST, ""))
        if self._token or (self.on_loopback and name and is_loopback(name)):
            return None
        return "the page can be reached from other machines, and http.token is not set"

    def check_write(self, request: web.Request) -> None:
        """Browsers name the site behind each POST, and let no other site send JSON unasked."""
        if why := self.why_read_only(request):
            raise web.HTTPForbidden(text=f"read-only: {why}\n")
        host, origin = request.headers.get(hdrs.HOST, ""), request.headers.get(hdrs.ORIGIN)
        if origin is not None and origin.lower().partition("://")[2] != host.lower():
            raise web.HTTPForbidden(
                text="requests from other sites are refused: Origin must match Host\n"
            )
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="send Content-Type: application/json\n")


def _host_name(header: str) -> str | None:
    try:
        return urlsplit(f"//{header}").hostname
    except ValueError:
        return None


def _offered_token(request: web.Request) -> bytes:
    scheme, _, credentials = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    try:
        given = credentials.strip().encode("ascii")
        if scheme.lower() == "basic":
            return b64decode(given).partition(b":")[2]
    except ValueError:
        return b""
    return given if scheme.lower() == "bearer" else b""
