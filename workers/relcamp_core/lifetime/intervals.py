"""Confidence intervals for figures of the system's curve, by resampling the life tests."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from relcamp_core.arrays import Floats
from relcamp_core.levels import rank
from relcamp_core.lifetime.bias import batch_size
from relcamp_core.lifetime.curve import Curve
from relcamp_core.lifetime.enumeration import REPLICATED_STANDBY_SIZE, system_curve
from relcamp_core.lifetime.samples import LifeTest
from relcamp_core.system import System

METHODS = ("expanded-bc", "bc", "percentile")

# A figure of a curve, with a value for each of its replications.
Statistic = Callable[[Curve], Floats]


def outer_bootstrap(
    system: System,
    tests: Mapping[str, LifeTest],
    statistics: Sequence[Statistic],
    resamples: int,
    rng: Generator,
) -> Floats:
    """A row of sorted values for each statistic. Each resample is enumerated in full."""
    step = batch_size(system, tuple(len(test.times) for test in tests.values()))
    values = np.empty((len(statistics), resamples))
    for done in range(0, resamples, step):
        count = min(step, resamples - done)
        curves = {name: test.resampled_curves(rng, count) for name, test in tests.items()}
        curve = system_curve(system, curves, REPLICATED_STANDBY_SIZE)
        for row, statistic in zip(values, statistics, strict=True):
            row[done : done + count] = statistic(curve)
    return np.sort(values)


def bias_correction(estimate: float, resampled: Floats) -> float:
    """z0: the normal score of the share of resamples below the estimate. Ties count as half."""
    from scipy.special import ndtri

    tied = np.isclose(resampled, estimate, rtol=1e-12, atol=0)
    less = np.count_nonzero((resampled < estimate) & ~tied) + np.count_nonzero(tied) / 2
    return float(ndtri(np.clip(less, 0.5, len(resampled) - 0.5) / len(resampled)))


def interval(
    method: str, z0: float, ordered: Floats, tail: Fraction, smallest_sample: int
) -> tuple[float, float]:
    """The limits, which are two of the `ordered` resampled values.

    'expanded-bc' is the bias-corrected interval with Student's t and the factor sqrt(n / (n - 1))
    in place of the normal quantile, since the bootstrap of a small sample is too narrow.
    """
    from scipy.special import ndtr, ndtri, stdtrit

    count = len(ordered)
    if method == "percentile":
        below = above = rank(tail, count)
    else:
        z = ndtri(float(tail))
        if method == "expanded-bc":
            n = smallest_sample
            z = stdtrit(n - 1, float(tail)) * math.sqrt(n / (n - 1))
        below, above = (int(ndtr(z + shift) * count) for shift in (2 * z0, -2 * z0))
    return float(ordered[max(below, 1) - 1]), float(ordered[-max(above, 1)])
