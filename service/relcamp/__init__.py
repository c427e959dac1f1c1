"""Confidence bounds for system reliability, and simulation campaigns that check them.

The names in `__all__` are the public API. Each is imported on first use, which keeps the command
line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_NAMES = {
    "relcamp.analyses.campaigns": (
        "cancel",
        "delete",
        "dry_run",
        "list_campaigns",
        "results",
        "retry",
        "run",
        "status",
        "submit",
    ),
    "relcamp.analyses.results": ("Results",),
    "relcamp.data": ("ReadOptions",),
    "relcamp.store": ("Status",),
    "relcamp_core.errors": ("InputError", "NoAnswerError", "RelcampError"),
    "relcamp_core.system": ("System", "parse_system"),
    "relcamp_worker.studies.study": ("Parameters", "Stream", "Study"),
}

__all__ = [
    "InputError",
    "NoAnswerError",
    "Parameters",
    "ReadOptions",
    "RelcampError",
    "Results",
    "Status",
    "Stream",
    "Study",
    "System",
    "cancel",
    "delete",
    "dry_run",
    "list_campaigns",
    "parse_system",
    "results",
    "retry",
    "run",
    "status",
    "submit",
]

if TYPE_CHECKING:
    from relcamp.analyses.campaigns import (
        cancel,
        delete,
        dry_run,
        list_campaigns,
        results,
        retry,
        run,
        status,
        submit,
    )
    from relcamp.analyses.results import Results
    from relcamp.data import ReadOptions
    from relcamp.store import Status
    from relcamp_core.errors import InputError, NoAnswerError, RelcampError
    from relcamp_core.system import System, parse_system
    from relcamp_worker.studies.study import Parameters, Stream, Study
else:

    def __getattr__(name):
        for module, names in _NAMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'relcamp' has no attribute '{name}'")

    def __dir__():
        return __all__
