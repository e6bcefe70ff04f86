"""From datagrams to samples, without a socket."""

import gzip
import itertools
import json
import math
import struct
import tomllib

import pytest

from monitor import Monitor, Settings
from monitor.bridges.udp.counts import Counts
from monitor.bridges.udp.formats import BadDatagramError, Decoder, encode_reply
from monitor.bridges.udp.live_numbers import live_numbers
from monitor.bridges.udp.samples import SampleReader
from monitor.errors import InputError
from monitor.profiles.model import Profile, load_profile
from tests.support.tools import ROOT, real_data

TEXT = 'columns = ["t (ms)", "Speed [km/h]", "gaze"]'


class Feed:
    def __init__(self, text, datagrams=(), rate=60):
        self.profile, settings = Profile.model_validate(tomllib.loads(text)), Settings()
        self.counts, self.samples, self.signals = Counts(), [], []
        decoder = Decoder(self.profile, settings.limits)
        reader = SampleReader(self.profile, settings, None, self.counts)
        stream = reader.new_stream("ego")
        for number, datagram in enumerate(datagrams):
            data = datagram if isinstance(datagram, bytes) else json.dumps(datagram).encode()
            for record in decoder.records(data):
                sample, signals = reader.read(record, stream, 1000 + number / rate)
                self.samples += [sample] if sample else []
                self.signals += [signals] if signals else []

    @property
    def steps(self):
        return [b.t - a.t for a, b in itertools.pairwise(self.samples)]

    def scored(self):
        """The kinds raised, and the number of drives."""
        monitor, raised, statuses = Monitor(), set(), []
        for sample in self.samples:
            result = monitor.update(sample.to_dict())
            raised |= {it.kind for it in result.alerts}
            statuses.append(result.state.status)
        return raised, [it for it, _ in itertools.groupby(statuses)].count("warming_up")


def example(name):
    return (ROOT / "examples" / name).read_text(encoding="utf-8")


def recorded(name, size):
    data = gzip.decompress(real_data(f"udp/{name}.bin.gz").read_bytes())
    return [data[at : at + size] for at in range(0, len(data), size)]


@pytest.mark.parametrize(
    "datagram",
    [
        b"1500,90.9,road",
        b"1500;90,9;road;\r\n",
        b"  1500   90.9 road\0\0\0",
        b'\xef\xbb\xbf1.5e3\t90.9\t"road"\n',
        "1500, 90.9, road".encode("utf-16"),
    ],
)
def test_text_is_read_as_senders_write_it_with_its_columns_units(datagram):
    (sample,) = Feed(TEXT, [datagram]).samples
    assert sample.to_dict() == {"t": 1.5, "speed": 25.25, "gaze": "road"}


@pytest.mark.parametrize(
    ("profile", "datagram", "sort"),
    [
        (TEXT, b"1500,90", "short"),
        (TEXT, b"1500,90,9,road", "oversized"),
        (TEXT, b"\xff\x00\x81", "garbled"),
        (TEXT, b"", "short"),
        ("", b'{"speed": 2', "garbled"),
        ("", b"[" * 5000, "garbled"),
        ("", b"[1, 2]", "garbled"),
        ("", b"1,2", "not JSON"),
        ('packet.values.speed = { type = "f32", at = 4 }', bytes(7), "short"),
    ],
)
def test_a_bad_datagram_is_named(profile, datagram, sort):
    with pytest.raises(BadDatagramError) as raised:
        Feed(profile, [datagram])
    assert raised.value.sort == sort


