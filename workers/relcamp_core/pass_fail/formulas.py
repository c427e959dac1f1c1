"""Bounds in closed form. NaN marks an outcome for which a formula has no answer."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainccinv, gammainccinv, ndtri

from relcamp_core.arrays import Floats, Integers
from relcamp_core.pass_fail.design import Design, importance, unreliability
from relcamp_core.system import Chances

_POISSON_LIMIT = 1e12


def binomial_bound(passed: ArrayLike, failed: ArrayLike, alpha: float) -> Floats:
    """One minus the alpha quantile of Beta(passed, failed + 1). The counts need not be whole."""
    passed, failed = np.broadcast_arrays(np.asarray(passed, float), np.asarray(failed, float))
    bound = np.ones(passed.shape)
    rare = passed > _POISSON_LIMIT * (failed + 1)
    usual = (passed > 0) & ~rare
    bound[usual] = betainccinv(failed[usual] + 1, passed[usual], alpha)
    bound[rare] = gammainccinv(failed[rare] + 1, alpha) / passed[rare]
    return bound


def estimate(design: Design, failed: Integers) -> Chances:
    tested = np.array(design.tested)
    return design.system.evaluate(((tested - failed) / tested).T, (failed / tested).T)


def variance_terms(design: Design, failed: Integers | Floats) -> Floats:
    """What each component adds to the variance of the estimate, by the delta method."""
    fails = failed / np.array(design.tested)
    return np.asarray(importance(design.system, fails) ** 2 * fails * (1 - fails) / design.tested)


def virtual_sample_size(design: Design, failed: Integers) -> Floats:
    """Zheng and Jin's n*, equation (4.10), and the least sample size where that is 0 / 0."""
    works, fails = estimate(design, failed)
    variance = variance_terms(design, failed).sum(axis=1)
    least = np.full(len(failed), float(min(design.tested)))
    return np.asarray(np.divide(works * fails, variance, out=least, where=variance > 0))


def clopper_pearson(design: Design, failed: Integers) -> Floats:
    (tested,) = design.tested
    bound = binomial_bound(tested - failed[:, 0], failed[:, 0], design.alpha)
    return unreliability(design.system, bound)


def normal(design: Design, failed: Integers) -> Floats:
    error = np.sqrt(variance_terms(design, failed).sum(axis=1))
    return np.asarray(np.clip(estimate(design, failed).fails - ndtri(design.alpha) * error, 0, 1))


def lindstrom_madden(design: Design, failed: Integers) -> Floats:
    size, (works, fails) = min(design.tested), estimate(design, failed)
    return _bound_of_repeats(size * works, size * fails, design.alpha)


def virtual_system(design: Design, failed: Integers) -> Floats:
    size, (works, fails) = virtual_sample_size(design, failed), estimate(design, failed)
    return binomial_bound(size * works, size * fails, design.alpha)


def lindstrom_madden_literal(design: Design, failed: Integers) -> Floats:
    size = min(design.tested)
    return _printed_root(size, size * estimate(design, failed).fails, design.alpha)


def lindstrom_madden_adjusted(design: Design, failed: Integers) -> Floats:
    """Equation (2.5)."""
    size, (works, fails) = min(design.tested), estimate(design, failed)
    excess = size**-0.5 - virtual_sample_size(design, failed) ** -0.5
    credit = excess * -ndtri(design.alpha) * np.sqrt(works * fails)
    return _printed_root(size, size * (fails - credit), design.alpha)


def virtual_system_literal(design: Design, failed: Integers) -> Floats:
    size = np.floor(virtual_sample_size(design, failed) * (1 + 1e-11))
    return _printed_root(size, size * estimate(design, failed).fails, design.alpha)


def _printed_root(size: ArrayLike, failures: Floats, alpha: float) -> Floats:
    """Equations (2.3) and (3.1), whose sum starts at [s*] + 1, where s* = size - failures."""
    failed = np.ceil(failures - 1e-9) - 1
    passed = np.asarray(size) - failed
    has_root = (failed >= 0) & (passed >= 1)
    bound = np.full(len(failures), np.nan)
    bound[has_root] = _bound_of_repeats(passed[has_root], failed[has_root], alpha)
    return bound


def _bound_of_repeats(passed: Floats, failed: Floats, alpha: float) -> Floats:
    """`binomial_bound`, worked out once for each distinct pair of counts."""
    counts, places = np.unique(passed + 1j * failed, return_inverse=True)
    return binomial_bound(counts.real, counts.imag, alpha)[places]
