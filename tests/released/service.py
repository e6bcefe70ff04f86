"""What clients of a running service see: topics, routes, metrics and the files that it records."""

import json

from mcap.reader import make_reader
from prometheus_client.parser import text_string_to_metric_families

from tests.released.drives import DRIVES, KINDS
from tests.released.facts import Facts, shape
from tests.support.processes import http_get
from tests.support.tools import wait_until

_TOKEN = "a-test-token"
_SETTINGS = {
    "HPRS_BRAKE_AHEAD__ENABLED": "true",
    "HPRS_DRIVES__SILENCE": "600",  # a silent vehicle would lose its series
    "HPRS_LIMITS__EVICT_AFTER": "600",
    "HPRS_LIMITS__MAX_WAIT": "600",
    "HPRS_HTTP__TOKEN": _TOKEN,
    "HPRS_RECORDING__FILE_BYTES": "1024",  # so that a drive resumes in a later file
}


def service(lab, recording):
    """Runs the drives through a service, which records them in the folder `recording`."""
    facts, broker = Facts(), lab.mosquitto()
    heard = lab.subscribe(broker.port)
    flags = ("--broker", broker.url, "--instance")
    main = lab.service(*flags, "main", "--record", recording, env=_SETTINGS, ready=False)
    worker = lab.service(*flags, "worker", "--partitions", "0", env=_SETTINGS, ready=False)
    main.wait_until_ready()

    def send(topic, payload):
        lab.publish(broker.port, f"hprs/v1/{topic}", payload)

    send("tired/telemetry", DRIVES["tired"][:50])
    # A topic stands unpacked only in the index, which closes a file.
    wait_until(lambda: any(b"tired/telemetry" in it.read_bytes() for it in recording.iterdir()))
    send("tired/telemetry", DRIVES["tired"][50:110])
    for name in ("closing", "braking"):
        send(f"{name}/telemetry", DRIVES[name])
    send("faulty/telemetry", {"t": 0})
    for leaf in (*KINDS, "errors"):
        heard.expect(leaf)
    wait_until(lambda: len(heard.on("takeover", event="raised")) == 2)
    send("tired/ack", {"id": heard.on("takeover", event="raised")[1]["id"]})
    send("tired/telemetry", DRIVES["tired"][110:])
    heard.expect("takeover", acknowledged=True)

    worker.wait_until_ready()
    send("part/0/shared/telemetry", DRIVES["tired"][0])
    heard.expect("shared/state")

    for path in ("/", "/metrics", "/healthz", "/readyz"):
        facts.add(f"GET {path}", f"{_get(main, path)[0]} with the token")
        facts.add(f"GET {path}", f"{main.status(path)} without")
    for process in (main, worker):
        _metrics(facts, _get(process, "/metrics")[1])
    late = lab.subscribe(broker.port)
    late.expect("main/status")
    assert main.stop() == 0
    heard.expect("main/status", status="offline")
    for message in [*heard.messages, *(it for it in late.messages if it["_retained"])]:
        _topic(facts, message)
    _recording(facts, recording)
    for subject, words in facts.items():
        facts[subject] = sorted(words)
    return facts


def records(folder):
    """Each (channel, message) of a recording, by the mcap package's reader."""
    for path in sorted(folder.glob("*.mcap")):
        with path.open("rb") as file:
            for _, channel, message in make_reader(file).iter_messages(log_time_order=False):
                yield channel, json.loads(message.data)


def _get(process, path):
    return http_get(process.url + path, {"Authorization": f"Bearer {_TOKEN}"})


def _metrics(facts, text):
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            facts.add(f"metric {sample.name}", family.type)
            for label, value in sample.labels.items():
                word = f"{label}=" if label in ("vehicle", "le") else f"{label}={value}"
                facts.add(f"metric {sample.name}", word)


def _topic(facts, message):
    *start, _, leaf = message["_topic"].split("/")
    if leaf not in ("telemetry", "ack"):  # those are our own
        subject = "/".join([*start, "+", leaf])
        fields = {name: value for name, value in message.items() if not name.startswith("_")}
        facts.add(f"topic {subject}", f"QoS {message['_qos']}", *shape(fields))
        facts.add(f"topic {subject}", *["retained"] * message["_retained"])


def _recording(facts, folder):
    with min(folder.glob("*.mcap")).open("rb") as file:
        for record in make_reader(file).iter_metadata():
            facts.add(f"recorded metadata {record.name}", *record.metadata)
    for channel, message in records(folder):
        vehicle, content = channel.metadata["vehicle"], channel.metadata["content"]
        topic = channel.topic.replace(f"/{vehicle}/", "/+/")
        facts.add(f"recorded {content}", f"on {topic}", *shape(message))
        if content == "drive":
            facts.add("recorded drive", f"event={message['event']}")
