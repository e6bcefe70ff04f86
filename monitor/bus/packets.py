"""The one kind of MQTT 3.1.1 packet that comes and goes by the thousand: a PUBLISH at QoS 0."""

from collections.abc import Callable

from monitor.bus.wire import packet

OnMessage = Callable[[str, bytes, bool], None]
"""Takes the topic, the payload, and whether the message is a retained one."""

_QOS0_PUBLISH = 0x30


def deliver_qos0(data: bytes, at: int, deliver: OnMessage) -> int:
    """Deliver those that lie whole in `data` from `at` on. Returns where anything else begins:
    another kind of packet, a part of one, or one of 16 kB or more."""
    size = len(data)
    while at + 5 <= size and data[at] == _QOS0_PUBLISH:
        length, start = data[at + 1], at + 2
        if length > 127:
            if (high := data[start]) > 127:
                break
            length, start = length - 128 + (high << 7), start + 1
        topic_start, end = start + 2, start + length
        topic_end = topic_start + (data[start] << 8) + data[start + 1]
        if not topic_start < topic_end <= end <= size:
            break
        deliver(data[topic_start:topic_end].decode("utf-8", "replace"), data[topic_end:end], False)
        at = end
    return at


def qos0_packet(topic: str, payload: bytes | str) -> bytes:
    name, body = topic.encode(), payload.encode() if isinstance(payload, str) else payload
    return packet(_QOS0_PUBLISH, len(name).to_bytes(2) + name + body)
