"""The shipped Prometheus and Grafana files, against a real Prometheus."""

import json
import math
import re
import shutil
import subprocess
import sys
import time
from urllib.parse import urlencode

import pytest
import yaml

from tests.support.drives import calm, samples
from tests.support.processes import HPRS, environment, http_get
from tests.support.tools import ROOT, free_port, tool, wait_until
from tests.support.web import about_to_crash, braking_before

PROMETHEUS, GRAFANA = ROOT / "config/prometheus", ROOT / "config/grafana"
RULES = yaml.safe_load((PROMETHEUS / "rules.yml").read_text())["groups"][0]["rules"]


def dashboards(folder=GRAFANA / "dashboards"):
    return {path.name: json.loads(path.read_text()) for path in folder.glob("*.json")}


def generate(folder, *flags):
    command = [sys.executable, GRAFANA / "generate.py", "--out", folder, *flags]
    subprocess.run(command, env=environment(), check=True)
    return dashboards(folder)


def test_the_committed_dashboards_are_current(tmp_path):
    assert generate(tmp_path) == dashboards(), "run `make generated`"


@pytest.mark.parametrize("name", ["fleet.json", "driver.json"])
def test_the_panels_fill_the_grid_and_none_covers_another(name):
    boxes = [panel["gridPos"] for panel in dashboards()[name]["panels"]]
    cells = [(b["y"] + y, b["x"] + x) for b in boxes for y in range(b["h"]) for x in range(b["w"])]
    assert sorted(cells) == [(y, x) for y in range(max(cells)[0] + 1) for x in range(24)]


def test_the_bands_follow_the_settings(tmp_path):
    (tmp_path / "lab.toml").write_text("scoring.strategic_above = 5")
    panels = generate(tmp_path, "--config", tmp_path / "lab.toml")["driver.json"]["panels"]
    (chart,) = [it["fieldConfig"]["defaults"] for it in panels if it["title"] == "HPRS"]
    assert [it["value"] for it in chart["thresholds"]["steps"]] == [None, -5.5, -1.5, 5]


@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules rules.test.yml"])
def test_promtool_agrees(command):
    subprocess.run([tool("promtool"), *command.split()], cwd=PROMETHEUS, check=True)


def test_every_rule_has_a_case_that_fires_and_one_that_does_not():
    tests = yaml.safe_load((PROMETHEUS / "rules.test.yml").read_text())["tests"]
    cases = {(it["alertname"], "exp_alerts" in it) for t in tests for it in t["alert_rule_test"]}
    assert cases == {(rule["alert"], fires) for rule in RULES for fires in (True, False)}


class Prometheus:
    """With the shipped files. Only the target's address differs."""

    def __init__(self, lab, service):
        folder = shutil.copytree(PROMETHEUS, lab.folder / "prometheus")
        config = folder / "prometheus.yml"
        target = f"127.0.0.1:{service.http_port}"
        config.write_text(config.read_text().replace("monitor:9108", target))
        self.address = f"127.0.0.1:{free_port()}"
        lab.start(
            tool("prometheus"),
            f"--config.file={config}",
            f"--storage.tsdb.path={folder / 'data'}",
            f"--web.listen-address={self.address}",
        )

    def ask(self, route, **query):
        status, body = http_get(f"http://{self.address}/api/v1/{route}?{urlencode(query)}")
        assert status not in (400, 422), (query, body)
        return json.loads(body)["data"] if status == 200 else None

    def values(self, target, vehicle="reckless"):
        """The numbers that Grafana would draw for one query of a panel."""
        filled = {"vehicle": vehicle, "__rate_interval": "4s", "__interval": "1s", "__range": "5m"}
        query, now = re.sub(r"\$(\w+)", lambda it: filled[it[1]], target["expr"]), time.time()
        if target.get("instant"):
            data = self.ask("query", query=query)
        else:
            data = self.ask("query_range", query=query, start=now - 300, end=now, step=1)
        series = data["result"] if data else []
        points = [point for it in series for point in it.get("values") or [it["value"]]]
        return {float(value) for _, value in points if math.isfinite(float(value))}


def test_every_query_of_every_panel_returns_data_from_the_demo(lab):
    broker = lab.mosquitto()
    env = {"HPRS_BRAKE_AHEAD__ENABLED": "true", "HPRS_DRIVES__SILENCE": "120"}
    service = lab.service("--broker", broker.url, "--record", lab.folder / "drives", env=env)
    prometheus = Prometheus(lab, service)
    wait_until(lambda: prometheus.values({"expr": 'up{job="hprs"}'}) == {1})
    lab.start(*HPRS, "demo", "--cars-only", "--broker", broker.url, "--speed", 4)
    lab.publish(broker.port, "hprs/v1/extra/telemetry", samples(about_to_crash()))
    lab.publish(broker.port, "hprs/v1/lead/telemetry", samples(braking_before("extra")))
    asleep = samples(calm(4, gaze="away"), calm(0.5, gaze="road"), calm(7, gaze="closed"))
    lab.publish(broker.port, "hprs/v1/sleeper/telemetry", asleep[:2])
    wait_until(lambda: prometheus.values({"expr": "hprs_vehicle_gaze"}))
    lab.publish(broker.port, "hprs/v1/sleeper/telemetry", asleep[2:])

    boards = dashboards()
    panels = {it["title"]: it for board in boards.values() for it in board["panels"]}
    whose = dict.fromkeys(
        ("Driver", "Driver over time", "Gaze", "distraction", "drowsiness"), "sleeper"
    )
    whose |= dict.fromkeys(("hazard", "brake_ahead"), "extra")
    waiting = [
        (it, whose.get(title, "reckless"))
        for title, panel in panels.items()
        for it in panel.get("targets", ())
    ]
    assert all(it["type"] == "row" or it["targets"] for it in panels.values())
    for mark in boards["driver.json"]["annotations"]["list"]:
        waiting.append((mark, whose.get(mark["name"], "reckless")))

    def all_answered():
        waiting[:] = [query for query in waiting if not prometheus.values(*query)]
        return not waiting

    wait_until(all_answered, 90, lambda: [target["expr"] for target, _ in waiting])

    (picker,) = boards["driver.json"]["templating"]["list"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", picker["query"]).groups()
    assert "reckless" in prometheus.ask(f"label/{label}/values", **{"match[]": metric})
    timeline = {it["legendFormat"]: it for it in panels["Conditions"]["targets"]}
    shown = {name: prometheus.values(it, "extra") for name, it in timeline.items()}
    assert (len(shown), shown["ttc"], shown["speed"], shown["lane"]) == (9, {-1}, {0}, {2})
    assert prometheus.values(panels["Mode"]["targets"][0], "extra") == {0}
    (state,), (words,) = (
        panels["Driver"]["targets"],
        panels["Driver"]["fieldConfig"]["defaults"]["mappings"],
    )
    (rank,) = prometheus.values(state, "sleeper")
    assert words["options"][f"{rank:g}"]["text"] == "unresponsive"

    # promtool's cases bring their own series, so only this shows that the rules' names are real.
    needed = {name for rule in RULES for name in re.findall(r"hprs_\w+", rule["expr"])}
    assert needed - set(prometheus.ask("label/__name__/values")) == {"hprs_partition_served"}
