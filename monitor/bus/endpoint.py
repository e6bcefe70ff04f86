"""Where a broker is, and how to prove who we are to it."""

import ipaddress
import ssl
from dataclasses import dataclass, field

from monitor.errors import InputError
from monitor.settings import Settings
from monitor.settings.service import Mqtt
from monitor.settings.urls import Url, broker_urls


@dataclass(frozen=True, slots=True, kw_only=True)
class Endpoint:
    """One broker. Neither str() nor repr() shows the password or the query."""

    scheme: str = "mqtt"
    host: str
    port: int
    path: str = ""
    query: str = field(default="", repr=False)
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @property
    def websocket(self) -> bool:
        return self.scheme in ("ws", "wss")

    @property
    def resource(self) -> str:
        """What a WebSocket asks for. It may hold a token."""
        return f"{self.path}?{self.query}" if self.query else self.path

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
    return [_endpoint(url, settings.mqtt) for url in broker_urls(urls)]


def _endpoint(url: Url, mqtt: Mqtt) -> Endpoint:
    secure, websocket = url.scheme in ("mqtts", "wss"), url.scheme in ("ws", "wss")
    if not secure and (mqtt.ca_file or mqtt.cert_file):
        raise InputError("mqtt.ca_file and mqtt.cert_file need an mqtts:// or wss:// broker URL")
    if not secure and mqtt.alpn:
        raise InputError("mqtt.alpn needs an mqtts:// or wss:// broker URL")
    username, password = url.username or mqtt.username, url.password or password_of(mqtt)
    if password is not None and username is None:
        raise InputError("a password is set, but mqtt.username is not")
    return Endpoint(
        scheme=url.scheme,
        host=url.host,
        port=url.port,
        path=(url.path or "/mqtt") if websocket else "",
        query=url.query if websocket else "",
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
    # Python 3.13 turns this on. It refuses an authority without a keyUsage extension, which is
    # what the commands in mosquitto-tls(7) make. Signatures, dates and names are checked without.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if mqtt.alpn:
        context.set_alpn_protocols([mqtt.alpn])
    if mqtt.key_file and not mqtt.cert_file:
        raise InputError("mqtt.key_file is set, but mqtt.cert_file is not")
    if mqtt.cert_file:
        try:
            context.load_cert_chain(mqtt.cert_file, mqtt.key_file, no_passphrase)
        except OSError as error:
            raise InputError(f"mqtt.cert_file or mqtt.key_file: {error.strerror}") from None
    return context
