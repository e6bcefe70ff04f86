import itertools
import subprocess
import sys
import time

import pytest

from monitor import Sample, Settings
from monitor.bridges.replay import schedule
from tests.support.drives import calm, essence, overwhelmed, samples
from tests.support.processes import HPRS, environment, hprs, json_lines, write_jsonl
from tests.support.tools import free_port, real_data, wait_until


def due_times(story, **options):
    rows = [(vehicle, Sample(t=t, speed=1)) for vehicle, t in story]
    with schedule(rows, Settings(), **{"speed": 1, "shared_clock": False} | options) as plan:
        return [(vehicle, pytest.approx(due)) for due, vehicle, _ in plan]


def test_vehicles_run_side_by_side_at_the_pace_of_their_own_clocks():
    story = [("a", 100), ("a", 101), ("a", 102), ("b", 7), ("b", 8.5)]
    assert due_times(story, speed=2) == [("a", 0), ("b", 0), ("a", 0.5), ("b", 0.75), ("a", 1)]
    assert due_times(story, shared_clock=True)[1:3] == [("b", 8.5), ("a", 100)]


def test_late_samples_and_jumps_keep_their_order_and_cost_no_long_wait():
    story = [("a", t) for t in (5, 4.5, 6, 9000, 0, 1)]
    assert [due for _, due in due_times(story)] == [0, 0, 1, 3, 3, 4]


def test_without_a_broker_it_says_what_to_do(tmp_path):
    log = write_jsonl(tmp_path / "a.jsonl", samples(calm(1)))
    result = hprs("replay", log, "--broker", f"127.0.0.1:{free_port()}")
    assert result.returncode == 2
    assert "start `hprs serve`" in result.stderr


PATIENT = {
    "HPRS_LIMITS__MAX_WAIT": "600",
    "HPRS_LIMITS__INBOX_BYTES": str(2**28),
    "HPRS_DRIVES__SILENCE": "600",
    "HPRS_ALERTS__TTL": "600",
    "HPRS_MQTT__KEEPALIVE": "600",
    "HPRS_MQTT__CONNECT_TIMEOUT": "60",
}
"""A file has no wall clock. On a busy machine the service would rightly shed samples, end the
drives of a stalled replay, and repeat alerts out of turn before their ttl runs out."""


def assert_replay_matches_offline(lab, broker, file, *, speed, count):
    port = lab.mosquitto().port if broker == "mosquitto" else free_port()
    where = ("--broker", f"127.0.0.1:{port}")
    service = lab.service(*where if broker == "mosquitto" else ("--port", port), env=PATIENT)
    offline = json_lines(hprs("score", file, "--alerts", env=PATIENT).stdout)
    kinds = sorted({alert["kind"] for alert in offline})
    listeners = [lab.subscribe(port, f"hprs/v1/+/{kind}") for kind in kinds]
    assert hprs("replay", file, *where, "--speed", speed, env=PATIENT).returncode == 0

    def all_scored():
        time.sleep(0.2)  # a scrape takes the service's time
        return service.metric("hprs_samples_taken_total") == count

    def live():
        return list(itertools.chain(*(listener.messages for listener in listeners)))

    wait_until(all_scored, timeout=200, explain=lambda: service.output)
    assert service.stop() == 0  # which ends the drives, as the end of the file does
    wait_until(lambda: len(live()) >= len(offline), explain=lambda: service.output)
    assert essence(live()) == essence(offline)
    assert offline


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
def test_a_replay_raises_what_score_does(lab, broker):
    one = samples(calm(2, vehicle="a"), overwhelmed(3, vehicle="a"), calm(5, vehicle="a"))
    two = samples(overwhelmed(2, vehicle="b"), start=500) + samples(overwhelmed(2, vehicle="b"))
    file = write_jsonl(lab.folder / "two.jsonl", one + two)
    assert_replay_matches_offline(lab, broker, file, speed=10, count=len(one + two))


@pytest.mark.timeout(400)
def test_the_real_drives_raise_the_same_alerts_through_mosquitto(lab):
    file = real_data("100car/drives.jsonl.gz")
    assert_replay_matches_offline(lab, "mosquitto", file, speed=0, count=168_380)


@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in kB only on Linux")
def test_every_real_sample_gets_a_state_in_little_memory():
    # A child's peak starts from its parent's size, so a small process stands in between.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", measure, *HPRS, "score", real_data("100car/drives.jsonl.gz")]
    result = subprocess.run(command, env=environment(), capture_output=True, check=True)
    *states, peak_kb = result.stdout.splitlines()
    assert len(states) == 168_380
    assert int(peak_kb) < 200_000
