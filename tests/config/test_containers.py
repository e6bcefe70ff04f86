"""The container files, as far as they can be checked without a Docker engine."""

import getpass
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml

from monitor import Settings
from tests.support.processes import hprs, http_get
from tests.support.tools import ROOT, free_port, listens, tool, wait_until

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
MOSQUITTO = (ROOT / "config/mosquitto/mosquitto.conf").read_text()
STEPS = re.findall(r"^([A-Z]+) (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.M)
FINAL = dict(STEPS)  # the last of each instruction
IMAGE_ENV = dict(pair.split("=") for pair in shlex.split(FINAL["ENV"]))


def source_of(service, path):
    """The file of ours that a container sees at `path`."""
    for volume in SERVICES[service]["volumes"]:
        source, target, *_ = volume.split(":")
        if Path(path).is_relative_to(target):
            return ROOT / source / Path(path).relative_to(target)
    raise AssertionError(f"{service} has nothing mounted at {path}")


def yaml_at(service, path):
    return yaml.safe_load(source_of(service, path).read_text())


def address_of(service):
    (port,) = SERVICES[service]["ports"]
    return f"{service}:{port.rpartition(':')[2]}"


@pytest.mark.parametrize(
    "command",
    ["hadolint Dockerfile", "check-jsonschema --builtin-schema compose-spec docker-compose.yml"],
)
def test_the_linters_agree(command):
    program, *arguments = command.split()
    subprocess.run([tool(program), *arguments], cwd=ROOT, check=True)


def test_images_are_pinned_ports_are_on_loopback_and_mounts_exist():
    images = [it["image"] for it in SERVICES.values() if "build" not in it]
    for image in images + [text for step, text in STEPS if step == "FROM"]:
        assert re.search(r":v?\d+\.\d+\.\d+", image)
    for service in SERVICES.values():
        for port in service.get("ports", ()):
            assert re.fullmatch(r"127\.0\.0\.1:\$\{\w+:-(\d+)\}:\1", port)
        for volume in service.get("volumes", ()):
            if volume.startswith("."):
                assert (ROOT / volume.split(":")[0]).exists()
                assert volume.endswith(":ro")
        assert set(service.get("depends_on", ())) <= SERVICES.keys() - {"cars"}
    assert int(FINAL["USER"].split(":")[0]) > 0


@pytest.mark.parametrize("service", ["monitor", "cars"])
def test_the_variables_are_settings_and_name_the_broker(service):
    env = {name: it for name, it in IMAGE_ENV.items() if name.startswith("HPRS_")}
    result = hprs("settings", env=env | SERVICES[service]["environment"])
    assert (result.returncode, result.stderr) == (0, "")
    assert f'broker = "mqtt://{address_of("mosquitto")}"' in result.stdout
    assert 'http_host = "0.0.0.0"' in result.stdout


def test_each_part_finds_the_next():
    mosquitto = source_of("mosquitto", "/mosquitto/config/mosquitto.conf").read_text()
    options = dict(re.findall(r"^(\w+) (.*)", mosquitto, re.M))
    assert address_of("mosquitto") == f"mosquitto:{options['listener']}"
    assert int(options["max_packet_size"]) > Settings().limits.message_bytes

    prometheus = yaml_at("prometheus", "/etc/prometheus/prometheus.yml")
    (job,) = prometheus["scrape_configs"]
    assert job["static_configs"] == [{"targets": [address_of("monitor")]}]
    assert address_of("monitor") == f"monitor:{FINAL['EXPOSE']}"
    assert FINAL["EXPOSE"] == IMAGE_ENV["HPRS_HTTP_PORT"]
    assert all(yaml_at("prometheus", f"/etc/prometheus/{it}") for it in prometheus["rule_files"])

    provisioning = "/etc/grafana/provisioning"
    (source,) = yaml_at("grafana", f"{provisioning}/datasources/prometheus.yml")["datasources"]
    assert urlsplit(source["url"]).netloc == address_of("prometheus") == "prometheus:9090"
    assert source["jsonData"]["timeInterval"] == prometheus["global"]["scrape_interval"]
    (provider,) = yaml_at("grafana", f"{provisioning}/dashboards/hprs.yml")["providers"]
    boards = list(source_of("grafana", provider["options"]["path"]).glob("*.json"))
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert source_of("grafana", home) in boards
    text = "".join(it.read_text() for it in boards)
    uids = {json.loads(it.read_text())["uid"] for it in boards}
    assert set(re.findall(r'"uid": "(.*)"', text)) - uids == {source["uid"]}
    assert set(re.findall(r'"/d/([\w-]+)', text)) == {"hprs-driver"} < uids
    assert address_of("grafana") == "grafana:3000"


def build(folder):
    """Follow the Dockerfile's first stage, with its paths moved into `folder`."""
    work, venv = folder / "src", folder / "opt"
    work.mkdir()
    let_in = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M)
    built, installed = FINAL["COPY"].split()[1:]
    assert built == installed  # a virtual environment cannot be moved
    assert IMAGE_ENV["PATH"].startswith(f"{installed}/bin:")
    for step, text in STEPS:
        if step == "COPY" and not text.startswith("--from"):
            *sources, target = text.split()
            for source in sources:
                assert source in let_in
                copy = shutil.copytree if (ROOT / source).is_dir() else shutil.copy
                copy(ROOT / source, work / target)
        elif step == "RUN":
            script = text.replace(installed, str(venv)).replace("python ", f"{sys.executable} ")
            env = os.environ | {"PYTHONPATH": "", "PIP_COMPILE": "0"}  # compiling is slow
            subprocess.run(script, shell=True, cwd=work, env=env, check=True)
    shutil.rmtree(work)
    return venv / "bin"


