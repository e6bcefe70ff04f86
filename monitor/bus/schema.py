"""The bus described for machines: a JSON Schema for each message, and AsyncAPI 3 for the whole."""

import json
from importlib.metadata import version
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Alert, State
from monitor.parsing import SIGNALS, VISIBILITY_WORDS, Problem
from monitor.settings import Settings
from monitor.telemetry import VEHICLE_ID, Sample

Json = dict[str, Any]


class Ack(BaseModel):
    """An actuator confirms the alert with this id."""

    id: str


class Status(BaseModel):
    """Retained. "offline" is sent on exit, and is the last will."""

    status: Literal["online", "offline"]


class Channel(NamedTuple):
    model: type[BaseModel]
    action: Literal["receive", "send"]
    qos: int
    summary: str


CHANNELS: dict[str, Channel] = {
    "telemetry": Channel(Sample, "receive", 0, "A sample, or an array of samples, at any QoS."),
    "signals": Channel(Sample, "receive", 0, "A second sender's fields, for the next samples."),
    "ack": Channel(Ack, "receive", 1, "An actuator confirms an alert."),
    "state": Channel(State, "send", 0, "The score, at each change of mode and at intervals."),
    **{str(name): Channel(kind.model, "send", 1, kind.summary) for name, kind in KINDS.items()},
    "errors": Channel(Problem, "send", 0, "What was wrong with the input; at most one a second."),
    "status": Channel(Status, "send", 1, "Whether an instance of the service is online."),
}


def json_schema(name: str, settings: Settings) -> Json:
    """A schema without references, in the draft that AsyncAPI builds on."""
    model, action, _, summary = CHANNELS[name]
    schema = model.model_json_schema()
    schema = _inlined(schema, schema.pop("$defs", {}))
    fields = schema["properties"]
    if action == "send":
        schema["required"] = list(fields)
    if issubclass(model, Alert):
        fields["kind"] = {"const": name}
        fields["sent_at"] = {"type": "number", "description": "Unix seconds."}
    if model is Sample:
        schema = _telemetry(schema, settings)
    if name == "signals":
        known = {key: it for key, it in fields.items() if key in SIGNALS}
        schema = {"type": "object", "properties": known, "additionalProperties": False}
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": name}
    return header | schema | {"title": name, "description": summary}


def _telemetry(sample: Json, settings: Settings) -> Json:
    """Adds what the parser checks or accepts beyond the model."""
    fields = sample["properties"]
    iso_time = {"type": "string", "description": "An ISO 8601 time; UTC if it names no zone."}
    fields["t"] = {"anyOf": [fields["t"], iso_time]}
    fields["visibility"]["anyOf"][0]["enum"] += VISIBILITY_WORDS
    objects = fields["objects"]["anyOf"][0]
    objects["maxItems"] = settings.limits.objects
    objects["items"]["anyOf"] = [
        {"required": [name], "properties": {name: {"type": "number"}}}
        for name in ("lane_offset", "lateral")
    ]
    many = {"type": "array", "items": sample, "maxItems": settings.limits.samples}
    return {"oneOf": [sample, many]}


def _inlined(node: Any, definitions: Json) -> Any:
    """Also without pydantic's titles, which repeat the names, and defaults, which for ttc lie."""
    if isinstance(node, list):
        return [_inlined(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        return _inlined(definitions[node["$ref"].rpartition("/")[2]], definitions)
    return {k: _inlined(v, definitions) for k, v in node.items() if k not in ("title", "default")}


def asyncapi(settings: Settings) -> Json:
    channels, operations = {}, {}
    for name, channel in CHANNELS.items():
        level, who = (
            ("_service/{instance}", "instance") if name == "status" else ("{vehicle}", "vehicle")
        )
        payload = json_schema(name, settings)
        del payload["$schema"]
        channels[name] = {
            "address": f"{settings.prefix}/{level}/{name}",
            "parameters": {who: {"description": f"Matches {VEHICLE_ID.pattern}"}},
            "messages": {name: {"payload": payload}},
        }
        operations[f"{channel.action}_{name}"] = {
            "action": channel.action,
            "summary": channel.summary,
            "channel": {"$ref": f"#/channels/{name}"},
            "bindings": {
                "mqtt": {"qos": channel.qos, "retain": name == "status", "bindingVersion": "0.2.0"}
            },
        }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "hprs-monitor",
            "version": version("hprs-monitor"),
            "description": "Driver monitoring over MQTT, as the service sends and receives it.",
            "license": {"name": "MIT"},
        },
        "defaultContentType": "application/json",
        "servers": {
            "local": {"host": "127.0.0.1:1883", "protocol": "mqtt", "protocolVersion": "3.1.1"}
        },
        "channels": channels,
        "operations": operations,
    }


def documents(settings: Settings) -> dict[str, str]:
    """The text of each document, by name."""
    every = {"asyncapi": asyncapi(settings)} | {
        name: json_schema(name, settings) for name in CHANNELS
    }
    return {name: json.dumps(it, indent=2, ensure_ascii=False) + "\n" for name, it in every.items()}
