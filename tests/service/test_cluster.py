"""Three real NATS nodes and two workers."""

import subprocess
import time

import pytest

from tests.support.drives import CALM, OVERWHELMED, calm, essence, overwhelmed, samples, struggling
from tests.support.nats import Cluster
from tests.support.processes import hprs, write_jsonl
from tests.support.tools import wait_until

VEHICLES = [f"car-{letter}" for letter in "abcdefgh"]


def worker(lab, cluster, partitions, first_node):
    urls = cluster.urls[first_node:] + cluster.urls[:first_node]
    flags = [part for url in urls for part in ("--broker", url)]
    return lab.service(*flags, "--partitions", partitions, "--instance", f"w{partitions[0]}")


def alerts(listener):
    return [message for message in listener.messages[:] if "event" in message]


@pytest.mark.timeout(300)
def test_two_workers_alert_as_one_process_does_and_survive_losses(lab, record_property):
    cluster = Cluster(lab)
    one, other = worker(lab, cluster, "0,1", 0), worker(lab, cluster, "2,3", 1)
    heard = lab.subscribe(cluster.ports[2])
    served = [one.metric("hprs_partition_served", partition=str(number)) for number in range(4)]
    assert served == [1, 1, 0, 0]

    # The same drives, through the cluster and through Mosquitto to a single process.
    drives = [
        sample | {"vehicle": name}
        for n, name in enumerate(VEHICLES)
        for sample in samples(calm(1), struggling(n / 2), overwhelmed(2), calm(n))
    ]
    file, broker = write_jsonl(lab.folder / "drives.jsonl", drives), lab.mosquitto()
    lab.service("--broker", broker.url)
    reference = lab.subscribe(broker.port)
    for url in (cluster.urls[0], broker.url):
        assert hprs("replay", file, "--broker", url, "--speed", 10).returncode == 0
    wait_until(lambda: len(reference.on("state", status="stale")) == len(VEHICLES))
    wait_until(lambda: len(alerts(heard)) >= len(alerts(reference)) > 50)
    assert essence(alerts(heard)) == essence(alerts(reference))
    taken = [it.metric("hprs_samples_taken_total") for it in (one, other)]
    assert (sum(taken), min(taken) > 0) == (len(drives), True)

    for name in VEHICLES[:4]:
        lab.publish(cluster.ports[2], f"hprs/v1/{name}/signals", {"gaze": "nowhere"})
        heard.expect(f"{name}/errors", field="gaze")

    def until_every_takeover_is_heard():
        since = time.time()

        def missing():
            fresh = [
                a for a in heard.on("takeover") if a["sent_at"] > since and a["event"] != "lost"
            ]
            return set(VEHICLES) - {alert["vehicle"] for alert in fresh}

        wait_until(lambda: not missing(), 90, lambda: f"{missing()}\n{one.output}\n{other.output}")

    for name in VEHICLES:
        lab.keep_sending(cluster.ports[2], name, OVERWHELMED, rate=10, start=1000)
    until_every_takeover_is_heard()
    for name in VEHICLES:
        ack = {"id": heard.on(f"{name}/takeover")[-1]["id"]}
        lab.publish(cluster.ports[1], f"hprs/v1/{name}/ack", ack, flags=("-q", "1"))
    for name in VEHICLES:
        heard.expect(f"{name}/takeover", acknowledged=True)

    with pytest.raises(subprocess.CalledProcessError):
        lab.publish(cluster.ports[2], "hprs/v1/a.b/telemetry", {"t": 0, **CALM}, flags=("-q", "1"))

    start = time.perf_counter()
    cluster.nodes[0].kill()
    until_every_takeover_is_heard()
    after_node = time.perf_counter() - start

    start = time.perf_counter()
    other.kill()
    other = worker(lab, cluster, "2,3", 0)
    until_every_takeover_is_heard()
    after_worker = time.perf_counter() - start

    report = f"{after_node:.1f} s after a node's death, {after_worker:.1f} s after a worker's"
    record_property("report", f"On NATS, every takeover was heard again {report}.")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--partitions", "0"), "needs a NATS cluster"),
        (("--partitions", "4", "--broker", "127.0.0.1:1"), "partition_count"),
        (("--partitions", "one", "--broker", "127.0.0.1:1"), "partitions"),
        (("--partitions", "0", "--broker", "127.0.0.1:1", "--instance", "a.b"), "a dot"),
    ],
)
def test_a_worker_that_cannot_work_says_why(flags, message):
    result = hprs("serve", "--port", 0, "--http-port", 0, *flags, timeout=30)
    assert result.returncode == 2
    assert message in result.stderr


def test_a_worker_never_publishes_a_topic_with_a_dot(lab):
    """Mosquitto stands in for a broker that lets such ids through to the worker."""
    broker = lab.mosquitto()
    service = lab.service(
        "--broker", broker.url, "--partitions", "1", env={"HPRS_BRAKE_AHEAD__ENABLED": "1"}
    )
    heard = lab.subscribe(broker.port)
    behind = [
        {"id": name, "gap": gap, "rel_speed": 2, "lane_offset": 0}
        for name, gap in (("x.y", -15), ("z", -30))
    ]
    lab.publish(broker.port, "hprs/v1/part/1/a.b/telemetry", {"t": 0, **CALM})
    lab.publish(
        broker.port, "hprs/v1/part/1/ab/telemetry", samples(calm(2, accel_long=-8, objects=behind))
    )
    heard.expect("z/brake_ahead")
    heard.expect("ab/state", t=1.5)
    service.wait_for("'a.b' cannot be used here")
    assert [m["_topic"] for m in heard.messages if "." in m["_topic"]] == [
        "hprs/v1/part/1/a.b/telemetry"
    ]
