"""The acceleration of the BCa interval, in time linear in the sample size."""

from collections.abc import Iterator, Sequence

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.availability.samples import Sample, shares_of_time, unavailability
from relcamp_core.system import System


def acceleration(system: System, samples: Sequence[Sample], estimate: Floats) -> Floats:
    """For availability, and for each replication. NaN where the jackknife does not vary."""
    cubes = squares = np.zeros_like(estimate)
    for left_out in _left_out_estimates(system, samples):
        n = left_out.shape[-1]
        # Dividing by the estimate cancels, and keeps the cubes of a tiny unavailability in range.
        influence = (left_out - left_out.mean(axis=-1, keepdims=True)) * (
            (n - 1) / n / estimate[:, None]
        )
        cubes = cubes + np.vecdot(influence * influence, influence)
        squares = squares + np.vecdot(influence, influence)
    return np.asarray(cubes / (6 * squares**1.5))


def _left_out_estimates(system: System, samples: Sequence[Sample]) -> Iterator[Floats]:
    """Equal sizes drop observation i from every component at once, as the paper does.

    Otherwise each sample's observations are dropped in turn: the multi-sample jackknife.
    """
    if all(sample.paired and sample.sizes == samples[0].sizes for sample in samples):
        yield _without_each_row(system, samples)
        return
    for index, sample in enumerate(samples):
        up, down = _means_without(sample)
        changes = (
            [(up, down)] if sample.paired else [(up, sample.mean_down), (sample.mean_up, down)]
        )
        shares = [other.shares for other in samples]
        for means in changes:
            shares[index] = shares_of_time(*means)
            yield unavailability(system, shares)


def _without_each_row(system: System, samples: Sequence[Sample]) -> Floats:
    if not system.is_parallel:
        return unavailability(system, [shares_of_time(*_means_without(s)) for s in samples])
    product: Floats | float = 1.0
    for sample, copies in zip(samples, system.unit_counts, strict=True):
        n = sample.sizes[0]
        down = sample.mean_down * n - sample.down
        cycle = sample.mean_up * n - sample.up
        cycle += down
        down /= cycle
        product = np.multiply(product, down if copies == 1 else down**copies, out=down)
    return np.asarray(product)


def _means_without(sample: Sample) -> tuple[Floats, Floats]:
    """The mean up and down times with each observation left out in turn."""
    up, down = (
        np.maximum(mean * times.shape[-1] - times, 0) / (times.shape[-1] - 1)
        for mean, times in ((sample.mean_up, sample.up), (sample.mean_down, sample.down))
    )
    return up, down
