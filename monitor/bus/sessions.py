"""What the embedded broker remembers, and what each packet does to it. Nothing here waits."""

import itertools
import logging
from collections.abc import Callable
from dataclasses import dataclass

from monitor.bus.topics import overlap
from monitor.bus.wire import (
    Fields,
    Kind,
    Message,
    ProtocolError,
    acknowledgement,
    checked_qos,
    connack,
    packet,
    publish_packet,
)

log = logging.getLogger(__name__)

MAX_UNCONFIRMED = 1000
"""Messages kept for one client until it confirms them. Past this, the oldest is forgotten."""
MAX_AWAY = 1000
"""Sessions kept for clients that are away. Past this, the one longest away is forgotten."""

Write = Callable[[bytes], None]


@dataclass(slots=True)
class _Delivery:
    """A message at QoS 1 or 2 on its way to a client."""

    message: Message
    was_sent: bool
    was_received: bool = False
    """At QoS 2, the client has answered PUBREC, and only the PUBREL is ever repeated."""

    @property
    def size(self) -> int:
        return len(self.message.topic) + len(self.message.payload)


class Session:
    """One client's state. Unless it is `clean`, it outlasts the client's connection."""

    def __init__(self, client_id: str, byte_limit: int, *, clean: bool) -> None:
        self.client_id, self.clean = client_id, clean
        self.subscriptions: dict[tuple[str, ...], int] = {}
        """The QoS granted for each topic filter, which is split into its levels."""
        self.unreleased: set[int] = set()
        """The ids of the client's own messages at QoS 2 whose PUBREL has not come yet."""
        self._write: Write | None = None
        self._packet_id = 0
        self._unconfirmed: dict[int, _Delivery] = {}
        self._unconfirmed_bytes = 0
        self._byte_limit = byte_limit
        self._has_warned = False

    @property
    def has_unconfirmed(self) -> bool:
        return bool(self._unconfirmed)

    def attach(self, write: Write) -> None:
        """Send the client what it has missed or not confirmed, in the first order."""
        self._write, self._has_warned = write, False
        for packet_id, delivery in self._unconfirmed.items():
            if delivery.was_received:
                write(acknowledgement(Kind.PUBREL, packet_id))
            else:
                write(publish_packet(delivery.message, packet_id, duplicate=delivery.was_sent))
                delivery.was_sent = True

    def detach(self) -> None:
        self._write = None

    def send(self, data: bytes) -> None:
        if self._write:
            self._write(data)

    def deliver(self, message: Message, granted_qos: int, *, retain: bool) -> None:
        message = Message(message.topic, message.payload, min(message.qos, granted_qos), retain)
        self.send(publish_packet(message, self._keep(message) if message.qos else 0))

    def release(self, packet_id: int) -> None:
        if delivery := self._unconfirmed.get(packet_id):
            delivery.was_received = True
        self.send(acknowledgement(Kind.PUBREL, packet_id))

    def forget(self, packet_id: int) -> None:
        if delivery := self._unconfirmed.pop(packet_id, None):
            self._unconfirmed_bytes -= delivery.size

    def _keep(self, message: Message) -> int:
        """Keep a message until the client confirms it. Returns its packet id."""
        following = ((self._packet_id + step) % 0xFFFF + 1 for step in itertools.count())
        self._packet_id = next(it for it in following if it not in self._unconfirmed)
        delivery = _Delivery(message, was_sent=self._write is not None)
        self._unconfirmed[self._packet_id] = delivery
        self._unconfirmed_bytes += delivery.size
        while (
            len(self._unconfirmed) > MAX_UNCONFIRMED or self._unconfirmed_bytes > self._byte_limit
        ):
            self.forget(next(iter(self._unconfirmed)))
            if not self._write and not self._has_warned:
                self._has_warned = True
                log.warning(
                    "the embedded broker is dropping the oldest messages for %.70r, which is away",
                    self.client_id,
                )
        return self._packet_id


