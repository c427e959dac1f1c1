"""The bootstrap distribution of unavailability, for a whole block of replications at once.

A resample is a vector of counts, so the resampled means of every replication are one matrix
product: times (replications x n) by counts (n x resamples).
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from relcamp_core.arrays import Floats
from relcamp_core.availability.samples import Sample, unavailability
from relcamp_core.availability.sorting import sort_rows
from relcamp_core.system import System

_COUNTS_AT_A_TIME = 4_000_000
_VALUES_IN_CACHE = 32_000

Precision = type[np.floating[Any]]
# For each component, a matrix of counts (n x resamples) for each of its `Sample.sizes`.
Counts = list[list[Floats]]


def draw_counts(
    samples: Sequence[Sample], resamples: int, rng: Generator, precision: Precision
) -> Iterator[Counts]:
    """Batches of resamples, each small enough for a fixed budget of memory."""

    def counts(n: int, batch: int) -> Floats:
        drawn = rng.integers(n, size=(n, batch), dtype=np.uint16 if n < 1000 else np.uint32)
        places = np.multiply(drawn, batch, dtype=np.intp)
        places += np.arange(batch)
        return np.bincount(places.ravel(), minlength=n * batch).reshape(n, batch).astype(precision)

    step = max(1, _COUNTS_AT_A_TIME // sum(n for sample in samples for n in sample.sizes))
    for start in range(0, resamples, step):
        yield [[counts(n, min(step, resamples - start)) for n in s.sizes] for s in samples]


def best_precision(estimate: Floats, log_error: Floats) -> Precision:
    """Single precision is twice as fast, and serves unless the spread would drown in rounding."""
    ordinary = (estimate > 1e-7) & (log_error > 0.01)
    return np.float32 if ordinary.all() else np.float64


def point_estimate(system: System, samples: Sequence[Sample]) -> tuple[Floats, Floats]:
    """Unavailability, and the standard error of its logarithm."""
    shares = [sample.shares for sample in samples]
    estimate, variances = unavailability(system, shares), [s.log_variance for s in samples]
    if system.is_parallel:
        return estimate[:, 0], np.sqrt(np.hstack(variances) @ np.square(system.unit_counts))
    works, fails = zip(*shares, strict=True)
    return estimate[:, 0], _log_error(system, works, fails, estimate, variances)[:, 0]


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
    tile = _parallel_tile if system.is_parallel else _tile
    value_parts, t_parts = [], []
    for counts in batches:
        values, t = np.empty((2, len(estimate), counts[0][0].shape[1]), precision)
        step = max(1, _VALUES_IN_CACHE // values.shape[1])
        for start in range(0, len(estimate), step):
            rows = slice(start, start + step)
            log_error = tile(system, terms, rows, counts, values[rows], studentize)
            if log_error is not None:
                t[rows] = _t_statistic(values[rows], centre[rows], log_error)
        value_parts.append(values)
        t_parts.append(t)
    return _sorted(value_parts, signed=False), _sorted(t_parts, signed=True) if studentize else None


class _Terms:
    """One component's times, scaled so that counts turn them into means that add up to about 1."""

    def __init__(self, sample: Sample, precision: Precision) -> None:
        self.paired = sample.paired
        self.limits = np.finfo(precision)
        self.up, self.down = (
            np.multiply(times, 1 / (sample.cycle * times.shape[-1]), dtype=float).astype(precision)
            for times in (sample.up, sample.down)
        )
        # A resample with no time at all, up or down, then counts as available.
        self.up += np.sqrt(self.limits.tiny)

    def means(self, rows: slice, counts: list[Floats]) -> tuple[Floats, Floats]:
        return self.up[rows] @ counts[0], self.down[rows] @ counts[-1]

    @cached_property
    def products(self) -> tuple[Floats, ...]:
        # The margin takes a variance that is only rounding error below zero.
        squares = self.up * self.up * (1 - 32 * self.limits.eps), self.down * self.down
        return (*squares, 2 * self.up * self.down) if self.paired else squares

    def log_variance(self, rows: slice, counts: list[Floats], up: Floats, down: Floats) -> Floats:
        """`Sample.log_variance` in each resample, with the square multiplied out.

        That is sum((u - r d)^2) / cycle^2, where r is mean up / mean down.
        """
        ratio = up / (down + np.cbrt(self.limits.tiny))
        variance: Floats = self.products[1][rows] @ counts[-1]
        variance *= ratio
        if self.paired:
            variance -= self.products[2][rows] @ counts[0]
        else:
            variance -= up * down * (1 / len(counts[0]) + 1 / len(counts[1]))
        variance *= ratio
        variance += self.products[0][rows] @ counts[0]
        cycle = np.add(up, down, out=ratio)
        cycle *= cycle
        variance /= cycle
        np.maximum(variance, np.zeros_like(variance[0]), out=variance)
        return variance


def _tile(
    system: System,
    terms: Sequence[_Terms],
    rows: slice,
    counts: Counts,
    out: Floats,
    with_error: bool,
) -> Floats | None:
    """Puts each resample's unavailability in `out`, and gives the error of its logarithm."""
    works, fails, variances = [], [], []
    for term, own in zip(terms, counts, strict=True):
        up, down = term.means(rows, own)
        if with_error:
            variances.append(term.log_variance(rows, own, up, down))
        cycle = up + down
        works.append(np.divide(up, cycle, out=up))
        fails.append(np.divide(down, cycle, out=down))
    out[...] = system.evaluate(works, fails).fails
    return _log_error(system, works, fails, out, variances) if with_error else None


def _parallel_tile(
    system: System,
    terms: Sequence[_Terms],
    rows: slice,
    counts: Counts,
    out: Floats,
    with_error: bool,
) -> Floats | None:
    """The same for a parallel system, where unavailability is a plain product."""
    variance = np.zeros_like(out) if with_error else None
    for index, (term, own, copies) in enumerate(
        zip(terms, counts, system.unit_counts, strict=True)
    ):
        up, down = term.means(rows, own)
        if variance is not None:
            part = term.log_variance(rows, own, up, down)
            variance += part if copies == 1 else copies**2 * part
        fails = np.divide(down, np.add(up, down, out=up), out=down if index else out)
        if copies > 1:
            fails **= copies
        if index:
            out *= fails
    return None if variance is None else np.sqrt(variance, out=variance)


def _log_error(
    system: System,
    works: Sequence[Floats],
    fails: Sequence[Floats],
    overall: Floats,
    log_variances: Sequence[Floats],
) -> Floats:
    """The delta method: log unavailability moves with each component's by its elasticity."""
    variance = np.zeros_like(overall)
    for slope, own, log_variance in zip(
        system.gradient(works, fails), fails, log_variances, strict=True
    ):
        variance += np.square(slope * own / overall) * log_variance
    return np.sqrt(variance)


def _t_statistic(resampled: Floats, estimate: Floats, log_error: Floats) -> Floats:
    shift = np.log(resampled / estimate)
    t = np.divide(shift, log_error, out=log_error)
    if (unknown := np.isnan(t)).any():
        # Either nothing moved and nothing varies, or the resample has no unavailability at all.
        t[unknown] = shift[unknown]
    return t


def _sorted(parts: list[Floats], *, signed: bool) -> Floats:
    values = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    sort_rows(values, signed=signed)
    return values
