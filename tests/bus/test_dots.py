"""Ids with dots, on brokers that take them and on those that do not."""

import time

import pytest

from monitor import Settings
from monitor.bus.dots import must_rename, without_dots
from monitor.telemetry import VEHICLE_ID
from tests.support.processes import hprs, write_jsonl
from tests.support.rabbitmq import RabbitMQ
from tests.support.tools import free_port, tool


def nats(lab):
    port, config = free_port(), lab.folder / "nats.conf"
    config.write_text(
        f'server_name: one\nlisten: "127.0.0.1:{free_port()}"\n'
        f'jetstream {{ store_dir: "{lab.folder}" }}\nmqtt {{ listen: "127.0.0.1:{port}" }}\n'
    )
    lab.start(tool("nats-server"), "--config", config).wait_for("Server is ready")
    return port


def rabbitmq(lab):
    return RabbitMQ(lab).port


@pytest.mark.parametrize(
    ("start", "cause"), [(rabbitmq, "takes a dot for a topic level"), (nats, "drops a client")]
)
def test_our_publishers_are_heard_where_a_dot_is_not(lab, start, cause):
    port = start(lab)
    url = f"mqtt://127.0.0.1:{port}"
    service, heard = lab.service("--broker", url), lab.subscribe(port)
    service.wait_for("a vehicle with a dot in its id is never heard")
    assert cause in service.output

    behind = [{"id": "a.b", "gap": -20, "rel_speed": 0, "lane_offset": 0}]
    samples = [{"vehicle": it, "t": 0, "speed": 20, "objects": behind} for it in ("a.b", "a_b")]
    result = hprs("replay", write_jsonl(lab.folder / "log.jsonl", samples), "--broker", url)
    assert cause in result.stderr
    heard.expect("state", vehicle="a_b")
    heard.expect("state", vehicle=without_dots("a.b"))
    assert heard.expect("a_b/telemetry")["objects"][0]["id"] == without_dots("a.b")

    driver = ("--vehicle", "hurried.0")
    result = hprs("sumo", "--broker", url, "--speed", 0, *driver, "--", "--end", 25)
    assert result.returncode == 0, result.stderr
    raised = heard.expect("takeover", vehicle=without_dots("hurried.0"), event="raised")
    assert heard.expect("takeover", id=raised["id"], event="cleared")["acknowledged"]
    assert f"{raised['vehicle']}: the automation hands back" in result.stdout
    sent = heard.on(f"{raised['vehicle']}/telemetry")
    assert not any("." in other["id"] for sample in sent for other in sample["objects"])
    slowing = [it for it in sent if it["accel_long"] == -Settings().sumo.takeover_decel]
    assert len(slowing) > 2


@pytest.mark.parametrize("rule", ["topic readwrite #", "topic readwrite hprs/#"])
async def test_ids_stay_as_they_are_on_mosquitto_even_if_it_forbids_the_probe(lab, rule):
    (lab.folder / "acl").write_text(rule + "\n")
    broker = lab.mosquitto(f"allow_anonymous true\nacl_file {lab.folder}/acl")
    assert not await must_rename(Settings(broker=broker.url), wait=False)


def test_renamed_ids_are_valid_and_stay_apart():
    ids = ["a.b", "a_b", "a.b.c", "a_b.c", "a.b_c", "x" * 62 + ".1", "x" * 62 + ".2"]
    renamed = {without_dots(it) for it in ids}
    assert len(renamed) == len(ids)
    assert all(VEHICLE_ID.fullmatch(it) and "." not in it for it in renamed)


async def test_the_next_connection_keeps_its_distance_from_the_probe(lab):
    settings = Settings(broker=lab.mosquitto().url, mqtt={"min_connect_interval": 0.5})
    since = time.perf_counter()
    await must_rename(settings, wait=False)
    assert time.perf_counter() - since >= 0.5
