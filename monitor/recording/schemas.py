"""JSON Schemas as viewers read them: nothing referred to, and one plain type for each field.

Lichtblick refuses a whole channel for a field without `type`, an object without `properties` or
an array without `items`. It does not hold messages to the schema.
"""

import json
from typing import Any

from pydantic import TypeAdapter

Schema = dict[str, Any]

_WIDEST_FIRST = ("object", "array", "number", "integer", "string", "boolean")


def flat_schema(model: type) -> bytes:
    schema = TypeAdapter(model).json_schema()
    return json.dumps(_flat(schema, schema.get("$defs", {}))).encode()


def _flat(schema: Schema, named: dict[str, Schema]) -> Schema:
    flat: Schema = {key: schema[key] for key in ("type", "description", "enum") if key in schema}
    if "$ref" in schema:
        return _flat(named[schema["$ref"].rpartition("/")[2]], named) | flat
    if "anyOf" in schema:
        return _one_of([_flat(it, named) for it in schema["anyOf"]]) | flat
    if flat["type"] == "array":
        items = schema.get("prefixItems") or [schema["items"]]
        flat["items"] = _one_of([_flat(it, named) for it in items])
    elif flat["type"] == "object":
        keys = _flat({"type": "string"} | schema.get("propertyNames", {}), named).get("enum", ())
        fields: Schema = dict.fromkeys(keys, schema.get("additionalProperties"))
        fields |= schema.get("properties", {})
        flat["properties"] = {name: _flat(field, named) for name, field in fields.items()}
        if "required" in schema:
            flat["required"] = schema["required"]
    return flat


def _one_of(choices: list[Schema]) -> Schema:
    """The choice that a plot can use. `x-also` names the other types that a value may have."""
    chosen = min(
        (it for it in choices if it["type"] != "null"),
        key=lambda it: _WIDEST_FIRST.index(it["type"]),
    )
    others = {it["type"] for it in choices} - {chosen["type"], "integer"}
    return chosen | {"x-also": sorted(others)} if others else chosen
