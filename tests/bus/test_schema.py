import json

import pytest
from jsonschema import Draft7Validator

from monitor.alerts.kinds import KINDS
from tests.support.drives import calm, overwhelmed, samples
from tests.support.processes import hprs
from tests.support.tools import ROOT

COMMITTED = ROOT / "docs/schema"


def validator(name):
    schema = json.loads((COMMITTED / f"{name}.json").read_text(encoding="utf-8"))
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_the_committed_copy_is_current(tmp_path):
    assert hprs("schema", "--out", tmp_path).returncode == 0
    fresh, committed = (
        {f.name: f.read_bytes() for f in it.iterdir()} for it in (tmp_path, COMMITTED)
    )
    assert committed == fresh, "run `make generated`"


def test_real_traffic_on_every_channel_matches_the_description(lab):
    broker = lab.mosquitto()
    heard = lab.subscribe(broker.port)
    service = lab.service("--broker", broker.url, env={"HPRS_BRAKE_AHEAD__ENABLED": "true"})
    near = [
        {"id": "lead", "gap": 12, "rel_speed": -15, "lane_offset": 0},
        {"id": "tail", "gap": -20, "rel_speed": 2, "lateral": 0.2},
    ]
    story = samples(
        calm(1, visibility="dusk"), overwhelmed(2, accel_long=-7, objects=near), calm(5)
    )
    lab.publish(
        broker.port, "hprs/v1/car/telemetry", *story, {"t": 8, **overwhelmed(1)[0], "ttc": 0.5}
    )
    lab.publish(broker.port, "hprs/v1/car/ack", {"id": heard.expect("takeover")["id"]})
    lab.publish(broker.port, "hprs/v1/tired/signals", {"gaze": "closed", "automation": "off"})
    tired = samples(calm(4, gaze="away"), calm(2, gaze="closed"))
    lab.publish(broker.port, "hprs/v1/tired/telemetry", tired)
    heard.expect("drowsiness")
    lab.publish(broker.port, "hprs/v1/car/telemetry", b"not JSON")
    heard.expect("errors")
    service.stop()
    heard.expect("status", status="offline")

    description = json.loads(hprs("schema").stdout)
    checked = 0
    for operation in description["operations"].values():
        name = operation["channel"]["$ref"].removeprefix("#/channels/")
        channel = description["channels"][name]
        assert heard.on(name), f"nothing on {name}"
        for message in heard.on(name):
            payload = {key: value for key, value in message.items() if key[0] != "_"}
            validator(name).validate(payload)
            Draft7Validator(channel["messages"][name]["payload"]).validate(payload)
            who = message["_topic"].split("/")[-2]
            assert message["_topic"] == channel["address"].format(vehicle=who, instance=who)
            if operation["action"] == "send":
                assert message["_qos"] == operation["bindings"]["mqtt"]["qos"]
            checked += 1
    assert checked == len(heard.messages)
    assert set(KINDS) < set(description["channels"])


@pytest.mark.parametrize(
    ("telemetry", "valid"),
    [
        ({"t": "2024-01-01T00:00:00Z", "speed": 1, "ttc": None}, True),
        ([{"t": 0, "speed": 1}], True),
        ({"t": 0}, False),
        ({"t": 1.7e12, "speed": 1}, False),
        ({"t": 0, "speed": 1, "sped": 1}, False),
        ({"t": 0, "speed": 1, "objects": [{"gap": 1, "rel_speed": 0}]}, False),
    ],
)
def test_the_telemetry_schema_tells_clean_input_from_faulty(telemetry, valid):
    assert validator("telemetry").is_valid(telemetry) == valid
