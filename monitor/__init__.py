"""Driver monitoring with the human performance reliability score.

The names in `__all__` are the library's public interface. Submodules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor.alerts.messages import Alert, State
    from monitor.api import Monitor, Update
    from monitor.arrays import score_arrays
    from monitor.errors import InputError
    from monitor.measures.api import measure
    from monitor.settings import Settings
    from monitor.telemetry import Sample

__all__ = [
    "Alert",
    "InputError",
    "Monitor",
    "Sample",
    "Settings",
    "State",
    "Update",
    "measure",
    "score_arrays",
]

# Imported on first use, so that `hprs --help` does not wait for pydantic.
_HOMES = {
    "Alert": "alerts.messages",
    "InputError": "errors",
    "Monitor": "api",
    "Sample": "telemetry",
    "Settings": "settings",
    "State": "alerts.messages",
    "Update": "api",
    "measure": "measures.api",
    "score_arrays": "arrays",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'monitor' has no attribute {name!r}")
        return getattr(importlib.import_module(f"monitor.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
