"""The damage process: damages arrive at random, and each becomes a terminal failure after a delay.

`failures` says what is counted at the time `at`: the 'initial' ones, which have arrived and not yet
degenerated, or the 'terminal' ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from relcamp_core.arrays import Floats, Integers
from relcamp_core.resampling.draws import draw, slices
from relcamp_core.resampling.problem import ROUNDING

METHODS = ("plug-in", "resampling", "combined")
FAILURES = ("initial", "terminal")


@dataclass(frozen=True)
class CountEstimate:
    """An estimate of a count's distribution, for each replication."""

    mean: Floats
    probability: Callable[[int], Floats]


def exposure(delays: Floats, at: float, failures: str) -> Floats:
    """The values whose expectation is the integral in (22)."""
    return np.minimum(delays, at) if failures == "initial" else np.maximum(at - delays, 0)


def poisson(count: int | Integers, mean: float | Floats) -> Floats:
    """(23)."""
    from scipy.special import gammaln, xlogy

    return np.asarray(np.exp(xlogy(count, mean) - mean - gammaln(count + 1)))


def plug_in(gaps: Floats, delays: Floats, at: float, failures: str) -> CountEstimate:
    """(22) and (23), with the rate and the delays' distribution taken from the samples."""
    mean = exposure(delays, at, failures).mean(axis=1) / gaps.mean(axis=1)
    return CountEstimate(mean, lambda count: poisson(count, mean))


def damages_followed(gaps: Floats, delays: Floats, at: float) -> int:
    """As many as both samples can supply, less those that cannot arrive in time in any order."""
    in_time = np.count_nonzero(np.sort(gaps).cumsum(axis=1) <= at, axis=1).max()
    return int(min(in_time + 1, gaps.shape[1], delays.shape[1]))


def resampled_counts(
    gaps: Floats, delays: Floats, at: float, resamples: int, rng: Generator
) -> dict[str, Integers]:
    """Each kind's count in each realisation, of shape (replications, resamples), by (24)."""
    damages = damages_followed(gaps, delays, at)
    at *= 1 + ROUNDING
    arrived, ended = [], []
    for count in slices(resamples, len(gaps) * damages):
        arrivals = draw(rng, gaps, damages, count)
        for row in range(1, damages):  # Several times as fast as cumsum along the first axis.
            arrivals[row] += arrivals[row - 1]
        arrived.append((arrivals <= at).sum(axis=0))
        ended.append((arrivals + draw(rng, delays, damages, count) <= at).sum(axis=0))
    terminal = np.concatenate(ended, axis=1)
    return {"initial": np.concatenate(arrived, axis=1) - terminal, "terminal": terminal}


def resampling(counts: Integers) -> CountEstimate:
    return CountEstimate(counts.mean(axis=1), lambda count: (counts == count).mean(axis=1))


def combined(resampled: CountEstimate, plugged: CountEstimate, damages: int) -> CountEstimate:
    """Resampling for the counts that it can reach, the plug-in for the rest, scaled to sum to 1."""
    from scipy.special import pdtrc

    total = 1 + pdtrc(damages, plugged.mean)
    mean_beyond = plugged.mean * pdtrc(damages - 1, plugged.mean)
    return CountEstimate(
        (resampled.mean + mean_beyond) / total,
        lambda count: (resampled if count <= damages else plugged).probability(count) / total,
    )
