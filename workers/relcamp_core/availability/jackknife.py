"""The acceleration of the BCa interval, in time linear in the sample size."""

from collections.abc import Iterator, Sequence

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.availability.samples import Sample, unavailability
from relcamp_core.system import System


def acceleration(system: System, samples: Sequence[Sample]) -> Floats:
    """For availability, and for each replication. NaN where the jackknife does not vary."""
    cubes = squares = np.zeros(len(samples[0].up))
    for left_out in _left_out_estimates(system, samples):
        n = left_out.shape[-1]
        influence = (left_out - left_out.mean(axis=-1, keepdims=True)) * ((n - 1) / n)
        influence /= _scale(system, samples)
        squared = influence * influence
        cubes = cubes + np.vecdot(squared, influence)
        squares = squares + squared.sum(axis=-1)
    return np.asarray(cubes / (6 * squares**1.5))


def _scale(system: System, samples: Sequence[Sample]) -> Floats:
    """Any common factor cancels. This one keeps the cubes of a tiny unavailability in range."""
    return unavailability(system, [s.mean_up for s in samples], [s.mean_down for s in samples])


def _left_out_estimates(system: System, samples: Sequence[Sample]) -> Iterator[Floats]:
    """Equal sizes drop observation i from every component at once, as the paper does.

    Otherwise each sample's observations are dropped in turn: the multi-sample jackknife.
    """
    if all(sample.paired and sample.sizes == samples[0].sizes for sample in samples):
        yield unavailability(
            system,
            [_means_without(s.up) for s in samples],
            [_means_without(s.down) for s in samples],
        )
        return
    for index, sample in enumerate(samples):
        up, down = _means_without(sample.up), _means_without(sample.down)
        changes = (
            [(up, down)] if sample.paired else [(up, sample.mean_down), (sample.mean_up, down)]
        )
        ups, downs = [s.mean_up for s in samples], [s.mean_down for s in samples]
        for ups[index], downs[index] in changes:
            yield unavailability(system, ups, downs)


def _means_without(times: Floats) -> Floats:
    """The mean with each observation left out in turn."""
    return np.asarray((times.sum(axis=-1, keepdims=True) - times) / (times.shape[-1] - 1))
