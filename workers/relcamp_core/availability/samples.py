"""Up and down times, and the unavailability that they estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.system import System


@dataclass(frozen=True)
class Sample:
    """One component's times, along the last axis. A first axis holds a block of replications."""

    up: Floats
    down: Floats
    paired: bool = True

    @cached_property
    def mean_up(self) -> Floats:
        return np.asarray(self.up.mean(axis=-1, keepdims=True))

    @cached_property
    def mean_down(self) -> Floats:
        return np.asarray(self.down.mean(axis=-1, keepdims=True))

    @property
    def sizes(self) -> tuple[int, ...]:
        """The size of each set of observations that is resampled on its own."""
        return self.up.shape[-1:] if self.paired else (self.up.shape[-1], self.down.shape[-1])


def unavailability(system: System, ups: Sequence[Floats], downs: Sequence[Floats]) -> Floats:
    """The system's unavailability, from each component's mean up and down times."""
    return system.evaluate(*shares_of_time(ups, downs)).fails


def shares_of_time(
    ups: Sequence[Floats], downs: Sequence[Floats]
) -> tuple[list[Floats], list[Floats]]:
    """Each component's availability, and each one's unavailability."""
    # A component with no time at all, up or down, counts as available.
    ups = [up + np.finfo(up.dtype).tiny for up in ups]
    cycles = [up + down for up, down in zip(ups, downs, strict=True)]
    return (
        [up / cycle for up, cycle in zip(ups, cycles, strict=True)],
        [down / cycle for down, cycle in zip(downs, cycles, strict=True)],
    )
