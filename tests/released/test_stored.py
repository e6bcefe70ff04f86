"""What users stored with a release opens whole. Profiles' samples are in interface.json."""

import json
import tomllib
from collections import defaultdict

import pytest

from monitor import Alert, Settings, State
from tests.released.commands import run, values
from tests.released.drives import KINDS
from tests.released.facts import RELEASES, leaves
from tests.released.profiles import catch_up, log_of
from tests.released.service import records
from tests.support.processes import hprs, json_lines

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def stored(release, *contents):
    return [
        message | {"vehicle": channel.metadata["vehicle"]}
        for channel, message in records(release / "recording")
        if channel.metadata["content"] in contents
    ]


def by_vehicle(messages, *fields):
    found = defaultdict(list)
    for message in messages:
        found[message["vehicle"]].append([message[it] for it in fields] or message)
    return found


def lost(before, after):
    kept = list(leaves(after))
    return [it for it in leaves(before) if it not in kept]


@pytest.mark.parametrize("name", ["defaults.toml", "changed.toml"])
def test_a_settings_file_gives_its_values(release, name):
    text = (release / name).read_text(encoding="utf-8")
    printed = values(run("settings", "--config", release / name).stdout)
    assert {it: printed.get(it) for it in values(text)} == values(text)
    in_python = Settings(**tomllib.loads(text)).model_dump(mode="json", warnings=False)
    assert not lost(tomllib.loads(text), in_python)


def test_each_setting_has_its_variable(release):
    wanted = values((release / "changed.toml").read_text(encoding="utf-8"))
    secrets = {"mqtt.password": "a-password", "http.token": "a-test-token"}  # never printed
    env = {
        "HPRS_" + name.replace(".", "__").upper(): it if isinstance(it, str) else json.dumps(it)
        for name, it in (wanted | secrets).items()
    }
    result = run("settings", env=env)
    printed = values(result.stdout)
    assert {it: printed.get(it) for it in wanted} == wanted
    assert "is no setting" not in result.stderr


def test_a_profile_still_serves_its_own_topic(release, lab):
    broker = lab.mosquitto()
    lab.service("--broker", broker.url, "--profile", release / "profiles/simulator.toml")
    heard = lab.subscribe(broker.port)
    lab.publish(broker.port, "sim/car7/ego", json_lines(log_of("simulator").read_text())[0])
    assert heard.expect("car7/state")["t"] == 1.5


def test_a_recording_gives_every_sample_with_every_value(release, lab):
    broker = lab.mosquitto()
    heard = lab.subscribe(broker.port)
    result = hprs("replay", release / "recording", "--broker", broker.url, "--speed", 0)
    assert result.returncode == 0, result.stderr
    catch_up(lab, broker, heard)
    for vehicle, samples in by_vehicle(stored(release, "telemetry")).items():
        for sample, sent in zip(samples, heard.on(f"{vehicle}/telemetry"), strict=True):
            assert not lost(sample, sent | {"vehicle": vehicle})


def test_a_recording_scores_to_its_episodes(release):
    def scored(*flags):
        env = {"HPRS_BRAKE_AHEAD__ENABLED": "true"}
        return json_lines(run("score", "--strict", *flags, release / "recording", env=env).stdout)

    def episodes(alerts):
        """When a collision alert begins and ends is left to its own tests."""
        return {
            (it["vehicle"], it["kind"], it["event"], it["t"])
            if it["kind"] in ("warning", "takeover")
            else (it["vehicle"], it["kind"])
            for it in alerts
            if it["kind"] in KINDS and it["event"] != "repeated"
        }

    assert by_vehicle(scored(), "t") == by_vehicle(stored(release, "telemetry"), "t")
    assert episodes(scored("--alerts")) == episodes(stored(release, *KINDS))


def test_recorded_states_and_alerts_fit_the_library_s_models(release):
    assert {it["kind"] for it in stored(release, *KINDS)} == set(KINDS)
    for model, contents in ((State, ["state"]), (Alert, KINDS)):
        for message in stored(release, *contents):
            read = model.model_validate(message).model_dump(mode="json")
            assert not lost({it: message[it] for it in message if it in read}, read)
