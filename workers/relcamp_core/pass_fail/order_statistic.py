"""The order statistic that a resampling method reports.

Of B resampled unreliabilities it is the floor(alpha B)-th largest. If one resample reaches a value
with chance F, the bound reaches it with chance P(Binomial(B, F) >= floor(alpha B)).
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import betainc, betainccinv, betaincinv, ndtr

from relcamp_core.arrays import Floats, Integers
from relcamp_core.levels import rank, tail_probability
from relcamp_core.pass_fail.design import TIE

_TABLE_POINTS = 16_384
_NEGLIGIBLE = 1e-10


class OrderStatistic:
    def __init__(self, confidence: float, resamples: int | None) -> None:
        tail = tail_probability(confidence)
        self.resamples = resamples
        # The bound is sure to reach a value whose F is above `most`, and never one below `least`.
        self.least = self.most = self.rare = self.common = float(tail) * (1 - TIE)
        if resamples is not None:
            self.rank = rank(tail, resamples)
            self.shapes = (self.rank, resamples - self.rank + 1)
            self.least, self.rare = betaincinv(*self.shapes, [_NEGLIGIBLE, 1e-4]).tolist()
            self.most, self.common = betainccinv(*self.shapes, [_NEGLIGIBLE, 1e-4]).tolist()
            logs, self._step = np.linspace(
                math.log(self.least), math.log(self.most), _TABLE_POINTS, retstep=True
            )
            self._chances = betainc(*self.shapes, np.exp(logs))
            self._chances[[0, -1]] = 0, 1
            middles = (self._chances[1:] + self._chances[:-1]) / 2
            self._integrals = np.append(0, middles.cumsum() * self._step)

    def of(self, resampled: Floats) -> Floats:
        return np.partition(resampled, -self.rank, axis=-1)[..., -self.rank]

    @cached_property
    def quadrature(self) -> tuple[Floats, Floats]:
        """Tail probabilities and weights: a smooth quantile's weighted sum is the mean bound."""
        if self.resamples is None:
            return np.array([self.most]), np.ones(1)
        scores, weights = np.polynomial.hermite_e.hermegauss(3 if self.rank >= 20 else 7)
        return betaincinv(*self.shapes, ndtr(scores)), weights / weights.sum()

    def reaches(self, tails: Floats) -> Floats:
        """The chance that the bound reaches a value which one resample reaches with these."""
        chances = (tails >= self.most).astype(float)
        if self.resamples is not None:
            unsure = (tails > self.least) & (tails < self.most)
            chances[unsure] = self._look_up(self._chances, np.log(tails[unsure]))
        return chances

    def mean(self, values: Floats, tails: Floats) -> Floats:
        """The expected bound, from tails at rising `values` (the last axis) that span its range.

        It is the integral of `reaches`, with the logarithm of a tail taken as linear in between.
        """
        rows = np.ascontiguousarray(tails).reshape(-1, len(values))
        sure = np.maximum(_first_below(rows, self.common) - 1, 0)
        last = np.minimum(_first_below(rows, self.rare), len(values) - 1)
        lengths = np.maximum(last - sure, 0) + 1
        ends = lengths.cumsum()
        row = np.repeat(np.arange(len(rows)), lengths)
        point = np.arange(ends[-1]) - (ends - lengths - sure)[row]
        logs = np.log(np.maximum(rows.ravel()[row * len(values) + point], self.least / 100))
        # A slight tilt keeps a level stretch from dividing zero by zero.
        logs -= 1e-6 * (point - sure[row])
        integrals = np.maximum(logs - math.log(self.most), 0)
        if self.resamples is not None:
            integrals += self._look_up(self._integrals, logs)
        chance = np.diff(integrals) / np.minimum(np.diff(logs), -1e-7)
        areas = np.append(chance * np.diff(values[point]), 0)
        areas[ends - 1] = 0
        means = values[sure] + np.add.reduceat(areas, ends - lengths)
        return np.asarray(means.reshape(tails.shape[:-1]))

    def _look_up(self, table: Floats, logs: Floats) -> Floats:
        place = (logs - math.log(self.least)) / self._step
        np.clip(place, 0, _TABLE_POINTS - 1 - 1e-9, out=place)
        below = place.astype(np.intp)
        place -= below
        low = table.take(below)
        return np.asarray(low + place * (table[1:].take(below) - low))


def _first_below(rows: Floats, level: float) -> Integers:
    """For each falling row, the first place below the level, or the row's length."""
    first = (rows < level).argmax(axis=1)
    return np.asarray(np.where(rows[:, -1] < level, first, rows.shape[1]))


order_statistic = lru_cache(maxsize=64)(OrderStatistic)
