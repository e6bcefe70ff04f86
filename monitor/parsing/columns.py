"""Samples from columns of values, by the rules of `parse_sample`, which words any problem."""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import repeat, starmap
from operator import length_hint
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import SchemaValidator, core_schema

from monitor.parsing.samples import is_whole, parse_sample
from monitor.parsing.tidying import ABSENT, NUMBER_FIELDS, tidy_value
from monitor.parsing.validators import FIELD_SCHEMAS, OBJECT_SCHEMAS
from monitor.settings.service import Limits
from monitor.telemetry import PlainObject, PlainSample

_Plain = TypeVar("_Plain", PlainSample, PlainObject)
_INVALID: Any = object()
_NEVER_TIDIED = NUMBER_FIELDS | {"objects", "gap", "rel_speed", "lateral"}
"""If a value of these fields is valid as it is, tidying would not change it."""


def parse_columns(
    columns: Mapping[str, Sequence[Any]], constants: Mapping[str, Any], limits: Limits
) -> list[PlainSample | None]:
    """A sample for each row, or None for a row with a problem. A constant fills what is ABSENT."""
    base = parse_sample({"t": 0, "speed": 0, **constants}, limits).sample
    defaults = {name: getattr(base, name) for name in FIELD_SCHEMAS}
    defaults |= {name: _INVALID for name in ("t", "speed") if name not in constants}
    samples = _made(PlainSample, columns, defaults)
    most_objects = max(map(length_hint, columns.get("objects", ())), default=0)
    if "lane" in columns or "lanes" in columns or most_objects > limits.objects:
        samples = [it if it and is_whole(it, limits) else None for it in samples]
    return samples


def parse_object_columns(columns: Mapping[str, Sequence[Any]]) -> list[PlainObject | None]:
    """Likewise an object for each row. Whether it has a place is checked with its sample."""
    defaults = dict.fromkeys(OBJECT_SCHEMAS) | {"gap": _INVALID, "rel_speed": _INVALID}
    return _made(PlainObject, columns, defaults)


def _made(
    kind: type[_Plain], columns: Mapping[str, Sequence[Any]], defaults: Mapping[str, Any]
) -> list[_Plain | None]:
    count, faulty = len(next(iter(columns.values()))), set[int]()
    valid: dict[str, Iterable[Any]] = {name: repeat(it, count) for name, it in defaults.items()}
    for name, default in defaults.items():
        if name in columns:
            valid[name], invalid_rows = validated_column(name, columns[name], default)
            faulty.update(invalid_rows)
        elif default is _INVALID:
            faulty.update(range(count))
    made: list[_Plain | None] = list(starmap(kind, zip(*valid.values(), strict=True)))
    for row in faulty:
        made[row] = None
    return made


def validated_column(name: str, values: Sequence[Any], default: Any) -> tuple[list[Any], list[int]]:
    """The values as a sample has them, and the rows of those that are invalid."""
    validate_one, validate_all = _validators(name)
    if name in _NEVER_TIDIED:
        with contextlib.suppress(ValidationError):
            return validate_all(values), []
        with contextlib.suppress(ValidationError):
            valid = iter(validate_all([it for it in values if it is not ABSENT]))
            filled = [default if it is ABSENT else next(valid) for it in values]
            return filled, [row for row, it in enumerate(filled) if it is _INVALID]

    def validated(value: Any) -> Any:
        try:
            return default if value is ABSENT else validate_one(tidy_value(name, value))
        except ValidationError:
            return _INVALID

    # Each value is validated once. Counts are told apart by value. All else goes by identity, since
    # equal cells give the very same object, and that need not be hashable.
    by_value = name not in _NEVER_TIDIED and set(map(type, values)) == {float}
    keys = values if by_value else list(map(id, values))
    known = {key: validated(it) for key, it in dict(zip(keys, values, strict=True)).items()}
    invalid = {key for key, it in known.items() if it is _INVALID}
    rows = [row for row, key in enumerate(keys) if key in invalid] if invalid else []
    return list(map(known.__getitem__, keys)), rows


@cache
def _validators(name: str) -> tuple[Callable[[Any], Any], Callable[[Any], list[Any]]]:
    one = (FIELD_SCHEMAS | OBJECT_SCHEMAS)[name]
    many = core_schema.list_schema(one, fail_fast=True)
    return SchemaValidator(one).validate_python, SchemaValidator(many).validate_python
