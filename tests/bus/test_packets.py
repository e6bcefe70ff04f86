import asyncio
import contextlib

from hypothesis import given
from hypothesis import strategies as st

from benchmarks.wire import telemetry
from monitor import Settings
from monitor.bus.endpoint import endpoints
from monitor.bus.link import Link
from monitor.bus.packets import deliver_qos0, qos0_packet

PING_RESPONSE, CONNECTED = b"\xd0\x00", b"\x20\x02\x00\x00"
messages = st.lists(
    st.tuples(st.sampled_from(["a", "car-1"]), st.sampled_from([0, 1, 105, 106, 110, 300, 16_000]))
)


def read(data):
    heard = []
    return deliver_qos0(data, 0, lambda *message: heard.append(message)), heard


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
def test_a_packet_is_written_as_the_standard_says(size):
    assert qos0_packet("hprs/v1/a/telemetry", "x" * size) == telemetry("a", "x" * size)


async def test_reading_a_flood_leaves_turns_for_scoring_and_loses_nothing(monkeypatch):
    monkeypatch.setattr("monitor.bus.link.READ_BUDGET", 0)
    sent, turns = [f"{number:0200}" for number in range(5000)], [[]]

    async def flood(reader, writer):
        with contextlib.closing(writer):
            await reader.read(100)
            writer.write(CONNECTED + b"".join(telemetry("a", it) for it in sent))
            await reader.read(100)

    async with await asyncio.start_server(flood, "127.0.0.1", 0) as server, asyncio.timeout(30):
        settings = Settings(broker=f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}")

        def hear(topic, payload, retained):
            if not turns[-1]:
                asyncio.get_running_loop().call_soon(turns.append, [])
            turns[-1].append(payload.decode())

        async with Link(endpoints(settings)[0], settings, on_message=hear):
            while sum(map(len, turns)) < len(sent):  # noqa: ASYNC110
                await asyncio.sleep(0)
    assert [it for turn in turns for it in turn] == sent
    assert max(map(len, turns)) * 200 < 40_000
