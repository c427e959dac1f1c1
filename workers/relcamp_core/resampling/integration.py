"""Quadrature over distributions, and sums of them on a lattice."""

from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import ArrayLike

from relcamp_core.arrays import Floats
from relcamp_core.distributions import Distribution, Empirical
from relcamp_core.system import Chances

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
NODES_IN_A_PANEL = len(_NODES)
# Panels shrink towards both ends, where quantile functions are singular.
_TAILS = np.array([0.35, 0.2, *10.0 ** -np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12])])
_LEVELS = np.sort([0, *_TAILS, 0.5, *(1 - _TAILS), 1])
NEGLIGIBLE_TAIL = 1e-16


def survival(distribution: Distribution, times: ArrayLike) -> Floats:
    if isinstance(distribution, Empirical):
        return chances(distribution, times).works
    with np.errstate(over="ignore", divide="ignore"):
        return np.asarray(distribution.law.sf(times))


def chances(distribution: Distribution, times: ArrayLike) -> Chances:
    """The probability of lasting longer than each of `times`, and of not doing so."""
    if isinstance(distribution, Empirical):
        values = np.sort(distribution.array)
        failed = np.searchsorted(values, np.asarray(times, float), side="right")
        return Chances(np.asarray(1 - failed / len(values)), np.asarray(failed / len(values)))
    with np.errstate(over="ignore", divide="ignore"):
        return Chances(distribution.law.sf(times), distribution.law.cdf(times))


@lru_cache(maxsize=64)
def knots(distribution: Distribution) -> Floats:
    """Times between which the distribution function is smooth, out to a negligible tail."""
    if isinstance(distribution, Empirical):
        return np.unique(distribution.array)
    law = distribution.law
    far = law.isf([1e-7, 1e-9, 1e-11, 1e-13, 1e-14, 1e-15, NEGLIGIBLE_TAIL])
    return np.unique([*law.ppf(_LEVELS[:-1]), *far, *_kinks(distribution)])


def _kinks(distribution: Distribution) -> list[float]:
    return [value for name, value in vars(distribution).items() if name in ("mode", "high")]


def side_by_side(arrays: Sequence[Floats]) -> Floats:
    """Joins arrays along their last axis, and broadcasts the others."""
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    return np.concatenate([np.broadcast_to(a, (*shape, a.shape[-1])) for a in arrays], axis=-1)


def panels(ends: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights between neighbours among `ends`, along the last axis."""
    ordered = np.sort(ends)
    half = np.diff(ordered)[..., None] / 2
    nodes = ordered[..., :-1, None] + half * (1 + _NODES)
    return nodes.reshape(*ends.shape[:-1], -1), (half * _WEIGHTS).reshape(*ends.shape[:-1], -1)


def points(distribution: Distribution, cuts: ArrayLike = ()) -> tuple[Floats, Floats]:
    """Values and weights that give the expectation of a function that is smooth between `cuts`."""
    if isinstance(distribution, Empirical):
        values, counts = np.unique(distribution.array, return_counts=True)
        return values, counts / counts.sum()
    breaks = side_by_side([np.array(_kinks(distribution)), np.asarray(cuts, float)])
    levels, weights = panels(side_by_side([_LEVELS, chances(distribution, breaks).fails]))
    return distribution.law.ppf(np.clip(levels, NEGLIGIBLE_TAIL, 1 - NEGLIGIBLE_TAIL)), weights


def cell_edges(horizon: float, cells: int) -> Floats:
    """The upper edges of equal cells with centres 0, h, 2h..., of which the last is `horizon`."""
    return (np.arange(cells) + 0.5) / (cells - 0.5) * horizon


def distribution_of_sum(terms: Sequence[Floats], cells: int) -> Floats:
    """The distribution function of a sum at `cell_edges`, from those of its terms."""

    def add(total: Floats, term: Floats) -> Floats:
        spectrum = np.fft.rfft(total, 2 * cells) * np.fft.rfft(np.diff(term, prepend=0), 2 * cells)
        return np.clip(np.fft.irfft(spectrum)[:cells], 0, 1)

    return reduce(add, terms) if terms else np.ones(cells)
