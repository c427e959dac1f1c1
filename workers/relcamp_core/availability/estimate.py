"""Availability intervals from one set of real data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relcamp_core.availability.intervals import check_resamples, intervals
from relcamp_core.availability.samples import Sample
from relcamp_core.levels import tail_probability
from relcamp_core.system import System


class Limits(NamedTuple):
    """Limits on unavailability."""

    least: float
    most: float


@dataclass(frozen=True, kw_only=True)
class Estimate:
    unavailability: float
    # Each method's limits, or the reason that it has none.
    limits: dict[str, Limits | str]


def estimate_availability(
    system: System,
    samples: Sequence[Sample],
    methods: Sequence[str],
    *,
    confidence: float,
    resamples: int,
    rng: Generator,
    sides: int = 2,
) -> Estimate:
    """With one side, only the most unavailability is bounded."""
    tail = tail_probability(confidence, sides=sides)
    check_resamples(resamples, tail)
    block = [
        Sample(np.asarray(s.up, float)[None], np.asarray(s.down, float)[None], s.paired)
        for s in samples
    ]
    estimate, ends = intervals(system, block, methods, tail=tail, resamples=resamples, rng=rng)
    limits: dict[str, Limits | str] = {}
    for method, (least, most) in ends.items():
        if math.isnan(most[0]):
            limits[method] = _why_not(method, block, float(estimate[0]))
        else:
            limits[method] = Limits(
                max(0.0, float(least[0])) if sides == 2 else 0.0, min(1.0, float(most[0]))
            )
    return Estimate(unavailability=float(estimate[0]), limits=limits)


def _why_not(method: str, samples: Sequence[Sample], estimate: float) -> str:
    if estimate == 0:
        return "the data show no time with the system down, so resampling has nothing to vary"
    if estimate > 1 - 1e-9:
        return "the system is as good as never up, in the data and in every resample"
    if method == "bca" and any(1 in sample.sizes for sample in samples):
        return "the jackknife needs at least two observations of every component"
    if method in ("bc", "bca"):
        return (
            "the resamples vary too little, or lie on one side of the estimate; more data is needed"
        )
    return "the observations do not vary, so their spread is unknown; more data is needed"
