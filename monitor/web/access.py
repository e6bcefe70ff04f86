"""Who may read the page and the metrics."""

import hmac
from base64 import b64decode
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from monitor.bus.endpoint import is_loopback
from monitor.settings import Settings

_OPEN_ROUTES = ("/healthz", "/readyz")
"""They tell nothing about a vehicle, and a supervisor's probe has no token."""


class Door:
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
        try:
            name = urlsplit(f"//{header}").hostname
        except ValueError:
            return False
        return name is not None and (is_loopback(name) or name in self._hosts)


def _offered_token(request: web.Request) -> bytes:
    scheme, _, credentials = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    try:
        given = credentials.strip().encode("ascii")
        if scheme.lower() == "basic":
            return b64decode(given).partition(b":")[2]
    except ValueError:
        return b""
    return given if scheme.lower() == "bearer" else b""
