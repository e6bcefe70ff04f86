"""What all sections of the settings share."""

from collections.abc import Mapping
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
        use_attribute_docstrings=True,
        defer_build=True,  # a section is mostly validated as part of the whole
        hide_input_in_errors=True,
    )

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


def _words(kind: Any) -> dict[str, str]:
    if get_origin(kind) is Literal:
        return {word.casefold(): word for word in get_args(kind) if isinstance(word, str)}
    return {key: word for part in get_args(kind) for key, word in _words(part).items()}


def _spelt(value: Any, words: dict[str, str]) -> Any:
    if words and isinstance(value, list | tuple):
        return [_spelt(item, words) for item in value]
    return words.get(value.strip().casefold(), value) if isinstance(value, str) else value
