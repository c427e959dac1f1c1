"""Every method, by its public name."""

import math
from dataclasses import dataclass

import numpy as np

from relcamp_core.arrays import Floats, Integers
from relcamp_core.pass_fail import buehler, formulas, likelihood, priors, resampling
from relcamp_core.pass_fail.design import Design
from relcamp_core.pass_fail.method import Behaviour, Formula, Marks, Method, behaviour_of
from relcamp_core.pass_fail.outcomes import Outcomes
from relcamp_core.pass_fail.resampling import Resampling, bayes_with

_MAX_LIKELIHOOD_STARTS = 201
# Starts times the size of the compiled system: a few seconds for one bound.
_MAX_LIKELIHOOD_WORK = 5_000_000
_NO_ROOT = "the printed equation has no root for these results"


def _one_type(design: Design) -> str | None:
    return None if len(design.tested) == 1 else "it applies to one component type only"


def _distinct_series(design: Design) -> str | None:
    if design.system.is_series and max(design.system.unit_counts) == 1:
        return None
    return "it applies only to a series with one unit of each type"


def _likelihood_objection(design: Design) -> str | None:
    if design.confidence <= 0.5:
        return "it needs a confidence above 0.5"
    if likelihood.start_count(design) > _MAX_LIKELIHOOD_STARTS:
        return (
            f"it takes at most {_MAX_LIKELIHOOD_STARTS - 1} component types, unless they are all "
            "in series or all in parallel"
        )
    if likelihood.start_count(design) * design.system.circuit.width > _MAX_LIKELIHOOD_WORK:
        return "its search would take too long on a system with so many types and shared units"
    return None


def _buehler_objection(design: Design) -> str | None:
    if len(design.tested) <= buehler.MAX_TYPES:
        return None
    return f"it takes at most {buehler.MAX_TYPES} component types"


@dataclass(frozen=True)
class _Buehler(Formula):
    """Each bound is a search, so a study makes as few as it can."""

    def sampled_bounds(
        self, design: Design, failed: Integers, rng: np.random.Generator, marks: Marks
    ) -> Floats:
        weights = np.full(len(failed), 1 / len(failed))
        return buehler.buehler_for_study(design.without_resampling(), failed, weights, marks)

    def behaviour(self, design: Design, outcomes: Outcomes, marks: Marks) -> Behaviour:
        failed, weights = outcomes.listed()
        bounds = buehler.buehler_for_study(design.without_resampling(), failed, weights, marks)
        return behaviour_of(bounds, weights, marks)

    def seconds_per_outcome(self, design: Design) -> float:
        return self._seconds_per_search(design) / 10

    def seconds_for_behaviour(self, design: Design, outcomes: Outcomes) -> float:
        if outcomes.count > 3_000_000:
            return math.inf
        return 20 * self._seconds_per_search(design) + 3e-7 * outcomes.count

    def _seconds_per_search(self, design: Design) -> float:
        return 1e-5 if len(design.tested) == 1 else 4e-4 * 4.0 ** min(len(design.tested), 6)


METHODS: dict[str, Method] = {
    "buehler": _Buehler(buehler.buehler, _buehler_objection),
    "clopper-pearson": Formula(formulas.clopper_pearson, _one_type),
    "lindstrom-madden": Formula(formulas.lindstrom_madden, _distinct_series),
    "fiducial": Resampling(resampling.fiducial),
    "jeffreys": Resampling(resampling.jeffreys),
    "likelihood-ratio": Formula(
        likelihood.likelihood_ratio,
        _likelihood_objection,
        effort=lambda design: 200 * likelihood.start_count(design),
    ),
    "virtual-system": Formula(formulas.virtual_system),
    "normal": Formula(formulas.normal),
    "bootstrap": Resampling(resampling.bootstrap),
    "add-failure": Resampling(resampling.add_failure),
    "enlarge-sample": Resampling(resampling.enlarge_sample),
    "bayes-uniform": Resampling(bayes_with(priors.uniform)),
    "bayes-scenario1": Resampling(bayes_with(priors.scenario1)),
    "bayes-scenario2": Resampling(bayes_with(priors.scenario2)),
    "bayes-scenario3": Resampling(bayes_with(priors.scenario3)),
    "bayes": Resampling(resampling.bayes),
    "lindstrom-madden-literal": Formula(
        formulas.lindstrom_madden_literal, _distinct_series, no_answer=_NO_ROOT
    ),
    "lindstrom-madden-adjusted": Formula(
        formulas.lindstrom_madden_adjusted, _distinct_series, no_answer=_NO_ROOT
    ),
    "virtual-system-literal": Formula(formulas.virtual_system_literal, no_answer=_NO_ROOT),
}
# Their coverage is at least the confidence, whatever the true reliabilities.
GUARANTEED = ("buehler", "clopper-pearson")
# Printed formulas that credit one pass too many. They run only when named.
FOR_STUDY_ONLY = ("lindstrom-madden-literal", "lindstrom-madden-adjusted", "virtual-system-literal")
