"""The five intervals. Equation numbers are those of Ke, Chu and Lee."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from relcamp_core.arrays import Floats
from relcamp_core.availability import bootstrap
from relcamp_core.availability.jackknife import acceleration
from relcamp_core.availability.samples import Sample, unavailability
from relcamp_core.errors import InputError
from relcamp_core.levels import fewest_resamples, rank
from relcamp_core.system import System

METHODS = ("standard", "percentile", "bc", "bca", "studentized")
MAX_RESAMPLES = 1_000_000

_LEAST_SINGLE, _NARROWEST_SINGLE = 1e-7, 0.06

# The least and the most unavailability, for each replication. NaN where there is no answer.
Ends = tuple[Floats, Floats]


def check_resamples(resamples: int, tail: Fraction) -> None:
    if tail >= Fraction(1, 2):
        raise InputError("a one-sided bound needs a confidence above 0.5")
    if not fewest_resamples(tail) <= resamples <= MAX_RESAMPLES:
        raise InputError(
            f"at this confidence, resamples must be from {fewest_resamples(tail):,} to "
            f"{MAX_RESAMPLES:,}, but got {resamples:,}"
        )


def intervals(
    system: System,
    samples: Sequence[Sample],
    methods: Sequence[str],
    *,
    tail: Fraction,
    resamples: int,
    rng: Generator,
) -> tuple[Floats, dict[str, Ends]]:
    """The estimates of a block of replications, and each method's limits with `tail` each side."""
    start, studentize = rng.bit_generator.state, "studentized" in methods
    with np.errstate(all="ignore"):
        estimate = unavailability(system, [sample.shares for sample in samples])[:, 0]
        # Single precision is twice as fast, and serves unless rounding would blur the spread.
        for precision in (
            (np.float32, np.float64) if estimate.min() > _LEAST_SINGLE else (np.float64,)
        ):
            rng.bit_generator.state = start
            counts = bootstrap.draw_counts(samples, resamples, rng, precision)
            resampled, t = bootstrap.resample(
                system, samples, counts, estimate, precision, studentize=studentize
            )
            if (resampled[:, -1] > resampled[:, 0] * (1 + _NARROWEST_SINGLE)).all():
                break
        return estimate, limits(system, samples, methods, tail, estimate, resampled, t)


def limits(
    system: System,
    samples: Sequence[Sample],
    methods: Sequence[str],
    tail: Fraction,
    estimate: Floats,
    resampled: Floats,
    t: Floats | None,
) -> dict[str, Ends]:
    distribution = _Distribution(estimate, resampled, tail)
    formulas: dict[str, Callable[[], Ends]] = {
        "standard": distribution.standard,
        "percentile": distribution.percentile,
        "bc": lambda: distribution.corrected(np.zeros_like(estimate)),
        "bca": lambda: distribution.corrected(acceleration(system, samples, estimate)),
        "studentized": lambda: _studentized(
            estimate, bootstrap.log_error(system, samples, estimate), t, tail
        ),
    }
    ends = {method: formulas[method]() for method in methods}
    for least, most in ends.values():
        least[distribution.is_constant] = most[distribution.is_constant] = np.nan
    return ends


@dataclass(frozen=True)
class _Distribution:
    estimate: Floats
    resampled: Floats
    tail: Fraction

    @property
    def size(self) -> int:
        return int(self.resampled.shape[1])

    @cached_property
    def z(self) -> float:
        return -NormalDist().inv_cdf(float(self.tail))

    @cached_property
    def rounding(self) -> float:
        """Values closer than this are equal, as when a resample is the sample in another order."""
        return 1e-6 if self.resampled.dtype == np.float32 else 1e-13

    @cached_property
    def is_constant(self) -> np.ndarray:
        return np.asarray(self.resampled[:, -1] <= self.resampled[:, 0] * (1 + self.rounding))

    def standard(self) -> Ends:
        """Equations (8) and (10)."""
        centre, ones = self.estimate.astype(self.resampled.dtype), np.ones_like(self.resampled[0])
        variance = np.empty_like(self.estimate)
        for rows in bootstrap.tiles(self.resampled):
            centred = self.resampled[rows] - centre[rows, None]
            variance[rows] = np.vecdot(centred, centred) - np.square(centred @ ones) / self.size
        half_length = self.z * np.sqrt(variance / (self.size - 1))
        return self.estimate - half_length, self.estimate + half_length

    def percentile(self) -> Ends:
        """Equation (11). Ranks of availability count from the end of the row."""
        upper, lower = rank(1 - self.tail, self.size), rank(self.tail, self.size)
        return self.resampled[:, -upper].astype(float), self.resampled[:, -lower].astype(float)

    def corrected(self, a: Floats) -> Ends:
        """Equation (13), which is (12) when the acceleration `a` is zero."""
        z0, z = self._bias_correction, np.array([[self.z], [-self.z]])
        stretch = 1 - a * (z0 + z)
        # floor(B * Phi(x)) is the number of j for which the quantile of j / B is at most x.
        ranks = np.searchsorted(_normal_quantiles(self.size)[1:], z0 + (z0 + z) / stretch, "right")
        ends = self.resampled[np.arange(len(z0)), -np.maximum(ranks, 1)].astype(float)
        least, most = np.where(np.isfinite(z0) & (stretch > 0).all(axis=0), ends, np.nan)
        return least, most

    @cached_property
    def _bias_correction(self) -> Floats:
        """The normal quantile of the share of resamples with less availability than the sample."""
        threshold = (self.estimate * (1 + self.rounding)).astype(self.resampled.dtype)
        worse = np.bitwise_count(np.packbits(self.resampled > threshold[:, None], axis=1)).sum(
            axis=1
        )
        return np.asarray(_normal_quantiles(self.size)[worse])


def _studentized(estimate: Floats, log_error: Floats, t: Floats | None, tail: Fraction) -> Ends:
    """The bootstrap-t interval for log unavailability."""
    assert t is not None
    outer = rank(tail, t.shape[1])
    error = np.where(log_error > 0, log_error, np.nan)
    least, most = (estimate * np.exp(-t[:, column] * error) for column in (-outer, outer - 1))
    return np.minimum(least, 1), np.minimum(most, 1)


@lru_cache(maxsize=4)
def _normal_quantiles(size: int) -> Floats:
    """The normal quantile of j / size, for j from 0 to size. SciPy would double the start-up."""
    quantile = NormalDist().inv_cdf
    return np.array([-np.inf, *(quantile(j / size) for j in range(1, size)), np.inf])
