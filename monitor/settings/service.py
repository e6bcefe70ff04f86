"""Settings of the service: where it listens, whom it trusts and how much it takes on."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    SecretStr,
    field_serializer,
    model_validator,
)

from monitor.settings.base import PositiveSeconds, Seconds, Section
from monitor.settings.urls import without_secrets

Port = Annotated[int, Field(ge=0, le=65_535)]


def _listed(value: object) -> object:
    """Flags and variables give a list as 0,1."""
    return (
        str(value).strip("[]").replace(",", " ").split() if isinstance(value, str | int) else value
    )


class Mqtt(Section):
    """The connection to the broker."""

    username: str | None = None
    """With the embedded broker, the login that every client must give."""
    password: SecretStr | None = None
    """Best given as HPRS_MQTT__PASSWORD, or in password_file."""
    password_file: Path | None = None
    """A file whose first line is the password."""
    ca_file: Path | None = None
    """PEM. Trust this certificate authority instead of the system's."""
    cert_file: Path | None = None
    """PEM. A client certificate."""
    key_file: Path | None = None
    """PEM. Its key, unless that is in cert_file."""
    alpn: str | None = Field(None, pattern=r"^[!-~]{1,255}$")
    """The protocol to name in the TLS handshake. AWS IoT on port 443 wants x-amzn-mqtt-ca."""
    keepalive: int = Field(3, ge=1, le=65_535)
    """s. A frozen broker is noticed within twice this, plus 2 s."""
    connect_timeout: PositiveSeconds = 3
    """s that each step of a connection attempt may take."""
    max_backoff: PositiveSeconds = 1
    """s. The longest wait between connection attempts."""
    min_connect_interval: Seconds = 0
    """s. The least wait between them, even above max_backoff. AWS IoT wants 1."""


class Limits(Section):
    """Input past these is refused or shed, and counted."""

    message_bytes: int = Field(1 << 20, ge=64)
    """Bytes in a message, or in a line of a file."""
    samples: int = Field(1000, ge=1)
    """Samples in a message."""
    objects: int = Field(256, ge=0)
    """Objects in a sample."""
    vehicles: int = Field(10_000, ge=1)
    """Vehicles at once in a process."""
    inbox_bytes: int = Field(32 << 20, ge=1024)
    """Telemetry waiting to be scored. Beyond it the busiest vehicle's oldest samples are shed."""
    max_wait: PositiveSeconds = 3
    """s. Telemetry that has waited this long to be scored is shed."""
    outbox: int = Field(20_000, ge=1)
    """Alerts waiting for the broker, and as many other messages. Beyond it the oldest go."""
    evict_after: PositiveSeconds = 60
    """s. A vehicle that has been silent this long is forgotten, with its held fields."""


class Service(Section):
    """The top-level settings."""

    broker: str | None = None
    """mqtt://, mqtts://, ws:// or wss:// URL. Without one, `hprs serve` starts its own broker."""
    host: str = "127.0.0.1"
    """Where the embedded broker listens."""
    port: Port = 1883
    allow_anonymous: bool = False
    """Let the embedded broker listen beyond loopback without a login."""
    http_host: str = "127.0.0.1"
    """Where the live page, the metrics and the health checks are served."""
    http_port: Port = 9108
    prefix: str = Field("hprs/v1", pattern=r"^[^/+#$\x00-\x1f]+(/[^/+#\x00-\x1f]+)*$")
    """The start of every topic. No wildcards, and no slash at either end."""
    instance: str | None = Field(None, pattern=r"^[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}$")
    """Names this process in its status topic and client id. Default: host name and HTTP port."""
    state_interval: Seconds = 0.5
    """s between a vehicle's states while its mode stays the same. 0 is every sample."""
    profile: str | None = None
    """How input is read: a profile's TOML file, or the name of a built-in format."""
    record: Path | None = None
    """A directory in which `hprs serve` records telemetry, states and alerts."""
    partitions: Annotated[tuple[NonNegativeInt, ...], BeforeValidator(_listed)] = ()
    """The partitions of a NATS cluster that this worker takes. Empty without a cluster."""
    partition_count: int = Field(4, ge=1, le=4096)
    """How many the cluster's mapping makes."""

    mqtt: Mqtt = Mqtt()
    limits: Limits = Limits()

    @field_serializer("broker", when_used="json")
    def _shown(self, broker: str | None) -> str | None:
        return broker and without_secrets(broker)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        for name, value in super().__repr_args__():
            yield name, self._shown(value) if name == "broker" else value

    @model_validator(mode="after")
    def _partitions_exist(self) -> Self:
        if max(self.partitions, default=0) >= self.partition_count:
            raise ValueError(
                f"partitions count from 0, and partition_count is {self.partition_count}"
            )
        if len(set(self.partitions)) < len(self.partitions):
            raise ValueError("partitions names one twice")
        return self
