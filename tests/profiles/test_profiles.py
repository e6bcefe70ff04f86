import json
import math

import pytest

from monitor import Settings
from monitor.errors import InputError
from monitor.service.bus_profile import BusProfile
from tests.support.logs import column, read, save
from tests.support.tools import ROOT

EXAMPLES = ROOT / "examples"
MESSAGE = {
    "stamp_ms": 1500, "ego": {"kmh": 108, "ay_g": 0.1, "lane": 0}, "weather": "drizzle",
    "radar": [{"range_ft": 100, "kmh": 90, "y_right": 0.4}],
}  # fmt: skip
SAMPLE = {
    "t": 1.5, "speed": 30, "accel_lat": 0.980665, "lane": 1, "lanes": 3, "visibility": "poor",
    "objects": [{"gap": 30.48, "rel_speed": -5, "lateral": -0.4}],
}  # fmt: skip
BASE = 'fields.t = "a"\nfields.speed = "b"\n'


def test_nested_keys_units_words_lists_and_constants(tmp_path):
    shouting = json.dumps(MESSAGE).upper().replace("108", '"108"')
    text = f'{json.dumps(MESSAGE)}\n[{shouting}]\n{{"stamp_ms": 1}}\n'
    log = read(save(tmp_path / "a.jsonl", text), EXAMPLES / "simulator.toml")
    assert log.samples == [SAMPLE, SAMPLE]
    assert log.problems == [(3, "speed is missing: there is no value at 'ego.kmh'")]


@pytest.mark.parametrize(
    "text",
    [
        '{"ts": 1, "Vehicle": {"Speed": 72, "AngularVelocity": {"Yaw": 18}}}',
        '{"ts": 1, "Vehicle.Speed": 72, "Vehicle.AngularVelocity": {"Yaw": 18}}',
        "ts;Vehicle.Speed;Vehicle.AngularVelocity.Yaw\n1;72;18,0\n",
    ],
)
def test_one_profile_serves_nested_json_flat_json_and_tables(tmp_path, text):
    [sample] = read(save(tmp_path / "a", text), EXAMPLES / "vss.toml").samples
    assert sample == pytest.approx({"t": 1, "speed": 20, "yaw_rate": math.pi / 10})


def test_a_key_that_no_record_has_is_named(tmp_path, intake, caplog):
    profile, record = BASE + 'fields.ttc = "tcc"', b'{"a": 0, "b": 1, "ttc": 1}'
    told = "no record has had the profile's 'tcc'"
    assert read(save(tmp_path / "a", record), profile).notes.endswith(told)
    live = intake(profile)
    for _ in range(300):
        live.parse(record, Settings().limits)
    assert caplog.text.count(told) == 1


def test_the_scaner_example_adds_constants_to_the_built_in_format(tmp_path):
    path = save(tmp_path / "a.csv", "time\t[00].VehicleUpdate-speed.001\n0\t5\n")
    assert read(path, EXAMPLES / "scaner.toml").samples == [
        {"t": 0, "speed": 5, "visibility": "poor", "density": 20, "lanes": 2, "lane": 1}
    ]


@pytest.mark.parametrize("text", ["t,speed,lane\n0,50,2\n", '{"t": 0, "speed": 50, "lane": 2}'])
def test_a_profile_may_amend_one_field_and_constants_fill_only_holes(tmp_path, text):
    profile = 'fields.speed.unit = "MPH"\nconstants = { lane = 1, lanes = 3 }'
    log = read(save(tmp_path / "a", text), profile)
    assert log.samples == [{"t": 0, "speed": 22.352, "lane": 2, "lanes": 3}]


def test_a_profile_that_names_t_and_speed_reads_nothing_else(tmp_path):
    log = read(save(tmp_path / "a", "A,B (km/h),lane\n0,36,left\n"), BASE + 'fields.ttc = "x"')
    assert (log.samples, log.problems) == ([{"t": 0, "speed": 10}], [])
    assert ":1: ttc is unknown: no column 'x'" in log.notes


def test_empty_cells_are_unknown_unless_the_profile_calls_them_clear(tmp_path):
    path = save(tmp_path / "a", "a,b,TTC,range,v\n0,20,3,15,15\n1,20,,,0\n2,20,999.0,999,0\n")
    profile = BASE + (
        'missing = [999]\nfields.ttc = { empty = "%s" }\n[[objects]]\nempty = "%s"\n'
        'fields = { gap = "range", speed = "v" }\nconstants.lane_offset = 0'
    )
    lead = [{"gap": 15, "rel_speed": -5, "lane_offset": 0}]
    unknown, clear = (read(path, profile % (word, word)) for word in ("unknown", "clear"))
    assert (column(unknown, "ttc"), column(unknown, "objects")) == (
        [3, None, None],
        [lead, None, None],
    )
    assert (column(clear, "ttc"), column(clear, "objects")) == (
        [3, math.inf, math.inf],
        [lead, [], []],
    )


