"""What all sections of the settings share."""

import ast
import inspect
import itertools
import sys
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, model_validator

Seconds = Annotated[float, Field(ge=0, le=86_400)]
PositiveSeconds = Annotated[float, Field(ge=0.001, le=86_400)]


class Section(BaseModel):
    """Settings that are frozen and refuse unknown names.

    The docstring under a field is its entry in `hprs settings` and config/monitor.toml.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,  # until the fields have their descriptions
        hide_input_in_errors=True,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """pydantic's `use_attribute_docstrings` does the same, but slows every command's start."""
        docstrings = _docstrings(cls.__module__).get(cls.__name__, {})
        for name, field in cls.model_fields.items():
            field.description = docstrings.get(name, field.description)

    @model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        """A word from a fixed choice ignores letter case. Names, paths and passwords do not."""
        if not isinstance(given, Mapping):
            return given
        fields = cls.model_fields
        return {
            name: _spelt(value, _words(fields[name].annotation)) if name in fields else value
            for name, value in given.items()
        }


@cache
def _docstrings(module: str) -> dict[str, dict[str, str]]:
    """Those under the fields of a module, by class and field. Empty if it has no source."""
    try:
        body = ast.parse(inspect.getsource(sys.modules[module])).body
    except (KeyError, OSError, TypeError):
        return {}
    found: dict[str, dict[str, str]] = {}
    for section in (it for it in body if isinstance(it, ast.ClassDef)):
        for pair in itertools.pairwise(section.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found.setdefault(section.name, {})[name] = inspect.cleandoc(text)
    return found


def _words(kind: Any) -> dict[str, str]:
    if get_origin(kind) is Literal:
        return {word.casefold(): word for word in get_args(kind) if isinstance(word, str)}
    return {key: word for part in get_args(kind) for key, word in _words(part).items()}


def _spelt(value: Any, words: dict[str, str]) -> Any:
    if words and isinstance(value, list | tuple):
        return [_spelt(item, words) for item in value]
    return words.get(value.strip().casefold(), value) if isinstance(value, str) else value
