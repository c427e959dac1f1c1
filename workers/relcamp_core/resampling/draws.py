"""Draws from many samples at once, without replacement."""

import numpy as np
from numpy.random import Generator

from relcamp_core.arrays import Floats, Integers

# Past this many, a pass over the array for each value costs more than a call for each draw.
_MOST_VALUES_IN_STEP = 200


def distinct_indices(rng: Generator, size: int, taken: int, draws: int) -> Integers:
    """`draws` columns of `taken` different indices below `size`, in random order."""
    if taken > _MOST_VALUES_IN_STEP:
        return np.array([rng.choice(size, taken, replace=False) for _ in range(draws)]).T
    dtype = np.int16 if size < 2**15 else np.int32
    indices = np.empty((taken, draws), dtype)
    # Row j ranks its value among those that the rows above it have left: a Lehmer code.
    for row in reversed(range(taken)):
        indices[row] = rng.integers(size - row, size=draws, dtype=dtype)
        indices[row + 1 :] += indices[row + 1 :] >= indices[row]
    return indices


def draw(rng: Generator, sample: Floats, taken: int, resamples: int) -> Floats:
    """Values of shape (taken, replications, resamples), from a sample (replications, n)."""
    replications, size = sample.shape
    indices = distinct_indices(rng, size, taken, replications * resamples)
    starts = np.arange(replications)[:, None] * size
    return np.asarray(sample.take(indices.reshape(taken, replications, resamples) + starts))


def slices(total: int, width: int, values: int = 500_000) -> list[int]:
    """Counts that add up to `total`, each of which holds about `values` at `width` apiece."""
    step = max(1, values // max(1, width))
    return [min(step, total - start) for start in range(0, total, step)]
