"""The settings written out as TOML, with each one's description as its comment."""

import inspect
import json
import textwrap
from collections.abc import Iterator

from pydantic import BaseModel, SecretStr

_HEADER = """\
# Settings of hprs-monitor, as `hprs settings` prints them. Pass a file with --config.
# Keep only what you change. HPRS_* variables and flags override it.
"""


def as_toml(settings: BaseModel) -> str:
    return _HEADER + "\n" + "\n".join(_section(settings, "")) + "\n"


def _section(section: BaseModel, path: str) -> Iterator[str]:
    if path:
        yield ""
        yield from _comment(inspect.getdoc(section))
        yield f"[{path}]"
    fields = type(section).model_fields
    shown = section.model_dump(mode="json", include={"broker"})  # less its secrets
    for name, value in section:
        if not isinstance(value, BaseModel):
            yield from _comment(fields[name].description)
            hidden = value is None or isinstance(value, SecretStr)
            yield f"# {name} =" if hidden else f"{name} = {_value(shown.get(name, value))}"
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from _section(value, f"{path}.{name}" if path else name)


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(
        " ".join((text or "").split()), 100, initial_indent="# ", subsequent_indent="# "
    )


def _value(value: object) -> str:
    return json.dumps(value, default=str, ensure_ascii=False)