class Router:
    """Holds the sessions and the retained messages, and passes messages between them."""

    def __init__(self, byte_limit: int) -> None:
        self._byte_limit = byte_limit
        self._connected: dict[str, Session] = {}
        self._away: dict[str, Session] = {}
        self._retained: dict[str, Message] = {}

    @property
    def awaits_confirmation(self) -> bool:
        """Whether a connected client has yet to confirm a message."""
        return any(it.has_unconfirmed for it in self._connected.values())

    def connect(self, client_id: str, write: Write, *, clean: bool) -> Session:
        """Accept a client. Any earlier connection with its id must have been disconnected."""
        kept = self._away.pop(client_id, None)
        session = kept if kept and not clean else Session(client_id, self._byte_limit, clean=clean)
        self._connected[client_id] = session
        write(connack(0, session_present=session is kept))
        session.attach(write)
        return session

    def disconnect(self, session: Session) -> None:
        session.detach()
        del self._connected[session.client_id]
        if not session.clean:
            self._away[session.client_id] = session
        if len(self._away) > MAX_AWAY:
            oldest = self._away.pop(next(iter(self._away)))
            log.warning("the embedded broker forgot the session of %.70r", oldest.client_id)

    def publish(self, message: Message) -> None:
        """Each subscriber gets one copy, by the best of its subscriptions that match."""
        if message.retain and message.payload:
            self._retained[message.topic] = message
        elif message.retain:
            self._retained.pop(message.topic, None)
        levels = message.topic.split("/")
        for session in (*self._connected.values(), *self._away.values()):
            if granted := [qos for it, qos in session.subscriptions.items() if overlap(it, levels)]:
                session.deliver(message, max(granted), retain=False)

    def handle(self, session: Session, first_byte: int, body: bytes) -> None:
        """Let one packet of a connected client take effect."""
        fields = Fields(body)
        match first_byte:
            case _ if first_byte & 0xF0 == Kind.PUBLISH:
                self._on_publish(session, first_byte, fields)
            case Kind.PUBACK | Kind.PUBCOMP:
                session.forget(fields.packet_id())
            case Kind.PUBREC:
                session.release(fields.packet_id())
            case Kind.PUBREL:
                # An unknown id is answered too: the client may repeat it after our restart.
                packet_id = fields.packet_id()
                session.unreleased.discard(packet_id)
                session.send(acknowledgement(Kind.PUBCOMP, packet_id))
            case Kind.SUBSCRIBE:
                self._on_subscribe(session, fields)
            case Kind.UNSUBSCRIBE:
                self._on_unsubscribe(session, fields)
            case Kind.PINGREQ:
                session.send(packet(Kind.PINGRESP))
            case _:
                raise ProtocolError(f"an unexpected packet that starts with {first_byte:#04x}")
        fields.end()

    def _on_publish(self, session: Session, flags: int, fields: Fields) -> None:
        qos, topic = checked_qos(flags >> 1 & 3), fields.topic()
        packet_id = fields.packet_id() if qos else 0
        message = Message(topic, fields.take(fields.left), qos, retain=bool(flags & 1))
        if qos < 2 or packet_id not in session.unreleased:
            self.publish(message)
        if qos == 1:
            session.send(acknowledgement(Kind.PUBACK, packet_id))
        elif qos == 2:
            session.unreleased.add(packet_id)
            session.send(acknowledgement(Kind.PUBREC, packet_id))

    def _on_subscribe(self, session: Session, fields: Fields) -> None:
        packet_id = fields.packet_id()
        wanted: list[tuple[tuple[str, ...], int]] = []
        while fields.left or not wanted:
            wanted.append((fields.topic_filter(), checked_qos(fields.number(1))))
        session.subscriptions.update(wanted)
        session.send(packet(Kind.SUBACK, packet_id.to_bytes(2) + bytes(qos for _, qos in wanted)))
        for topic_filter, qos in wanted:
            for topic, message in self._retained.items():
                if overlap(topic_filter, topic.split("/")):
                    session.deliver(message, qos, retain=True)

    def _on_unsubscribe(self, session: Session, fields: Fields) -> None:
        packet_id = fields.packet_id()
        unwanted: list[tuple[str, ...]] = []
        while fields.left or not unwanted:
            unwanted.append(fields.topic_filter())
        for topic_filter in unwanted:
            session.subscriptions.pop(topic_filter, None)
        session.send(acknowledgement(Kind.UNSUBACK, packet_id))
