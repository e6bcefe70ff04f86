from hypothesis import given
from hypothesis import strategies as st

from benchmarks.wire import telemetry
from monitor.bus.packets import deliver_plain, plain_packet

PING_RESPONSE = b"\xd0\x00"
messages = st.lists(
    st.tuples(st.sampled_from(["a", "car-1"]), st.sampled_from([0, 1, 105, 106, 110, 300, 16_000]))
)


def read(data):
    heard = []
    return deliver_plain(data, 0, lambda *message: heard.append(message)), heard


@given(messages, st.integers(0, 40))
def test_whole_packets_are_delivered_and_a_cut_one_is_left(sent, missing):
    packets = [telemetry(vehicle, "x" * size) for vehicle, size in sent]
    data = b"".join(packets)
    data = data[: max(len(data) - missing, 0)]
    while len(b"".join(packets)) > len(data):
        packets.pop()
    expected = [(f"hprs/v1/{vehicle}/telemetry", b"x" * size, False) for vehicle, size in sent]
    assert read(data) == (len(b"".join(packets)), expected[: len(packets)])


def test_all_else_is_left_to_paho():
    plain = telemetry("a", "{}")
    retained, confirmed = (bytes([first]) + plain[1:] for first in (0x31, 0x32))
    topic_too_long, large = b"\x30\x05\x00\x09abc", telemetry("a", "x" * 17_000)
    for other in (PING_RESPONSE, retained, confirmed, topic_too_long, large):
        at, heard = read(plain + other + plain)
        assert (at, len(heard)) == (len(plain), 1)


@given(st.integers(0, 300) | st.integers(16_350, 16_370))
def test_a_packet_is_written_as_the_standard_says_or_left_to_paho(size):
    expected = telemetry("a", "x" * size)
    written = plain_packet("hprs/v1/a/telemetry", "x" * size)
    assert written == (expected if len(expected) < 16_387 else None)
