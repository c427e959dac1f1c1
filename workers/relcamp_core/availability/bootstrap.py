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
from relcamp_core.availability.samples import Sample
from relcamp_core.availability.sorting import sort_rows
from relcamp_core.system import System

_COUNTS_AT_A_TIME = 4_000_000
_VALUES_IN_CACHE = 64_000

Precision = type[np.floating[Any]]
# For each component, a matrix of counts (n x resamples) for each of its `Sample.sizes`.
Counts = list[list[Floats]]


def draw_counts(
    samples: Sequence[Sample], resamples: int, rng: Generator, precision: Precision
) -> Iterator[Counts]:
    """Batches of resamples, each small enough for a fixed budget of memory."""
    step = max(1, _COUNTS_AT_A_TIME // sum(n for sample in samples for n in sample.sizes))
    for start in range(0, resamples, step):
        yield [
            [_counts(n, min(step, resamples - start), rng, precision) for n in s.sizes]
            for s in samples
        ]


def _counts(n: int, resamples: int, rng: Generator, precision: Precision) -> Floats:
    """Cuts raw words into n equal ranges, which is twice as fast as `rng.integers`."""
    size = n * resamples
    word, most = (np.uint16, 2**16 - 1) if size < 2**16 else (np.uint32, 2**32 - 1)
    drawn: Any = rng.bit_generator.random_raw(-(-size * word().itemsize // 8)).view(word)[:size]
    drawn //= most // n
    left_over = np.flatnonzero(drawn >= n)
    drawn[left_over] = rng.integers(n, size=len(left_over))
    places = drawn.reshape(n, resamples)
    places *= resamples
    places += np.arange(resamples, dtype=word)
    counts = np.zeros(size, precision)
    np.add.at(counts, drawn, precision(1))
    return counts.reshape(n, resamples)


def log_error(system: System, samples: Sequence[Sample], estimate: Floats) -> Floats:
    """The standard error of log unavailability."""
    works, fails = zip(*(sample.shares for sample in samples), strict=True)
    variances = [sample.log_variance for sample in samples]
    return _log_error(system, works, fails, estimate[:, None], variances)[:, 0]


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
        values = np.empty((len(estimate), counts[0][0].shape[1]), precision)
        t = np.empty_like(values, shape=None if studentize else 0)
        for rows in tiles(values):
            error = tile(system, terms, rows, counts, values[rows], studentize)
            if error is not None:
                t[rows] = _t_statistic(values[rows], centre[rows], error)
        value_parts.append(values)
        t_parts.append(t)
    return _sorted(value_parts, signed=False), _sorted(t_parts, signed=True) if studentize else None


def tiles(block: Floats) -> Iterator[slice]:
    """Runs of rows that are short enough to stay in the processor's cache."""
    step = max(1, _VALUES_IN_CACHE // block.shape[1])
    return (slice(start, start + step) for start in range(0, len(block), step))


class _Terms:
    """One component's times, scaled so that counts turn them into means that add up to about 1."""

    def __init__(self, sample: Sample, precision: Precision) -> None:
        self.paired = sample.paired
        self.limits = np.finfo(precision)
        self.up = (sample.up * (1 / (sample.cycle * sample.sizes[0]))).astype(precision)
        self.down = (sample.down * (1 / (sample.cycle * sample.sizes[-1]))).astype(precision)
        # A resample with no time at all, up or down, then counts as available.
        self.up += np.sqrt(self.limits.tiny)

    def means(self, rows: slice, counts: list[Floats]) -> tuple[Floats, Floats]:
        return self.up[rows] @ counts[0], self.down[rows] @ counts[-1]

    def mean_down_and_cycle(self, rows: slice, counts: list[Floats]) -> tuple[Floats, Floats]:
        if self.paired:
            return self.down[rows] @ counts[0], self.cycle[rows] @ counts[0]
        up, down = self.means(rows, counts)
        return down, np.add(up, down, out=up)

    @cached_property
    def cycle(self) -> Floats:
        return self.up + self.down

    @cached_property
    def products(self) -> tuple[Floats, ...]:
        # The margin takes a variance that is only rounding error below zero.
        squares = self.up * self.up * (1 - 32 * self.limits.eps), self.down * self.down
        return (*squares, 2 * self.up * self.down) if self.paired else squares

    def log_variance(
        self, rows: slice, counts: list[Floats], down: Floats, cycle: Floats
    ) -> Floats:
        """`Sample.log_variance` in each resample, with the square multiplied out.

        That is sum((u - r d)^2) / cycle^2, where r is mean up / mean down.
        """
        ratio = cycle - down
        ratio /= down + np.cbrt(self.limits.tiny)
        variance: Floats = self.products[1][rows] @ counts[-1]
        variance *= ratio
        if self.paired:
            variance -= self.products[2][rows] @ counts[0]
        else:
            variance -= (cycle - down) * down * (1 / len(counts[0]) + 1 / len(counts[1]))
        variance *= ratio
        variance += self.products[0][rows] @ counts[0]
        variance /= np.square(cycle, out=ratio)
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
        cycle = up + down
        if with_error:
            variances.append(term.log_variance(rows, own, down, cycle))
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
        down, cycle = term.mean_down_and_cycle(rows, own)
        if variance is not None:
            part = term.log_variance(rows, own, down, cycle)
            variance += part if copies == 1 else copies**2 * part
        fails = np.divide(down, cycle, out=down if index else out)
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


def _t_statistic(resampled: Floats, estimate: Floats, error: Floats) -> Floats:
    shift = np.log(resampled / estimate)
    t = np.divide(shift, error, out=error)
    if (unknown := np.isnan(t)).any():
        # Either nothing moved and nothing varies, or the resample has no unavailability at all.
        t[unknown] = shift[unknown]
    return t


def _sorted(parts: list[Floats], *, signed: bool) -> Floats:
    values = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    sort_rows(values, signed=signed)
    return values
