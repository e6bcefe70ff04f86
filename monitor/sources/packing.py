"""Samples as plain data for another process. A model unpickles more slowly than JSON is parsed."""

from typing import Any, TypeVar

from pydantic import BaseModel

from monitor.telemetry import Sample, TrafficObject

_Model = TypeVar("_Model", bound=BaseModel)
_UNKNOWN = dict.fromkeys(Sample.model_fields)
_new, _set = object.__new__, object.__setattr__


def packed(sample: Sample) -> dict[str, Any]:
    fields = {name: it for name, it in sample.__dict__.items() if it is not None}
    if "objects" in fields:
        fields["objects"] = [it.__dict__ for it in fields["objects"]]
    return fields


def unpacked(fields: dict[str, Any]) -> Sample:
    """It takes `fields` over."""
    if "objects" in fields:
        fields["objects"] = [_model(TrafficObject, it) for it in fields["objects"]]
    return _model(Sample, _UNKNOWN | fields)


def _model(kind: type[_Model], fields: dict[str, Any]) -> _Model:
    """What `model_construct` comes to. No field counts as set, which only dumps ask about."""
    model = _new(kind)
    _set(model, "__dict__", fields)
    _set(model, "__pydantic_fields_set__", set())
    _set(model, "__pydantic_extra__", None)
    _set(model, "__pydantic_private__", None)
    return model