@pytest.mark.parametrize(
    ("profile", "told"),
    [
        ("scanner", "neither a file nor one of export, ngsim"),
        ("fields = ", "not valid TOML"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("version = 2", "version: Input should be 1"),
        ('fields.sped = "b"', "'sped' is no field .did you mean speed"),
        ('fields.speed = { form = "b" }', "'fields.speed.form' is unknown .did you mean from"),
        ('speed = "b"', "fields go under"),
        ("fields.lanes = 3", "fixed values go under constants"),
        ('fields.speed.unit = "g"', "'g' is not a unit of speed .the units are m/s, km/h, mph"),
        ('constants.visibility = "murky"', "visibility is 'murky', not one of good"),
        ('constants.vehicle = "=A1"', "is no vehicle id"),
        ('objects = [{ fields = { gap = "a" } }]', "needs rel_speed or speed"),
        ('format = "ngsim"\nfields.speed = "b"', "takes constants only"),
        ('topic = "a/#/b"', "is no MQTT filter"),
        (BASE.replace('"b"', '"bee"'), "takes speed from 'bee', but .* Did you mean 'b'"),
    ],
)
def test_a_bad_profile_says_what_is_wrong(tmp_path, profile, told):
    with pytest.raises(InputError, match=told):
        read(save(tmp_path / "a", "a,b\n0,1\n"), profile)


@pytest.fixture
def intake(tmp_path):
    return lambda text: BusProfile(Settings(profile=str(save(tmp_path / "p.toml", text))))


def test_the_vehicle_comes_from_the_topic_the_payload_or_a_constant(intake):
    in_topic = intake('topic = "lab/+/car_{vehicle}/#"')
    assert in_topic.filter == "lab/+/+/#"
    assert in_topic.route("lab/a/car_7/x/y", b"1") == [("7", b"1")]
    assert in_topic.route("lab/a/bus_7/telemetry", b"1") == []
    assert in_topic.route("hprs/v1/a/ack", b"1") is None
    in_payload = intake('topic = "all"\nfields.vehicle = "car.id"')
    both = b'[{"car": {"id": 7.0}}, {"car": {"id": "b"}}]'
    assert [name for name, _ in in_payload.route("all", both)] == ["7", "b"]
    assert intake('topic = "ego"\nconstants.vehicle = "me"').route("ego", b"1") == [("me", b"1")]


def test_without_a_topic_the_profile_applies_to_the_standard_one(intake):
    amending = intake('fields.speed.unit = "km/h"')
    [(sample, _)] = amending.parse(b'{"t": 0, "speed": 36}', Settings().limits)
    assert (amending.filter, sample.speed) == (None, 10)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('topic = "sim/ego"', "names no vehicle"),
        ('topic = "{vehicle}/#"', "also takes in hprs/v1/./telemetry"),
        ('topic = "hprs/v1/{vehicle}/state"', "also takes in"),
        ('format = "scaner"', "a format of files"),
    ],
)
def test_a_profile_that_cannot_work_on_the_bus_is_refused(intake, text, told):
    with pytest.raises(InputError, match=told):
        intake(text)


def test_an_existing_publisher_is_scored_live_as_its_log_is(lab):
    broker = lab.mosquitto()
    profile = {"HPRS_PROFILE": str(EXAMPLES / "simulator.toml")}
    service = lab.service("--broker", broker.url, env=profile)
    heard = lab.subscribe(broker.port)
    long_batch = [MESSAGE | {"stamp_ms": n * 10, "note": "x" * 999} for n in range(99)]
    lab.publish(broker.port, "sim/car7/ego", MESSAGE)
    lab.publish(broker.port, "sim/batch/ego", long_batch)
    lab.publish(broker.port, "sim/broken/ego", {"stamp_ms": 0})
    lab.publish(broker.port, "hprs/v1/native/telemetry", SAMPLE)
    mapped, native = (heard.expect("state", vehicle=name) for name in ("car7", "native"))
    assert (mapped["t"], mapped["conditions"]) == (1.5, native["conditions"])
    assert None not in (mapped["conditions"]["ttc"], mapped["conditions"]["available_lanes"])
    assert heard.expect("state", vehicle="batch", t=0.51)
    assert "'ego.kmh'" in heard.expect("broken/errors")["message"]
    assert service.stop() == 0
