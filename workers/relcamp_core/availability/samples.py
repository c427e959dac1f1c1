"""Up and down times, and the unavailability that they estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.system import Chances, System

# Added to up time, so that a component with no time at all counts as available.
_INSTANT = 1e-150


@dataclass(frozen=True)
class Sample:
    """One component's times, along the last axis. A first axis holds a block of replications."""

    up: Floats
    down: Floats
    paired: bool = True

    @property
    def sizes(self) -> tuple[int, ...]:
        """The size of each set of observations that is resampled on its own."""
        return self.up.shape[-1:] if self.paired else (self.up.shape[-1], self.down.shape[-1])

    @cached_property
    def mean_up(self) -> Floats:
        return _mean(self.up)

    @cached_property
    def mean_down(self) -> Floats:
        return _mean(self.down)

    @cached_property
    def cycle(self) -> Floats:
        return self.mean_up + self.mean_down + _INSTANT

    @cached_property
    def shares(self) -> Chances:
        return shares_of_time(self.mean_up, self.mean_down)

    @property
    def log_variance(self) -> Floats:
        """The delta-method variance of the logarithm of the component's unavailability."""
        up = self.up / self.cycle
        down = self.down * (self.shares.works / (self.mean_down + _INSTANT))
        residuals = [up - down] if self.paired else [up - _mean(up), down - _mean(down)]
        return np.asarray(sum(np.vecdot(r, r) / r.shape[-1] ** 2 for r in residuals))[..., None]


def shares_of_time(mean_up: Floats, mean_down: Floats) -> Chances:
    """A component's availability and unavailability."""
    mean_up = mean_up + _INSTANT
    cycle = mean_up + mean_down
    return Chances(mean_up / cycle, mean_down / cycle)


def unavailability(system: System, components: Sequence[Chances]) -> Floats:
    if system.is_parallel:
        copies = zip(components, system.unit_counts, strict=True)
        return reduce(np.multiply, (one.fails if n == 1 else one.fails**n for one, n in copies))
    return system.evaluate(*zip(*components, strict=True)).fails


def _mean(times: Floats) -> Floats:
    # A matrix product is several times as fast as a sum along short rows.
    return np.asarray(times @ np.ones((times.shape[-1], 1)) / times.shape[-1])
