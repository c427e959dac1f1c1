"""Confidence bounds for system reliability, and simulation campaigns that check them.

The names in `__all__` are the public API. Each is imported on first use, which keeps the command
line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "InputError": "relcamp_core.errors",
    "RelcampError": "relcamp_core.errors",
}

__all__ = ["InputError", "RelcampError"]

if TYPE_CHECKING:
    from relcamp_core.errors import InputError, RelcampError
else:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'relcamp' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__():
        return __all__
