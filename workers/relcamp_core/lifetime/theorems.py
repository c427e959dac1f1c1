"""Marks's results for m units of one type in parallel or in series, from a sample of n."""

import math
from collections.abc import Sequence

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.distributions import Distribution, Empirical
from relcamp_core.distributions.families import Exponential, Gamma, LogLogistic, Weibull
from relcamp_core.lifetime.curve import equally_likely
from relcamp_core.lifetime.expectation import occupancy
from relcamp_core.lifetime.integrals import area, check_finite_mean
from relcamp_core.system import Chances


def parallel_bias(population: Distribution, n: int, m: int) -> float:
    """Theorem 1 for m = 2, and equation (1) for m = 3."""
    return -_gap(population, n, m, in_series=False)


def series_bias(population: Distribution, n: int, m: int) -> float:
    """Theorem 2 for m = 2, and equation (2) for m = 3."""
    return _gap(population, n, m, in_series=True)


def closed_form_area(population: Distribution) -> float | None:
    """Table 1: the area under F (1 - F), which is E(S) - E(X) and also E(X) - E(T)."""
    match population:
        case Exponential(mean):
            return mean / 2
        case Weibull(shape, scale):
            return scale * (1 - 2 ** (-1 / shape)) * math.gamma(1 + 1 / shape)
        case LogLogistic(shape, scale):
            return scale * math.pi / (shape**2 * math.sin(math.pi / shape))
        case Gamma(shape, scale):
            from scipy.special import poch

            # The table's regularised 2F1 at -1 reduces to this, which does not overflow.
            return scale * float(poch(shape, 0.5)) / math.sqrt(math.pi)
    return None


def _gap(population: Distribution, n: int, m: int, *, in_series: bool) -> float:
    """The size of the bias. The m draws hit j observations, and then act as only j units.

    So it is the sum over j of P(j) times the area under P^j - P^m, where P is the survival
    function for a series and the distribution function for a parallel group.
    """
    check_finite_mean(population)
    if m == 2 and (beta := closed_form_area(population)) is not None:
        return beta / n

    def integrand(inputs: Sequence[Chances]) -> Floats:
        p, q = inputs[0] if in_series else inputs[0].swapped()
        with np.errstate(divide="ignore"):
            log_p = np.where(p < 0.5, np.log(p), np.log1p(-q))
        total = np.zeros_like(p)
        for j, chance in enumerate(occupancy(m, n)[:m]):
            if chance > 0:
                total -= chance * p**j * np.expm1((m - j) * log_p)
        return total

    if isinstance(population, Empirical):
        curve = equally_likely(population.array)
        return float(integrand([curve.chances])[1:-1] @ np.diff(curve.times))
    return area(integrand, [population])
