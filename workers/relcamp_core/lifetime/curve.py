"""A discrete lifetime distribution, held as its survival curve."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relcamp_core.arrays import Floats, Integers
from relcamp_core.system import Chances

# A probability that is a level but for rounding reaches that level.
_LEVEL_SLACK = 1e-11
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """A step function along the last axis. Leading axes, if any, are replications.

    `works[j]` and `fails[j]` hold once j of the sorted `times` have passed, so both are one longer
    than `times`. Either the times or the chances may be shared by all replications.
    """

    times: Floats
    works: Floats
    fails: Floats
    # Censoring leaves the curve unknown after this time.
    horizon: float = math.inf
    # No lifetime was moved further than this by rounding to a lattice.
    time_error: float = 0.0

    @property
    def chances(self) -> Chances:
        return Chances(self.works, self.fails)

    @property
    def is_complete(self) -> bool:
        return math.isinf(self.horizon)

    @cached_property
    def masses(self) -> Floats:
        """The probability of each time, from whichever side has more digits to spare."""
        works, fails = self.works, self.fails
        early = fails[..., 1:] < 0.5
        masses = np.where(early, np.diff(fails), -np.diff(works))
        masses[masses <= _ROUNDING * np.where(early, fails[..., 1:], works[..., :-1])] = 0
        return masses

    def with_chances(self, chances: Chances) -> "Curve":
        return replace(self, works=chances.works, fails=chances.fails)

    def support(self) -> "Curve":
        """The same curve without the times that have no probability in any replication."""
        if self.times.ndim > 1:
            return self
        used = self.masses.any(axis=tuple(range(self.masses.ndim - 1)))
        return self if used.all() else self.only(np.flatnonzero(used))

    def only(self, places: Integers) -> "Curve":
        steps = np.concatenate([[0], places + 1])
        chances = Chances(self.works[..., steps], self.fails[..., steps])
        return replace(self.with_chances(chances), times=self.times[places])

    def without_ties(self) -> "Curve":
        if self.times.ndim > 1 or (distinct := self.times[1:] != self.times[:-1]).all():
            return self
        return self.only(np.flatnonzero(np.append(distinct, True)))

    def known_until(self, horizon: float) -> "Curve":
        """Cut at `horizon`. A curve that has reached zero by then is known for ever."""
        if math.isinf(horizon):
            return self
        cut = self.only(np.arange(np.searchsorted(self.times, horizon, "right")))
        return replace(cut, horizon=horizon if cut.works[..., -1].any() else math.inf)

    def mean(self, until: float = math.inf) -> Floats:
        """The area under the curve, up to `until` or the horizon if either is finite."""
        end = min(until, self.horizon)
        times = self.times if math.isinf(end) else np.minimum(self.times, end)
        area = np.vecdot(self.works[..., :-1], np.diff(times, prepend=0))
        if not math.isinf(end):
            area = area + self.works[..., -1] * (end - times.max(axis=-1, initial=0))
        return np.asarray(area)

    def spread(self) -> tuple[float, float | None]:
        """The standard deviation and skewness. A single value has no skewness."""
        if np.count_nonzero(self.masses) == 1:
            return 0.0, None
        unit = float(self.times[-1])
        deviations = (self.times - self.mean()) / unit
        weighted_squares = self.masses * deviations * deviations
        second, third = float(weighted_squares.sum()), float(weighted_squares @ deviations)
        return math.sqrt(second) * unit, third / second / math.sqrt(second) if second else None

    def quantile(self, level: float) -> Floats:
        """The first time by which the share `level` has failed; infinite if past the horizon."""
        if level <= 0.5:
            short = self.fails[..., 1:] < level * (1 - _LEVEL_SLACK)
        else:
            short = self.works[..., 1:] > (1 - level) * (1 + _LEVEL_SLACK)
        return np.asarray(np.append(self.times, math.inf)[np.count_nonzero(short, axis=-1)])

    def at(self, time: float) -> Chances:
        """The chances of outlasting `time`, and of failing by then."""
        passed = np.searchsorted(self.times, time, "right")
        return Chances(self.works[..., passed], self.fails[..., passed])


def equally_likely(times: Floats) -> Curve:
    """The empirical distribution of the complete samples along the last axis."""
    n = times.shape[-1]
    failed = np.arange(n + 1) / n
    ordered = times if (times[..., 1:] >= times[..., :-1]).all() else np.sort(times)
    return Curve(times=ordered, works=failed[::-1], fails=failed).without_ties()


def from_masses(times: Floats, masses: Floats, outlasting: Floats) -> Curve:
    """The curve of `masses` at sorted `times`, with the chance `outlasting` left after them."""
    zero = np.zeros((*masses.shape[:-1], 1))
    fails = np.concatenate([zero, masses], axis=-1).cumsum(axis=-1)
    works = np.concatenate([zero + outlasting, masses[..., ::-1]], axis=-1).cumsum(axis=-1)
    total = works[..., -1:]
    return Curve(times=times, works=works[..., ::-1] / total, fails=np.minimum(fails / total, 1))


def take(values: Floats, places: Integers) -> Floats:
    """`values` at `places` along the last axis, where either may be shared by all replications."""
    if values.ndim == 1 or places.ndim == 1:
        return values.take(places, axis=-1)
    return np.take_along_axis(values, places, axis=-1)