def test_nan_is_counted_and_is_never_an_empty_road():
    profile = """
        packet.values.speed = { type = "f32", at = 0 }
        packet.values.ttc = { type = "f32", at = 4 }
        packet.values.range = { type = "f32", at = 8 }
        [[objects]]
        fields.gap = "range"
        constants = { rel_speed = 0, lane_offset = 0 }
    """
    rows = [(math.nan, 5, 50), (20, math.nan, math.nan), (20, math.inf, 50)]
    feed = Feed(profile, [struct.pack("<3f", *it) for it in rows])
    assert [(it.ttc, it.objects is None) for it in feed.samples] == [
        (None, True),
        (math.inf, False),
    ]
    assert feed.counts.faults["NaN in 'speed'"] == feed.counts.faults["NaN in 'ttc'"] == 1
    told = profile.replace("[[objects]]", '[[objects]]\nempty = "clear"')
    assert Feed(told, [struct.pack("<3f", *rows[1])]).samples[0].objects == []
    broken = {"gap": math.nan, "rel_speed": 0, "lane_offset": 0}
    (sample,) = Feed("", [{"speed": 9, "ttc": math.nan, "objects": [broken]}]).samples
    assert (sample.ttc, sample.objects) == (None, None)


def test_rates_work_on_the_time_of_arrival():
    feed = Feed('fields.speed.expr = "rate(x)"', [{"x": it / 3} for it in range(5)])
    assert [it.speed for it in feed.samples] == pytest.approx([20] * 4, abs=0.01)


def test_a_sender_with_a_clock_never_gets_the_time_of_arrival():
    rows = [{"t": 1}, {}, {"t": None}, {"t": "soon"}, {"T": 1.1}]
    feed = Feed("", [it | {"speed": 1} for it in rows])
    assert [it.t for it in feed.samples] == [1, 1.1]
    assert feed.counts.faults == {"no usable t": 3}


def test_a_frame_counter_may_overflow():
    profile = 'fields.t = { from = "frame", scale = 0.02, wraps = true }'
    feed = Feed(profile, [{"frame": it % 256, "speed": 9} for it in range(600)], rate=50)
    assert feed.steps == pytest.approx([0.02] * 599)


