"""What a shell script sees: commands, flags, settings, schemas and tables."""

import base64
import csv
import json
import os
import re
import tomllib
from typing import Literal, get_args, get_origin, get_type_hints

import typer.main
import yaml
from typer.testing import CliRunner

from monitor.cli import app
from tests.released.drives import DRIVES
from tests.released.facts import Facts, in_order, leaves, shape, spelt
from tests.released.library import setting_names
from tests.support.processes import json_lines, write_jsonl
from tests.support.tools import ROOT

_ADDRESSES = ("host", "port", "http_host", "http_port", "prefix")


def run(*args, env=None):
    """The command in this process, which is quick. It must succeed."""
    unset = {name: None for name in os.environ if name.startswith("HPRS_")}
    result = CliRunner().invoke(
        app, [str(it) for it in args], env=unset | (env or {}), catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    return result


def values(toml):
    return dict(leaves(tomllib.loads(toml), lists=False))


def commands():
    facts = Facts()
    _command(facts, "hprs", typer.main.get_command(app))
    return facts


def _command(facts, path, command):
    facts.add(path, *command.context_settings.get("help_option_names", ()))
    facts.add(f"{path} needs")
    arguments = [it for it in command.params if it.param_type_name == "argument"]
    for it in command.params:
        names = [f"argument {arguments.index(it) + 1}"] if it in arguments else it.opts
        for name in [*names, *it.secondary_opts]:
            facts.add(f"{path} {name}", *_traits(it, get_type_hints(command.callback)[it.name]))
        facts.add(f"{path} needs", *names[: it.required])
    for name, below in getattr(command, "commands", {}).items():
        _command(facts, f"{path} {name}", below)


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for it in get_args(annotation) for choice in _choices(it)]


def _traits(parameter, annotation):
    if getattr(parameter, "is_flag", False):
        return ["switch"]
    traits = ["value", *(f"takes {it}" for it in _choices(annotation))]
    if parameter.multiple or parameter.nargs == -1:
        traits.append("many")
    if parameter.default is not None:
        traits.append(f"default {spelt(parameter.default)}")
    if parameter.envvar:
        traits.append(f"${parameter.envvar}")
    return traits


def settings():
    facts, defaults = Facts(), values(run("settings").stdout)
    for name in setting_names():
        section, _, key = name.rpartition(".")
        facts.add(f"[{section}]", key)
    facts.add("defaults", *(f"{name}={defaults.get(name)}" for name in _ADDRESSES))
    return facts


def schemas():
    facts, bus = Facts(), json.loads(run("schema").stdout)
    for name, channel in bus["channels"].items():
        facts.add("addresses", channel["address"])
        schema = json.loads(run("schema", name).stdout)
        sample = schema["oneOf"][0] if "oneOf" in schema else schema
        _fields(facts, name, sample)
        if name in ("telemetry", "ack"):
            facts.add(f"{name} needs", *sample["required"])
    return facts


def _fields(facts, path, schema):
    types = schema.get("type", [])
    facts.add(path, *([types] if isinstance(types, str) else types))
    words = schema.get("enum", [schema["const"]] if "const" in schema else [])
    facts.add(path, *(f"={it}" for it in words))
    for choice in schema.get("anyOf", ()):
        _fields(facts, path, choice)
    for name, field in schema.get("properties", {}).items():
        _fields(facts, f"{path}.{name}", field)
    if "items" in schema:
        _fields(facts, f"{path}[]", schema["items"])


def tables(folder):
    facts, env = Facts(), {"HPRS_BRAKE_AHEAD__ENABLED": "true"}
    logs = [write_jsonl(folder / f"{name}.jsonl", drive) for name, drive in DRIVES.items()]

    def columns(subject, text):
        facts.add(subject, *in_order(next(csv.reader(text.splitlines()))))

    for command in ("score", "score --alerts"):
        columns(f"{command} --format csv", run(*command.split(), "--format", "csv", *logs).stdout)
        for message in json_lines(run(*command.split(), *logs, env=env).stdout):
            facts.add(f"{command}: {message.get('kind', 'state')}", *shape(message))
    page, modes = folder / "report.html", folder / "modes.csv"
    run("report", *logs, "-o", page, "--csv", modes, env=env)
    columns("report --csv", modes.read_text(encoding="utf-8-sig"))
    link = r'download="([^"]+)" href="data:text/csv;base64,([^"]+)"'
    for name, data in re.findall(link, page.read_text(encoding="utf-8")):
        columns(f"report's {name}", base64.b64decode(data).decode("utf-8-sig"))
    return facts


def rules():
    facts, text = Facts(), (ROOT / "config/prometheus/rules.yml").read_text(encoding="utf-8")
    for group in yaml.safe_load(text)["groups"]:
        for rule in group["rules"]:
            labels = rule.get("labels", {})
            facts.add(rule.get("alert") or rule["record"], *(f"{k}={v}" for k, v in labels.items()))
    return facts
