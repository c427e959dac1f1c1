"""Buehler's bound: the least reliability at which results at least this good are not too rare.

Any order of the outcomes gives a bound whose coverage is guaranteed. A good order makes it high.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.special import expit, logit

from relcamp_core.arrays import Booleans, Floats, Integers
from relcamp_core.errors import NoAnswerError
from relcamp_core.pass_fail.design import TIE, Design, unreliability
from relcamp_core.pass_fail.formulas import clopper_pearson
from relcamp_core.pass_fail.frontier import Frontier
from relcamp_core.pass_fail.worst_case import TOLERANCES, WorstCase

MAX_TYPES = max(TOLERANCES)
# In a study: the probability of outcomes whose bound may be guessed, and the product of
# probability and width (in log odds) below which bounds are interpolated.
_NEGLIGIBLE = 2e-6
_SMOOTH = 3e-3
# Bounds rise in steps, and a line through few steps is off by half of one. Times probability, this
# is the greatest mean step that may be interpolated.
_SMALL_STEP = 1e-4

# Scores outcomes, with a score that never rises when a failure becomes a pass.
Order = Callable[[Design, Integers], Floats]


def badness(design: Design, failed: Integers) -> Floats:
    """The order: the estimated unreliability.

    With redundancy one perfect component would tie with all perfect, so each component is then
    charged with one more failure and one more pass.
    """
    added = 0 if design.system.is_series else 1
    return unreliability(design.system, *((failed + added) / np.add(design.tested, 2 * added)).T)


def buehler(design: Design, failed: Integers, order: Order = badness) -> Floats:
    if len(design.tested) == 1:
        return clopper_pearson(design, failed)
    return np.array([_bound(design, order, value) for value in order(design, failed).tolist()])


def buehler_for_study(
    design: Design, failed: Integers, weights: Floats, marks: Sequence[float]
) -> Floats:
    """Bounds for many outcomes from few searches, since they rise with `badness`.

    Those in between are interpolated, but each lies on the same side of each mark as the true one.
    """
    if len(design.tested) == 1:
        return clopper_pearson(design, failed)
    values, places = np.unique(badness(design, failed), return_inverse=True)
    odds = logit(np.clip(values, 1e-300, 1 - 1e-16))
    before = np.append(0, np.bincount(places, weights).cumsum())
    first, last = np.searchsorted(before[1:], [_NEGLIGIBLE, before[-1] - _NEGLIGIBLE])
    bounds = np.empty(len(values))

    def search(value: float) -> float:
        try:
            return _bound(design, badness, float(value))
        except NoAnswerError:
            return math.nan

    def fill(low: float, high: float, start: int, stop: int) -> None:
        """Halving a fixed range gives every cell the same stops, so they share their searches."""
        if start == stop:
            return
        mass = before[stop] - before[start]
        if values[stop - 1] <= values[start] * (1 + TIE) and mass > _NEGLIGIBLE:
            bounds[start:stop] = search(values[start])
            return
        if high - low <= 1 and mass * (high - low) <= _SMOOTH:
            ends = [search(expit(low)), search(expit(high))]
            undecided = any(ends[0] < mark <= ends[1] for mark in marks)
            is_steep = mass * (ends[1] - ends[0]) > _SMALL_STEP * (stop - start)
            if mass <= _NEGLIGIBLE or not (undecided or is_steep) or high - low < 1e-13:
                bounds[start:stop] = np.interp(odds[start:stop], [low, high], ends)
                return
        middle = (low + high) / 2
        split = start + int(np.searchsorted(odds[start:stop], middle, "right"))
        fill(low, middle, start, split)
        fill(middle, high, split, stop)

    fill(-1024, 1024, first, last + 1)
    bounds[:first], bounds[last + 1 :] = bounds[first], bounds[last]
    return bounds[places]


@lru_cache(maxsize=50_000)
def _bound(design: Design, order: Order, worst: float) -> float:
    """The bound for outcomes of this badness."""
    tested, types = np.array(design.tested), len(design.tested)

    def as_good(failed: Integers) -> Booleans:
        return order(design, failed) <= worst * (1 + TIE)

    all_passed, all_failed = as_good(np.array([0 * tested, tested]))
    if all_failed or not all_passed:
        return float(all_failed)
    if design.system.is_series and not as_good(np.eye(types, dtype=int)).any():
        exponent = (design.system.unit_counts / tested).max()
        return -math.expm1(exponent * math.log(design.alpha))
    return WorstCase(design, Frontier(design.tested, as_good)).greatest()
