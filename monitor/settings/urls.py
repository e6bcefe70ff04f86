"""The `broker` setting taken apart, so that its secrets are known whatever they are made of."""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from monitor.errors import InputError

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}

# No message repeats any of the URL.
_ADVICE = "write it like mqtt://127.0.0.1:1883, with any / # ? @ or % in a login or query as %XX"
_BAD_PLACE = f"the broker URL has a bad host or port; {_ADVICE}"
_BEFORE_A_SCHEME = re.compile(rf",(?=\s*(?:{'|'.join(DEFAULT_PORTS)})://)", re.IGNORECASE)
_SCHEME = re.compile(r"([A-Za-z][\w+.-]*)://")
_PLAIN = r"\s*(\w+://)?({login}@)?([\w.-]+|\[[\w:.%]+\])(:\d+)?(/[^@?]*)?\s*"
_WITH_PASSWORD = re.compile(_PLAIN.format(login="[^:@/]+:[^@/]+"))
_WITH_USER = re.compile(_PLAIN.format(login="[^:@/]+"))


@dataclass(frozen=True, slots=True, kw_only=True)
class Url:
    scheme: str
    host: str
    port: int
    path: str
    username: str
    password: str = field(repr=False)
    query: str = field(repr=False)
    shown: str
    """As it was written, less the password and the query."""


def broker_urls(text: str) -> list[Url]:
    """Raises InputError for a URL in which the secret cannot be told from the rest."""
    return [_parse(url.strip()) for part in _BEFORE_A_SCHEME.split(text) for url in _split(part)]


def without_secrets(text: str) -> str:
    try:
        return ",".join(url.shown for url in broker_urls(text))
    except InputError:
        return "://(hidden: not a valid URL)"


def with_scheme(url: str) -> str:
    return url if _SCHEME.match(url.strip()) else f"mqtt://{url.strip()}"


def _split(text: str) -> list[str]:
    """At each comma, but for those in a login or a query."""
    pieces = text.split(",")
    if all(map(_WITH_PASSWORD.fullmatch, pieces)):
        return pieces
    if all(_WITH_USER.fullmatch(it) and "@" in it for it in pieces):
        return pieces
    login, at, rest = text.rpartition("@")
    places, mark, query = rest.partition("?")
    urls = places.split(",")
    urls[0] = login + at + urls[0]
    urls[-1] += mark + query
    return urls


def _parse(url: str) -> Url:
    start = match[0] if (match := _SCHEME.match(url)) else ""
    scheme = start.removesuffix("://").lower() or "mqtt"
    if scheme not in DEFAULT_PORTS:
        raise InputError("the broker URL must start with mqtt://, mqtts://, ws:// or wss://")
    login, _, rest = url.removeprefix(start).rpartition("@")
    place, _, query = rest.partition("?")
    username, _, password = login.partition(":")
    try:
        parts = urlsplit(f"//{place}")
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise InputError(_BAD_PLACE) from None
    if not parts.hostname or port == 0 or re.search("[/?#]", login):
        raise InputError(_BAD_PLACE)
    try:
        return Url(
            scheme=scheme,
            host=parts.hostname,
            port=port or DEFAULT_PORTS[scheme],
            path=parts.path,
            username=unquote(username, errors="strict"),
            password=unquote(password, errors="strict"),
            query=quote(query, safe="%!$&'()*+,/:;=?@[]"),  # a signed one must stay as it is
            shown=start + f"{username}@" * bool(username) + parts.netloc + parts.path,
        )
    except UnicodeError:
        raise InputError(f"the broker URL is not UTF-8; {_ADVICE}") from None
