"""Reads the settings: defaults, then the TOML file, then HPRS_* variables, then flags."""

import codecs
import os
import sys
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from monitor.cli.options import SETTINGS_FILE
from monitor.errors import InputError, nearest
from monitor.settings import Settings
from monitor.settings.urls import with_scheme

_PREFIX = "HPRS_"
_MAX_FILE = 1 << 20


def load_settings(config: Path | None, *, serves: bool = False, **flags: Any) -> Settings:
    """Flags are named like their settings, with __ after a section. One that is None is unset.

    A command that `serves` always names a settings file that it leaves unused. The others do so
    only if that file changes something.
    """
    if isinstance(flags.get("broker"), list):
        first, *others = flags["broker"] or [""]
        flags["broker"] = ",".join([first, *map(with_scheme, others)]) or None
    is_unused = config is None and os.path.isfile(SETTINGS_FILE)  # noqa: PTH113
    if is_unused and (serves or not _holds_the_defaults(Path(SETTINGS_FILE))):
        remedy = f"add --config {SETTINGS_FILE} to use it"
        print(f"hprs: {SETTINGS_FILE} in this folder is not used; {remedy}", file=sys.stderr)
    values = _merged(read_toml(config) if config else {}, _environment())
    for name, value in flags.items():
        if value is not None:
            for part in reversed(name.split("__")):
                value = {part: value}
            values = _merged(values, value)
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        faults = dict.fromkeys(map(_describe, error.errors()))
        raise InputError("bad settings: " + "; ".join(faults)) from None


def _holds_the_defaults(path: Path) -> bool:
    try:
        return Settings.model_validate(read_toml(path)) == Settings()
    except (InputError, ValidationError):
        return False


def read_toml(path: Path) -> dict[str, Any]:
    """TOML as editors save it: with or without a byte-order mark, or as UTF-16."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE + 1)
        if len(data) > _MAX_FILE:
            raise InputError(f"{path} has over {_MAX_FILE:,} bytes, too many for settings")
        utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8; save it again as that") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _environment() -> dict[str, Any]:
    if not any(name.upper().startswith(_PREFIX) for name in os.environ):
        return {}
    from monitor.cli.variables import read_variables  # its library is slow to import

    known = [_PREFIX + name.replace(".", "__").upper() for name in _names(Settings)]
    for name in os.environ:
        if name.startswith(_PREFIX) and name.upper() not in (*known, "HPRS_CONFIG"):
            last = name.removeprefix(_PREFIX).upper()
            hint = next((it for it in known if it.endswith(f"__{last}")), nearest(name, known))
            print(f"hprs: {name} is no setting; did you mean {hint}?", file=sys.stderr)
    return read_variables(_PREFIX)


def _merged(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for key, value in above.items():
        both_sections = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merged(merged[key], value) if both_sections else value
    return merged


def _names(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        if isinstance(field.default, BaseModel):
            yield from _names(type(field.default), f"{prefix}{name}.")


def _describe(fault: ErrorDetails) -> str:
    known = list(_names(Settings))
    location: Sequence[object] = fault["loc"]
    name = ".".join(map(str, location))
    if fault["type"] == "extra_forbidden":
        hint = next((it for it in known if it.endswith(f".{location[-1]}")), nearest(name, known))
        return f"{name!r} is unknown (did you mean {hint}?)"
    while name not in known and "." in name:  # pydantic adds the members of a union
        name = name.rpartition(".")[0]
    return f"{name}: {fault['msg'].removeprefix('Value error, ')}"
