"""Samples as plain data for another process. A model unpickles more slowly than JSON is parsed."""

from typing import Any, TypeVar

from pydantic import BaseModel

from monitor.telemetry import Sample, TrafficObject

_Model = TypeVar("_Model", bound=BaseModel)
_UNKNOWN = dict.fromkeys(Sample.model_fields)
_STATE = ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
_set_fields, _set_given, _set_extra, _set_private = (vars(BaseModel)[it].__set__ for it in _STATE)
_NONE_GIVEN: set[str] = set()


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
    model = object.__new__(kind)
    _set_fields(model, fields)
    _set_given(model, _NONE_GIVEN)
    _set_extra(model, None)
    _set_private(model, None)
    return model
