"""Confidence bounds for system reliability, and simulation campaigns that check them.

The names in `__all__` are the public API. Each is imported on first use, which keeps the command
line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_NAMES = {
    "relcamp.analyses.audit": ("audit",),
    "relcamp.analyses.availability": ("availability",),
    "relcamp.analyses.bound": ("bound",),
    "relcamp.analyses.calibrate": ("calibrate",),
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
    "relcamp.analyses.lifetime": ("lifetime",),
    "relcamp.analyses.lifetime_theory": ("lifetime_bias", "parallel_bias", "series_bias"),
    "relcamp.analyses.plan": ("plan",),
    "relcamp.analyses.priors": ("fit_prior", "perfect_results"),
    "relcamp.analyses.reports": ("plot", "write_report"),
    "relcamp.analyses.resample": (
        "Calculation",
        "resample",
        "resample_damage",
        "resample_renewal",
        "resampling_coverage",
        "resampling_variance",
    ),
    "relcamp.analyses.results": ("Results",),
    "relcamp.campaign.bundled": ("examples",),
    "relcamp.data": ("ReadOptions",),
    "relcamp.store": ("Status",),
    "relcamp_core.errors": ("InputError", "NoAnswerError", "RelcampError"),
    "relcamp_core.system": ("System", "parse_system"),
    "relcamp_worker.studies.study": ("Parameters", "Stream", "Study"),
}

__all__ = [
    "Calculation",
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
    "audit",
    "availability",
    "bound",
    "calibrate",
    "cancel",
    "delete",
    "dry_run",
    "examples",
    "fit_prior",
    "lifetime",
    "lifetime_bias",
    "list_campaigns",
    "parallel_bias",
    "parse_system",
    "perfect_results",
    "plan",
    "plot",
    "resample",
    "resample_damage",
    "resample_renewal",
    "resampling_coverage",
    "resampling_variance",
    "results",
    "retry",
    "run",
    "series_bias",
    "status",
    "submit",
    "write_report",
]

if TYPE_CHECKING:
    from relcamp.analyses.audit import audit
    from relcamp.analyses.availability import availability
    from relcamp.analyses.bound import bound
    from relcamp.analyses.calibrate import calibrate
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
    from relcamp.analyses.lifetime import lifetime
    from relcamp.analyses.lifetime_theory import lifetime_bias, parallel_bias, series_bias
    from relcamp.analyses.plan import plan
    from relcamp.analyses.priors import fit_prior, perfect_results
    from relcamp.analyses.reports import plot, write_report
    from relcamp.analyses.resample import (
        Calculation,
        resample,
        resample_damage,
        resample_renewal,
        resampling_coverage,
        resampling_variance,
    )
    from relcamp.analyses.results import Results
    from relcamp.campaign.bundled import examples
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
