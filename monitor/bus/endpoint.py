"""Where a broker is, and how to prove who we are to it."""

import ipaddress
import ssl
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from monitor.errors import InputError
from monitor.settings import Settings
from monitor.settings.service import Mqtt

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True, slots=True, kw_only=True)
class Endpoint:
    """One broker. Neither str() nor repr() shows the password."""

    scheme: str = "mqtt"
    host: str
    port: int
    path: str = ""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @property
    def websocket(self) -> bool:
        return self.scheme in ("ws", "wss")

    def __str__(self) -> str:
        return f"{self.scheme}://{authority(self.host, self.port)}{self.path}"


def authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def reachable(host: str) -> str:
    """The address at which a local client finds a server that listens on `host`."""
    return {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}.get(host, host)


def endpoints(settings: Settings) -> list[Endpoint]:
    """The brokers that the settings name or, with none, the one that `hprs serve` starts."""
    urls = settings.broker or authority(reachable(settings.host), settings.port)
    return [_parse(url.strip(), settings.mqtt) for url in urls.split(",")]


def _parse(url: str, mqtt: Mqtt) -> Endpoint:
    # No message repeats the URL: it may hold a password.
    advice = "write it like mqtt://127.0.0.1:1883, with any , / # ? or @ in a login as %XX"
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise InputError(f"the broker URL has a bad host or port; {advice}") from None
    if parts.scheme not in _DEFAULT_PORTS:
        raise InputError("the broker URL must start with mqtt://, mqtts://, ws:// or wss://")
    if not parts.hostname or port == 0 or "@" in parts.path + parts.query + parts.fragment:
        raise InputError(f"the broker URL has a bad host or port; {advice}")
    secure = parts.scheme in ("mqtts", "wss")
    if not secure and (mqtt.ca_file or mqtt.cert_file):
        raise InputError("mqtt.ca_file and mqtt.cert_file need an mqtts:// or wss:// broker URL")
    username = unquote(parts.username) if parts.username else mqtt.username
    password = unquote(parts.password) if parts.password else password_of(mqtt)
    if password is not None and username is None:
        raise InputError("a password is set, but mqtt.username is not")
    return Endpoint(
        scheme=parts.scheme,
        host=parts.hostname,
        port=port or _DEFAULT_PORTS[parts.scheme],
        path=(parts.path or "/mqtt") if parts.scheme.startswith("ws") else "",
        username=username,
        password=password,
        tls=_tls(mqtt) if secure else None,
    )


def password_of(mqtt: Mqtt) -> str | None:
    if mqtt.password_file is None:
        return mqtt.password.get_secret_value() if mqtt.password else None
    if mqtt.password:
        raise InputError("set mqtt.password or mqtt.password_file, not both")
    try:
        with mqtt.password_file.open(encoding="utf-8-sig") as file:
            password = file.readline(65_535).rstrip("\r\n")
    except OSError as error:
        raise InputError(f"mqtt.password_file {mqtt.password_file}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"mqtt.password_file {mqtt.password_file} is not UTF-8") from None
    if not password:
        raise InputError(f"mqtt.password_file {mqtt.password_file} starts with an empty line")
    return password


def _tls(mqtt: Mqtt) -> ssl.SSLContext:
    """A context that checks the certificate and the host name. Neither can be switched off."""

    def no_passphrase() -> str:
        raise InputError("the client key is encrypted; give mqtt.key_file one that is not")

    try:
        context = ssl.create_default_context(cafile=mqtt.ca_file)
    except OSError as error:
        raise InputError(f"mqtt.ca_file {mqtt.ca_file}: {error.strerror}") from None
    if mqtt.key_file and not mqtt.cert_file:
        raise InputError("mqtt.key_file is set, but mqtt.cert_file is not")
    if mqtt.cert_file:
        try:
            context.load_cert_chain(mqtt.cert_file, mqtt.key_file, no_passphrase)
        except OSError as error:
            raise InputError(f"mqtt.cert_file or mqtt.key_file: {error.strerror}") from None
    return context
