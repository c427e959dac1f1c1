"""Degradation against maintenance: the chance that m degradations outlast m - K maintenances."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from relcamp_core.arrays import Floats
from relcamp_core.distributions import Distribution, Empirical
from relcamp_core.distributions.families import Gamma, Normal
from relcamp_core.errors import InputError, NoAnswerError
from relcamp_core.resampling.integration import chances, points
from relcamp_core.resampling.pairs import MAX_PAIRS, overlap_probability, overlaps
from relcamp_core.resampling.problem import ROUNDING, Problem, Stage
from relcamp_core.resampling.variance import variance_of_mean

METHODS = ("plug-in", "resampling")
MAX_DEGRADATIONS = 10_000
MAX_LATTICE_PAIRS = 200
_CELLS = 2**17
# The error of a lattice is about a tenth of the product of its two heaviest cells, or less.
_COARSEST_LATTICE = 1e-3


def terms(degradations: int, threshold: int) -> tuple[int, int]:
    """m_X and m_Y."""
    if degradations > MAX_DEGRADATIONS:
        raise InputError(
            f"the limit is {MAX_DEGRADATIONS:,} degradations, but got {degradations:,}"
        )
    if not 0 <= threshold < degradations:
        raise InputError(
            f"the threshold must be from 0 to {degradations - 1}, one less than the degradations, "
            f"but got {threshold}. A higher one cannot be passed"
        )
    return degradations, degradations - threshold


def renewal_problem(names: Sequence[str], m: tuple[int, int]) -> Problem:
    def function(times: Sequence[Floats]) -> Floats:
        """(29)."""
        degraded, maintained = reduce(np.add, times[: m[0]]), reduce(np.add, times[m[0] :])
        return np.asarray(degraded - maintained > ROUNDING * np.abs(maintained), float)

    inputs = (names[0],) * m[0] + (names[1],) * m[1]
    return Problem(
        function=function, inputs=inputs, tree=Stage(tuple(range(len(inputs)))), symmetric=True
    )


def normal_plug_in(x: Floats, y: Floats, m: tuple[int, int]) -> Floats:
    """The classical estimator, which fits normal distributions by maximum likelihood."""
    from scipy.special import ndtr

    lead = m[0] * x.mean(axis=1) - m[1] * y.mean(axis=1)
    spread = np.sqrt(m[0] * x.var(axis=1) + m[1] * y.var(axis=1))
    rounding = ROUNDING * m[1] * np.abs(y.mean(axis=1))
    certain = np.where(lead > rounding, np.inf, -np.inf)
    return np.asarray(ndtr(np.divide(lead, spread, out=certain, where=spread > rounding)))


def _both_below(level: ArrayLike, correlation: Floats | float) -> Floats:
    """The probability that two correlated standard normal variables are both below `level`."""
    from scipy.special import ndtr, owens_t

    slope = np.sqrt(np.maximum(0, 1 - correlation) / (1 + correlation))
    return np.asarray(ndtr(level) - 2 * owens_t(level, slope))


@dataclass(frozen=True, kw_only=True)
class RenewalProcesses:
    """Both estimators' exact moments. X parts the degradations, and Y the maintenances."""

    x: Distribution
    y: Distribution
    m: tuple[int, int]
    n: tuple[int, int]

    @property
    def is_normal(self) -> bool:
        return type(self.x) is type(self.y) is Normal

    def true_value(self) -> float:
        return self._mixed_moment(*self.m)

    def check_pairs(self) -> None:
        pairs = math.prod(map(len, map(overlaps, self.n, self.m)))
        if pairs > (limit := MAX_PAIRS if self.is_normal else MAX_LATTICE_PAIRS):
            raise NoAnswerError(
                f"there are {pairs:,} alpha-pairs, more than the limit of {limit:,}"
            )

    def check_continuous(self) -> None:
        if isinstance(self.x, Empirical) or isinstance(self.y, Empirical):
            raise NoAnswerError("the moments are exact only for continuous distributions")

    def resampling_variance(self, resamples: int) -> float:
        """(5), with (7) summed over the alpha-pairs (15)."""
        self.check_pairs()
        of_x, of_y = (
            {common: overlap_probability(n, m, common) for common in overlaps(n, m)}
            for n, m in zip(self.n, self.m, strict=True)
        )
        mixed = math.fsum(of_x[a] * of_y[b] * self._mixed_moment(a, b) for a in of_x for b in of_y)
        theta = self.true_value()
        return variance_of_mean(theta * (1 - theta), mixed - theta**2, resamples)

    def plug_in_moments(self) -> tuple[float, float]:
        """The mean and variance of `normal_plug_in`, by integrating over the sample variances."""
        from scipy.special import ndtr

        if not self.is_normal:
            raise NoAnswerError("the plug-in's moments are exact only for normal distributions")
        lead, variances = self._normal
        sides = list(zip(self.m, self.n, variances, strict=True))
        of_lead = sum(m * m * variance / n for m, n, variance in sides)
        (x_spread, x_weights), (y_spread, y_weights) = (
            points(Gamma((n - 1) / 2, 2 * m * variance / n)) if n > 1 else (np.zeros(1), np.ones(1))
            for m, n, variance in sides
        )
        total = of_lead + x_spread[:, None] + y_spread
        level = lead / np.sqrt(total)
        mean = float(x_weights @ ndtr(level) @ y_weights)
        square = float(x_weights @ _both_below(level, of_lead / total) @ y_weights)
        return mean, max(0.0, square - mean**2)

    @cached_property
    def _normal(self) -> tuple[float, tuple[float, float]]:
        assert isinstance(self.x, Normal) and isinstance(self.y, Normal)
        return self.m[0] * self.x.mean - self.m[1] * self.y.mean, (self.x.sd**2, self.y.sd**2)

    @cached_property
    def _mixed_moment(self) -> Callable[[int, int], float]:
        """(31), as a function of the alpha-pair."""
        self.check_continuous()
        if not self.is_normal:
            return self._mixed_moment_on_a_lattice()
        lead, (of_x, of_y) = self._normal
        total = self.m[0] * of_x + self.m[1] * of_y
        return lambda a, b: float(_both_below(lead / total**0.5, (a * of_x + b * of_y) / total))

    def _mixed_moment_on_a_lattice(self) -> Callable[[int, int], float]:
        """X is counted up from its least value and Y down from its greatest, so both add."""
        levels = [1e-9, 1 - 1e-9]
        x, y, (m_x, m_y) = self.x.law.ppf(levels), self.y.law.ppf(levels), self.m
        step = (m_x * np.ptp(x) + m_y * np.ptp(y)) / (_CELLS - 2 * (m_x + m_y))
        cells = np.arange(_CELLS)
        mass_x = np.diff(chances(self.x, x[0] + (cells + 0.5) * step).fails, prepend=0)
        mass_y = np.diff(chances(self.y, y[1] - (cells + 0.5) * step).works, prepend=0)
        if not step or mass_x.max() * mass_y.max() > _COARSEST_LATTICE:
            raise NoAnswerError("the sums are too long, or the times too skewed, to integrate")
        of_x, of_y = np.fft.rfft(mass_x), np.fft.rfft(mass_y)
        needed = (m_y * y[1] - m_x * x[0]) / step - cells

        def mixed_moment(a: int, b: int) -> float:
            common = np.fft.irfft(of_x**a * of_y**b)
            different = np.fft.irfft(of_x ** (m_x - a) * of_y ** (m_y - b))
            edges, at_most = np.arange(_CELLS + 1) - 0.5, np.append(0, different.cumsum())
            enough = 1 - np.interp(needed, edges, at_most)
            return float(np.clip(common @ (enough if (a, b) == self.m else enough**2), 0, 1))

        return mixed_moment
