"""The variance (5) of a resampling estimator, as a sum (6) over pairs."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from numpy.random import Generator

from relcamp_core.distributions import Distribution
from relcamp_core.errors import NoAnswerError
from relcamp_core.resampling.covariances import Covariances, ExactCovariances, SimulatedCovariances
from relcamp_core.resampling.estimators import Estimator
from relcamp_core.resampling.pairs import Pair, identical, pair_kind, pair_probabilities


@dataclass(frozen=True, kw_only=True)
class Variance:
    kind: str
    mean: float
    variance: float
    # None when the covariances are exact.
    mcse: float | None
    # Of one realisation, and between two. The second is the variance with endless resamples.
    realisation_variance: float
    covariance: float
    probabilities: dict[Pair, float]
    covariances: dict[Pair, float]


def variance_of_mean(realisation_variance: float, covariance: float, resamples: int) -> float:
    """(5)."""
    return max(0.0, realisation_variance / resamples + (resamples - 1) / resamples * covariance)


def variance_by_pairs(
    estimator: Estimator,
    distributions: Mapping[str, Distribution],
    sizes: Mapping[str, int],
    *,
    kind: str | None = None,
    rng: Generator | None = None,
) -> Variance:
    """Exact where that is possible. Elsewhere `rng`, if given, simulates each pair's covariance."""
    problem, resamples = estimator.problem, estimator.resamples
    kind = pair_kind(problem, kind)
    probabilities = pair_probabilities(problem, sizes, estimator.root, kind)
    source: Covariances
    try:
        source = ExactCovariances(problem, distributions, len(probabilities))
    except NoAnswerError:
        if rng is None:
            raise
        source = SimulatedCovariances(problem, distributions, rng)

    # Of the N x N products of two averages (17), only N can share known inputs.
    matched = 0 if estimator.is_conditional else 1 / estimator.known_draws

    def blend(pair: Pair) -> list[tuple[Pair, float]]:
        sampled = frozenset(link for link in pair if problem.inputs[link[0]] not in problem.known)
        return [(pair, matched), (sampled, 1 - matched)]

    itself = identical(estimator.root.all_positions)
    terms = [(pair, p * (resamples - 1) / resamples) for pair, p in probabilities.items()]
    weights: dict[Pair, float] = defaultdict(float)
    for pair, weight in [*terms, (itself, 1 / resamples)]:
        for part, share in blend(pair):
            weights[part] += weight * share
    total = math.fsum(weight for pair, weight in weights.items() if pair) or 1
    found = {pair: source.of(pair, weight / total) for pair, weight in weights.items()}

    def covariance_given(pair: Pair) -> float:
        return math.fsum(share * found[part][0] for part, share in blend(pair))

    covariances = {pair: covariance_given(pair) for pair in probabilities}
    covariance = math.fsum(p * covariances[pair] for pair, p in probabilities.items())
    mcse = math.hypot(*(weight * found[pair][1] for pair, weight in weights.items()))
    return Variance(
        kind=kind,
        mean=source.mean,
        variance=variance_of_mean(covariance_given(itself), covariance, resamples),
        mcse=None if isinstance(source, ExactCovariances) else mcse,
        realisation_variance=covariance_given(itself),
        covariance=covariance,
        probabilities=probabilities,
        covariances=covariances,
    )
