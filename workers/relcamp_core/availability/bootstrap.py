"""The bootstrap distribution of unavailability, for a whole block of replications at once.

A resample is a vector of counts, so the resampled means of every replication are one matrix
product: times (replications x n) by counts (n x resamples).
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from relcamp_core.arrays import Floats
from relcamp_core.availability.samples import Sample, shares_of_time, unavailability
from relcamp_core.system import System

_COUNTS_AT_A_TIME = 4_000_000
_VALUES_IN_CACHE = 32_000

Precision = type[np.floating[Any]]
# For each component, a matrix of counts (n x resamples) for each of its `Sample.sizes`.
Counts = list[list[Floats]]


@dataclass(frozen=True, kw_only=True)
class Bootstrap:
    """A row for each replication. The resampled values are sorted along the row."""

    estimate: Floats
    resampled: Floats
    # Of log unavailability: the delta-method standard error, and the resampled t statistics.
    log_error: Floats
    studentized: Floats | None


def draw_counts(
    samples: Sequence[Sample], resamples: int, rng: Generator, precision: Precision
) -> Iterator[Counts]:
    """Batches of resamples, each small enough for a fixed budget of memory."""

    def counts(n: int, batch: int) -> Floats:
        drawn = rng.integers(n, size=(n, batch))
        drawn *= batch
        drawn += np.arange(batch)
        return np.bincount(drawn.ravel(), minlength=n * batch).reshape(n, batch).astype(precision)

    step = max(1, _COUNTS_AT_A_TIME // sum(n for sample in samples for n in sample.sizes))
    for start in range(0, resamples, step):
        yield [[counts(n, min(step, resamples - start)) for n in s.sizes] for s in samples]


def best_precision(estimate: Floats, log_error: Floats) -> Precision:
    """Single precision is twice as fast, and serves unless the spread would drown in rounding."""
    ordinary = (estimate > 1e-15) & (log_error > 0.01)
    return np.float32 if ordinary.all() else np.float64


def point_estimate(system: System, samples: Sequence[Sample]) -> tuple[Floats, Floats]:
    """Unavailability, and the standard error of its logarithm."""
    terms = [_Terms(sample, np.float64) for sample in samples]
    each_once: Counts = [[np.ones((n, 1)) for n in sample.sizes] for sample in samples]
    estimate = unavailability(system, [s.mean_up for s in samples], [s.mean_down for s in samples])
    _, log_error = _resample(system, terms, slice(None), each_once, with_error=True)
    assert log_error is not None
    return estimate[:, 0], log_error[:, 0]


def resample(
    system: System,
    samples: Sequence[Sample],
    batches: Iterable[Counts],
    estimate: Floats,
    precision: Precision,
    *,
    studentize: bool,
) -> tuple[Floats, Floats | None]:
    """The resampled unavailabilities and t statistics, each sorted along its row."""
    terms = [_Terms(sample, precision) for sample in samples]
    centre = estimate.astype(precision)[:, None]
    value_parts, t_parts = [], []
    for counts in batches:
        shape = (len(estimate), counts[0][0].shape[1])
        values, t = np.empty(shape, precision), np.empty(shape, precision)
        step = max(1, _VALUES_IN_CACHE // shape[1])
        for start in range(0, len(estimate), step):
            rows = slice(start, start + step)
            values[rows], log_error = _resample(system, terms, rows, counts, with_error=studentize)
            if log_error is not None:
                t[rows] = _t_statistic(values[rows], centre[rows], log_error)
        value_parts.append(values)
        t_parts.append(t)
    return _sorted(value_parts), _sorted(t_parts) if studentize else None


class _Terms:
    """One component's times, scaled so that counts turn them into means near 1."""

    def __init__(self, sample: Sample, precision: Precision) -> None:
        cycle = sample.mean_up + sample.mean_down + np.finfo(float).tiny
        self.paired = sample.paired
        self.up = (sample.up / (cycle * sample.up.shape[-1])).astype(precision)
        self.down = (sample.down / (cycle * sample.down.shape[-1])).astype(precision)
        # A resample with no time at all, up or down, then counts as available.
        self.up += np.sqrt(np.finfo(precision).tiny)

    def means(self, rows: slice, counts: list[Floats]) -> tuple[Floats, Floats]:
        return self.up[rows] @ counts[0], self.down[rows] @ counts[-1]

    def log_ratio_variance(
        self, rows: slice, counts: list[Floats], mean_up: Floats, mean_down: Floats
    ) -> Floats:
        """The delta-method variance of log(mean down / mean up) in each resample."""
        up, down = self.up[rows], self.down[rows]
        # Where nothing was down, the variance is multiplied by zero later on.
        mean_down = mean_down + np.sqrt(np.finfo(down.dtype).tiny)
        spread = (up * up) @ counts[0] / (mean_up * mean_up)
        spread += (down * down) @ counts[-1] / (mean_down * mean_down)
        if self.paired:
            variance = spread - (2 * up * down) @ counts[0] / (mean_up * mean_down)
        else:
            variance = spread - (1 / up.shape[-1] + 1 / down.shape[-1])
        variance *= variance > spread * (16 * np.finfo(down.dtype).eps)
        return np.asarray(variance)


def _resample(
    system: System, terms: Sequence[_Terms], rows: slice, counts: Counts, *, with_error: bool
) -> tuple[Floats, Floats | None]:
    """Unavailability in each resample and, if asked, the standard error of its logarithm."""
    if system.is_parallel:
        return _resample_parallel(system, terms, rows, counts, with_error=with_error)
    means = [term.means(rows, own) for term, own in zip(terms, counts, strict=True)]
    works, fails = shares_of_time(*zip(*means, strict=True))
    value = system.evaluate(works, fails).fails
    if not with_error:
        return value, None
    variance = np.zeros_like(value)
    for index, slope in enumerate(system.gradient(works, fails)):
        # The derivative of log unavailability by this component's log(mean down / mean up).
        elasticity = slope * works[index] * fails[index] / value
        variance += elasticity**2 * terms[index].log_ratio_variance(
            rows, counts[index], *means[index]
        )
    return value, np.sqrt(variance)


def _resample_parallel(
    system: System, terms: Sequence[_Terms], rows: slice, counts: Counts, *, with_error: bool
) -> tuple[Floats, Floats | None]:
    """The same for a parallel system, where unavailability is a plain product."""
    value: Any = None
    variance: Any = 0
    for term, own, copies in zip(terms, counts, system.unit_counts, strict=True):
        up, down = term.means(rows, own)
        cycle = up + down
        if with_error:
            variance += (
                np.square(up / cycle) * term.log_ratio_variance(rows, own, up, down) * copies**2
            )
        down /= cycle
        if copies > 1:
            down **= copies
        value = down if value is None else np.multiply(value, down, out=value)
    return value, np.sqrt(variance) if with_error else None


def _t_statistic(resampled: Floats, estimate: Floats, log_error: Floats) -> Floats:
    shift = np.log(resampled / estimate)
    t = shift / log_error
    if (unknown := np.isnan(t)).any():
        # Either nothing moved and nothing varies, or the resample has no unavailability at all.
        t[unknown] = shift[unknown]
    return np.asarray(t)


def _sorted(parts: list[Floats]) -> Floats:
    values = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    values.sort(axis=1)
    return values
