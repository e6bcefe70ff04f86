"""The settings that HPRS_* variables give."""

from typing import Any

from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from monitor.settings import Settings


class _FromEnvironment(BaseSettings, Settings):
    model_config = SettingsConfigDict(env_nested_delimiter="__", env_ignore_empty=True)


class _Variables(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """What is not JSON, such as 0,1, is left for the setting itself to read or refuse."""
        try:
            return super().decode_complex_value(field_name, field, value)
        except ValueError:
            return value


def read_variables(prefix: str) -> dict[str, Any]:
    """By section, and not yet validated."""
    return _Variables(_FromEnvironment, env_prefix=prefix)()
