import io
import struct
import tracemalloc

import lz4.frame
import pytest
import zstandard

from monitor.recording.format import FRAME, MAGIC
from monitor.recording.records import records

PACK = {"zstd": zstandard.compress, "lz4": lz4.frame.compress, "": bytes}


def record(opcode, body=b""):
    return FRAME.pack(opcode, len(body)) + body


def chunk(data, compression="zstd", declared=None):
    packed, name = PACK[compression](data), compression.encode()
    head = struct.pack("<QQQII", 0, 0, declared or len(data), 0, len(name))
    return record(6, head + name + struct.pack("<Q", len(packed)) + packed)


def count(data):
    file = io.BufferedReader(io.BytesIO(MAGIC + data + record(2, bytes(20)) + MAGIC))
    return sum(opcode == 5 for opcode, _ in records(file))


@pytest.mark.parametrize("compression", PACK)
def test_each_compression_is_read(compression):
    assert count(chunk(record(5, bytes(300)) * 3000, compression)) == 3000


@pytest.mark.parametrize("compression", PACK)
def test_an_understated_chunk_is_not_unpacked(compression):
    data = chunk(record(5, bytes(40 << 20 if compression else 2000)), compression, declared=1000)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="does not have the 1,000 bytes it declares"):
            count(data)
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda: chunk(record(0) * 2000), "tiny records"),
        (lambda: record(0x90) * 2000, "tiny records"),
        (lambda: chunk(record(5, bytes(24)) * 20_000) * 10, "tiny records"),
        (lambda: chunk(record(4, bytes(1 << 20))), "tiny records"),
        (lambda: chunk(record(5, bytes(8 << 20))) * 20, "times its size"),
    ],
)
def test_a_small_file_cannot_make_endless_work(make, why):
    with pytest.raises(ValueError, match=why):
        count(make())
