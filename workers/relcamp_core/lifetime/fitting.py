"""Marks's "estimate then simulate": fit a family to each life test, and simulate the bias."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from relcamp_core.distributions import Distribution, make_distribution
from relcamp_core.errors import InputError, NoAnswerError
from relcamp_core.lifetime.samples import LifeTest

FAMILIES = ("weibull", "exponential", "gamma", "lognormal", "log-logistic")


@dataclass(frozen=True, kw_only=True)
class SimulatedBias:
    bias: float
    # The standard deviation of one replication's error, and not of their mean.
    sd: float
    replications: int

    @property
    def mcse(self) -> float:
        return self.sd / math.sqrt(self.replications)

    def interval(self, tail: Fraction) -> tuple[float, float]:
        from scipy.special import stdtrit

        margin = -float(stdtrit(self.replications - 1, float(tail))) * self.mcse
        return self.bias - margin, self.bias + margin


def fit(family: str, test: LifeTest) -> Distribution:
    """The maximum likelihood estimate, with right-censoring."""
    failures = test.times[~test.censored]
    if not len(failures):
        raise NoAnswerError("no unit failed")
    try:
        if family == "exponential":
            return make_distribution(family, mean=float(test.times.sum()) / len(failures))
        if failures.min() == 0:
            raise NoAnswerError(f"a failure at time zero has no {family} likelihood")
        if failures.min() == test.times.max():
            raise NoAnswerError("the failures are all at one time, and no unit outlasted them")
        shape, scale = _shape_and_scale(family, test)
        if family == "lognormal":
            return make_distribution(family, mu=math.log(scale), sigma=shape)
        return make_distribution(family, shape=shape, scale=scale)
    except InputError as error:
        raise NoAnswerError(str(error)) from None


def _shape_and_scale(family: str, test: LifeTest) -> tuple[float, float]:
    from scipy import optimize, stats

    informative = test.times > 0
    logs = np.log(test.times[informative])
    unit, spread = math.exp(logs.mean()), float(logs.std())
    # Starting values that match the spread of the logarithms.
    law, shape, scale = {
        "weibull": (stats.weibull_min, 1.28 / spread, math.exp(0.45 * spread)),
        "gamma": (stats.gamma, 1 / spread**2 + 0.5 / spread, spread**2),
        "lognormal": (stats.lognorm, spread, 1.0),
        "log-logistic": (stats.fisk, 1.81 / spread, 1.0),
    }[family]
    data = stats.CensoredData.right_censored(
        test.times[informative] / unit, test.censored[informative]
    )
    optimizer = partial(optimize.fmin, xtol=1e-8, ftol=1e-8, maxiter=2000)
    try:
        with np.errstate(all="ignore"):
            shape, _, scale = law.fit(data, shape, floc=0, scale=scale, optimizer=optimizer)
    except (stats.FitError, ValueError):
        raise NoAnswerError("the likelihood has no maximum that can be found") from None
    return float(shape), float(scale * unit)
