"""Methods that resample each component from a law chosen by its results."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from relcamp_core.arrays import Floats, Integers
from relcamp_core.errors import NoAnswerError
from relcamp_core.levels import fewest_resamples, tail_probability
from relcamp_core.pass_fail import enumeration
from relcamp_core.pass_fail.design import Design, Prior, unreliability
from relcamp_core.pass_fail.enumeration import Laws
from relcamp_core.pass_fail.formulas import binomial_bound
from relcamp_core.pass_fail.laws import Betas, Binomials, Law
from relcamp_core.pass_fail.method import Behaviour, Marks, Method, combined
from relcamp_core.pass_fail.order_statistic import order_statistic
from relcamp_core.pass_fail.outcomes import Block, Outcomes, distinct_outcomes

MAX_DRAWS = 200_000_000
_DRAWS_AT_A_TIME = 1_000_000

# The law of the component at this place, for a run of its counts of failures.
Rule = Callable[[Design, int, range], Law]


def bootstrap(design: Design, place: int, failed: range) -> Law:
    return Binomials(design.tested[place], failed)


def add_failure(design: Design, place: int, failed: range) -> Law:
    return Binomials(design.tested[place], failed if failed[0] else range(1, 2))


def enlarge_sample(design: Design, place: int, failed: range) -> Law:
    if failed[0]:
        return bootstrap(design, place, failed)
    return Binomials(enlarged_size(design.tested[place], design.alpha), range(1, 2))


@lru_cache(maxsize=1024)
def enlarged_size(tested: int, alpha: float) -> int:
    """The least m for which m - 1 passes in m give as high a bound as a perfect result."""
    perfect = binomial_bound(tested, 0, alpha)
    low, high = tested, 2 * tested
    while binomial_bound(high - 1, 1, alpha) > perfect:
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        enough = binomial_bound(middle - 1, 1, alpha) <= perfect
        low, high = (low, middle) if enough else (middle, high)
    return high


def bayes_with(choose_prior: Callable[[int, float], Prior]) -> Rule:
    def rule(design: Design, place: int, failed: range) -> Law:
        if failed[0]:
            return bootstrap(design, place, failed)
        prior = choose_prior(design.tested[place], design.alpha)
        return Betas(prior.alpha1 + design.tested[place], prior.alpha2)

    return rule


def bayes(design: Design, place: int, failed: range) -> Law:
    if failed[0]:
        return bootstrap(design, place, failed)
    if (prior := design.priors[place]) is None:
        raise NoAnswerError(
            f"'{design.system.components[place]}' passed every test, and has no prior"
        )
    return Betas(prior.alpha1 + design.tested[place], prior.alpha2)


def jeffreys(design: Design, place: int, failed: range) -> Law:
    return Betas(design.tested[place] - failed[0] + 0.5, failed[0] + 0.5, len(failed))


def fiducial(design: Design, place: int, failed: range) -> Law:
    passed = design.tested[place] - failed[0]
    return Betas(passed, failed[0] + 1, len(failed)) if passed else Binomials(1, range(1, 2))


@dataclass(frozen=True)
class Resampling(Method):
    rule: Rule

    def objection(self, design: Design) -> str | None:
        if self.rule is bayes and not design.priors:
            return "it needs a prior: give alpha1 and alpha2"
        if design.resamples is None:
            return None
        fewest = fewest_resamples(tail_probability(design.confidence))
        if design.resamples < fewest:
            return f"it needs at least {fewest:,} resamples at this confidence"
        if design.resamples * len(design.tested) > MAX_DRAWS:
            return f"it allows {MAX_DRAWS // len(design.tested):,} resamples for this many types"
        return None

    def laws(self, design: Design, block: Block) -> Laws:
        return tuple(self.rule(design, place, run) for place, run in enumerate(block))

    def laws_of(self, design: Design, failed: list[int]) -> Laws:
        return self.laws(design, tuple(range(count, count + 1) for count in failed))

    def bounds(self, design: Design, failed: Integers, rng: np.random.Generator) -> Floats:
        distinct, places = distinct_outcomes(failed)
        bounds = np.empty(len(failed))
        for number, outcome in enumerate(distinct.tolist()):
            laws = self.laws_of(design, outcome)
            rows = np.flatnonzero(places == number)
            if design.resamples is None:
                bounds[rows] = _upper_quantile(design.system, laws, design.alpha)
            else:
                bounds[rows] = _resampled(design, laws, len(rows), design.resamples, rng)
        return bounds

    def sampled_bounds(
        self, design: Design, failed: Integers, rng: np.random.Generator, marks: Marks
    ) -> Floats:
        if design.resamples is not None:
            return self.bounds(design, failed, rng)
        distinct, places = distinct_outcomes(failed)
        return np.array([self.bound_or_nan(design, outcome, rng) for outcome in distinct])[places]

    def behaviour(self, design: Design, outcomes: Outcomes, marks: Marks) -> Behaviour:
        system, order = design.system, order_statistic(design.confidence, design.resamples)
        parts = []
        for at, block in enumerate(outcomes.blocks):
            laws, weights = self.laws(design, block), outcomes.weights(at)
            reached = (enumeration.chance_to_reach(system, laws, order, mark) for mark in marks)
            parts.append(
                Behaviour(
                    float(weights.sum()),
                    float(np.vdot(weights, enumeration.mean_bound(system, laws, order))),
                    tuple(float(np.vdot(weights, chances)) for chances in reached),
                )
            )
        return combined(parts)

    def seconds_per_outcome(self, design: Design) -> float:
        if design.resamples is None:
            return min(0.3, 2e-4 * 3.0 ** min(len(design.tested), 9))
        per_resample = 3e-8 * len(design.tested) + 1e-9 * design.system.circuit.width
        return 5e-5 + design.resamples * per_resample

    def seconds_for_behaviour(self, design: Design, outcomes: Outcomes) -> float:
        seconds = 0.0
        for block in outcomes.blocks:
            listed = enumeration.listed_count(design.system, self.laws(design, block))
            if listed > enumeration.MAX_LISTED:
                return math.inf
            seconds += 2e-4 * len(block) ** 2 + listed * (1e-7 + 2e-9 * design.system.circuit.width)
        return seconds + 3e-7 * outcomes.count


_upper_quantile = lru_cache(maxsize=20_000)(enumeration.upper_quantile)


def _resampled(
    design: Design, laws: Laws, count: int, resamples: int, rng: np.random.Generator
) -> Floats:
    """`count` independent bounds for one outcome."""
    order = order_statistic(design.confidence, resamples)
    width = min(resamples, max(1, _DRAWS_AT_A_TIME // len(laws)))
    height = max(1, _DRAWS_AT_A_TIME // (resamples * len(laws)))
    bounds = []
    for top in range(0, count, height):
        resampled = np.empty((min(height, count - top), resamples))
        for left in range(0, resamples, width):
            part = resampled[:, left : left + width]
            part[:] = unreliability(design.system, *(law.draw(rng, part.shape) for law in laws))
        bounds.append(order.of(resampled).copy())
    return np.concatenate(bounds)