@pytest.mark.timeout(400)
def test_the_images_steps_commands_and_health_check_work_in_a_clean_environment(lab, monkeypatch):
    programs = build(lab.folder)
    monkeypatch.chdir(lab.folder)
    mqtt_port, http_port = free_port(), free_port()
    here = {
        "PYTHONPATH": "",
        "HPRS_BROKER": f"mqtt://127.0.0.1:{mqtt_port}",
        "HPRS_HTTP_HOST": "127.0.0.1",
        "HPRS_HTTP_PORT": str(http_port),
    }

    def start(service):
        program, *arguments = json.loads(FINAL["ENTRYPOINT"])
        arguments += SERVICES[service].get("command", json.loads(FINAL["CMD"]))
        env = IMAGE_ENV | SERVICES[service]["environment"] | here
        return lab.start(programs / program, *arguments, env=env)

    def healthy():
        program, *arguments = json.loads(FINAL["HEALTHCHECK"].partition("CMD")[2])
        return lab.start(programs / program, *arguments, env=here).wait() == 0

    monitor = start("monitor")
    wait_until(lambda: listens(http_port), explain=lambda: monitor.output)
    assert not healthy()
    config = lab.folder / "mosquitto.conf"
    on_loopback = f"user {getpass.getuser()}\nlistener {mqtt_port} 127.0.0.1"
    config.write_text(re.sub(r"^listener .*", on_loopback, MOSQUITTO, flags=re.M))
    lab.start(tool("mosquitto"), "-c", config)
    wait_until(healthy, explain=lambda: monitor.output)

    start("cars")
    url, as_prometheus = f"http://127.0.0.1:{http_port}", {"Host": address_of("monitor")}
    wait_until(lambda: 'vehicle="cruiser"' in http_get(url + "/metrics", as_prometheus)[1])
    for file in (ROOT / "monitor/web/page").iterdir():
        path = "/" if file.name == "index.html" else f"/page/{file.name}"
        assert http_get(url + path) == (200, file.read_text())
    assert monitor.stop() == 0