def test_a_coarse_clock_is_explained_and_can_be_spread(caplog):
    rows = [{"t": it // 60, "speed": it / 10} for it in range(180)]
    assert len(Feed("", rows).samples) == 3
    assert caplog.text.count("spread = true") == 1
    assert Feed("fields.t.spread = true", rows).steps == pytest.approx([1 / 60] * 179, abs=1e-5)


def test_a_pause_stays_a_pause_when_spread():
    rows = [{"t": min(it, 10) / 60, "speed": 9} for it in range(300)]
    assert len(Feed("fields.t.spread = true", rows).samples) <= 12


def test_a_skipped_datagram_keeps_its_marker():
    rows = [{"t": 1, "speed": 9}, {"t": 1, "speed": 9, "marker": "go"}, {"t": 2, "marker": "stop"}]
    assert Feed("", [*rows, rows[-1]]).signals == [{"marker": "go"}, {"marker": "stop"}]


def test_forza_is_one_drive_despite_menus_and_repeated_stamps(caplog):
    feed = Feed(example("forza.toml"), recorded("forza_horizon", 324))
    assert feed.counts.faults.total() + len(feed.samples) == 2121
    assert feed.counts.faults["missing field 'speed'"] == 183
    assert min(feed.steps) > 0
    assert feed.scored() == ({"warning"}, 1)
    assert len(caplog.records) <= 2
    turning = [it for it in feed.samples if abs(it.accel_lat) > 5]
    assert sum(it.accel_lat * it.yaw_rate > 0 for it in turning) > 0.9 * len(turning)


@pytest.mark.parametrize(("wraps", "drives"), [("true", 1), ("false", 2)])
def test_assetto_corsas_lap_timer(wraps, drives, caplog):
    profile = f"""
        packet.values.speed = {{ type = "f32", at = 16 }}
        packet.values.lap = {{ type = "i32", at = 40 }}
        fields.t = {{ from = "lap", unit = "ms", wraps = {wraps} }}
    """
    assert Feed(profile, recorded("assetto_corsa", 328)).scored()[1] == drives
    assert ("wraps = true" in caplog.text) == (drives == 2)


@pytest.mark.parametrize(
    ("rate", "pause", "advised"), [(20, [], True), (1, [], True), (20, [5] * 40, False)]
)
def test_wraps_is_not_advised_for_a_restart_after_a_pause(rate, pause, advised, caplog):
    times = [*(step / rate for step in range(5 * rate + 1)), *pause, 0, 1 / rate]
    feed = Feed("", [{"t": t, "speed": 30} for t in times], rate)
    assert [it.t for it in feed.samples[-3:]] == [5, 0, 1 / rate]
    assert ("wraps = true" in caplog.text) == advised


@pytest.mark.parametrize("tail", [b"", bytes(4)])
def test_outgauge_warns_of_hard_braking_at_speed(tail):
    def packet(speed):
        values = (0, b"beam", 0, 3, 0, speed, *[0] * 6, 0, 0, 0.25, 1, 0, b"", b"")
        return struct.pack("<I4sHBB7f2I3f16s16s", *values) + tail

    feed = Feed(example("outgauge.toml"), [packet(55 - it / 10) for it in range(150)])
    assert (feed.samples[0].speed, feed.samples[0].throttle, feed.samples[0].brake) == (55, 0.25, 1)
    assert feed.scored() == ({"warning"}, 1)


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        ("", struct.pack("<2d", -1.75, -1)),
        ('type = "i8"', struct.pack("2b", -2, -1)),
        ('type = "text"', b"-1.75,-1\n"),
        ('type = "json"', b'{"hprs": -1.75, "hazard": -1}'),
    ],
)
def test_replies(profile, expected):
    feed = Feed(f'[reply]\nvalues = ["hprs", "hazard"]\n{profile}')
    assert encode_reply([-1.75, -1], feed.profile) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('reply.type = "u8"', "cannot hold the -1"),
        ('reply.values = ["hazzard"]', "'hazard'"),
        ('packet.values.v = { type = "f32", att = 0 }', "did you mean at"),
        ('packet.size = 6\npacket.values.v = { type = "f32", at = 4 }', "v ends at byte 8"),
        ('packet.values.v = "f32"', "at = 0"),
    ],
)
def test_a_wrong_layout_is_refused(tmp_path, text, words):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_profile(Settings(profile=str(tmp_path / "p.toml")))


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("header", [0, 3])
def test_live_numbers_are_found_in_either_order_after_any_header(order, header):
    form = f"{'<' if order == 'little' else '>'}{header}xdfifd"
    rows = [(7.1 + it / 60, 20 + math.sin(it / 9), it, 5, math.cos(it / 7)) for it in range(120)]
    found, numbers = live_numbers([struct.pack(form, *it) for it in rows])
    assert found == order
    assert [(it.at - header, it.type, it.only_rises) for it in numbers] == [
        (0, "f64", True),
        (8, "f32", False),
        (12, "i32", True),
        (20, "f64", False),
    ]


@pytest.mark.parametrize(
    ("name", "size", "clock", "floats"),
    [("forza_horizon", 324, 4, (20, 28, 48, 256)), ("assetto_corsa", 328, 40, (16, 32, 36, 72))],
)
def test_live_numbers_are_found_in_real_games(name, size, clock, floats):
    datagrams = recorded(name, size)
    for start in range(300, 1900, 200):
        order, numbers = live_numbers(datagrams[start : start + 120])
        assert order == "little"
        found = {(it.at, it.type) for it in numbers}
        assert found >= {(clock, "i32"), *((at, "f32") for at in floats)}, start


def test_a_paused_simulators_labels_do_not_pass_for_the_experimenters():
    fog, rain, who = {"scene": "fog"}, {"scene": "rain"}, {"participant": "P07"}
    records = [
        {"t": 1, "speed": 9, "labels": fog},
        {"labels": who},
        {"t": 1, "speed": 9, "labels": rain, "marker": "go"},
        {"t": 1.1, "speed": 9},
    ]
    feed = Feed("", records)
    assert feed.signals == [{"labels": who}]
    assert [(it.labels, it.marker) for it in feed.samples] == [(fog, None), (rain, "go")]
