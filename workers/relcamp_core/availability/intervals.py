"""The five intervals. Equation numbers are those of Ke, Chu and Lee."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from relcamp_core.arrays import Floats, Integers
from relcamp_core.availability import bootstrap
from relcamp_core.availability.jackknife import acceleration
from relcamp_core.availability.samples import Sample
from relcamp_core.errors import InputError
from relcamp_core.levels import fewest_resamples, rank
from relcamp_core.system import System

METHODS = ("standard", "percentile", "bc", "bca", "studentized")
MAX_RESAMPLES = 1_000_000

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
    with np.errstate(all="ignore"):
        estimate, log_error = bootstrap.point_estimate(system, samples)
        precision = bootstrap.best_precision(estimate, log_error)
        counts = bootstrap.draw_counts(samples, resamples, rng, precision)
        return estimate, intervals_from_counts(
            system, samples, methods, tail, counts, estimate, log_error, precision
        )


def intervals_from_counts(
    system: System,
    samples: Sequence[Sample],
    methods: Sequence[str],
    tail: Fraction,
    counts: Iterable[bootstrap.Counts],
    estimate: Floats,
    log_error: Floats,
    precision: bootstrap.Precision,
) -> dict[str, Ends]:
    resampled, t = bootstrap.resample(
        system, samples, counts, estimate, precision, studentize="studentized" in methods
    )
    distribution = _Distribution(estimate, resampled, tail)
    formulas: dict[str, Callable[[], Ends]] = {
        "standard": distribution.standard,
        "percentile": distribution.percentile,
        "bc": lambda: distribution.corrected(np.zeros_like(estimate)),
        "bca": lambda: distribution.corrected(acceleration(system, samples, estimate)),
        "studentized": lambda: _studentized(estimate, log_error, t, tail),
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
        centred = self.resampled - self.estimate.astype(self.resampled.dtype)[:, None]
        shift = centred @ np.ones(self.size, centred.dtype)
        variance = (np.vecdot(centred, centred) - shift * shift / self.size) / (self.size - 1)
        half_length = self.z * np.sqrt(variance, dtype=float)
        return self.estimate - half_length, self.estimate + half_length

    def percentile(self) -> Ends:
        """Equation (11)."""
        return self._at(rank(1 - self.tail, self.size)), self._at(rank(self.tail, self.size))

    def corrected(self, a: Floats) -> Ends:
        """Equation (13), which is (12) when the acceleration `a` is zero."""
        z0 = self._bias_correction

        def limit(z: float) -> Floats:
            stretch = 1 - a * (z0 + z)
            # floor(B * Phi(x)) is the number of j for which the quantile of j / B is at most x.
            ranks = np.searchsorted(
                _normal_quantiles(self.size)[1:], z0 + (z0 + z) / stretch, "right"
            )
            return np.where(
                np.isfinite(z0) & (stretch > 0), self._at(ranks.clip(1, self.size)), np.nan
            )

        least, most = limit(self.z), limit(-self.z)
        return least + 0 * most, most + 0 * least

    @cached_property
    def _bias_correction(self) -> Floats:
        """The normal quantile of the share of resamples with less availability than the sample."""
        threshold = (self.estimate * (1 + self.rounding)).astype(self.resampled.dtype)
        worse = np.bitwise_count(np.packbits(self.resampled > threshold[:, None], axis=1)).sum(
            axis=1
        )
        return np.asarray(_normal_quantiles(self.size)[worse])

    def _at(self, availability_rank: int | Integers) -> Floats:
        rows = np.arange(len(self.resampled))
        return np.asarray(self.resampled[rows, self.size - availability_rank], float)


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
