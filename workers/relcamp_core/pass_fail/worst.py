"""Finds the greatest unreliability at which a set of outcomes has probability above alpha.

The search is a branch and bound that never errs on the hopeful side. Both the system's
unreliability and the probability of the set have the form sum_x c(x) prod_i q_i^x_i p_i^(m_i - x_i).
In the log odds t, the logarithm of that is a convex function less sum_i m_i log(1 + e^t_i). So on a
box it lies below the interpolation of its corners, plus the gap between each log(1 + e^t) and its
chord. The gap falls with the square of the box's width, and is even on the arcsine scale.

The boxes and their final sizes do not depend on the set. A smaller set therefore never gives a
greater answer.
"""

import math
from itertools import product

import numpy as np

from relcamp_core.arrays import Floats, Integers
from relcamp_core.errors import NoAnswerError
from relcamp_core.pass_fail.design import Design, unreliability
from relcamp_core.pass_fail.laws import binomial_masses

# By the number of component types: the gap, in log probability, at which a box is left whole.
TOLERANCES = {2: 2e-6, 3: 1e-4, 4: 4e-3, 5: 0.03, 6: 0.12}
_WIDEST_TOLERANCE = 0.12
# The search stops short of 0 and 1 by what changes no probability by more than this share.
_EDGE = 1e-8
_MOST_WORK = 2e9
_VALUES_AT_A_TIME = 3_000_000
TOO_MUCH_WORK = "its search would take too long with this many component types and failures"


class WorstCase:
    """The set holds the outcomes in which component `pivot` has at most `frontier` failures.

    `frontier` has an axis for the failures of each other component, and is -1 where none will do.
    """

    def __init__(self, design: Design, pivot: int, frontier: Integers) -> None:
        self.system, self.types = design.system, len(design.tested)
        self.order = [pivot, *(place for place in range(self.types) if place != pivot)]
        self.tested = np.array(design.tested)[self.order]
        self.units = np.array(design.system.unit_counts)[self.order]
        self.frontier = frontier + 1
        self.extents = [int(self.frontier.max()), *frontier.shape]
        self.log_alpha = math.log(design.alpha) - self.types * _EDGE
        self.corners = np.array(list(product((0, 1), repeat=self.types)))
        # Of the 3^k points of a halved box, those at each corner (rows) of each half (columns).
        self.points = (self.corners[:, None] + self.corners) @ 3 ** np.arange(self.types)[::-1]
        self.work = 0.0

    def greatest(self) -> float:
        weight = np.sqrt(self.tested + self.units)
        # Each axis waits to be cut until its cells are as wide, for its sample size, as the rest.
        finest = weight * np.pi / 2 * math.sqrt(self.types / 2 / TOLERANCES[self.types])
        levels = math.ceil(math.log2(finest.max()))
        widths = 2.0**levels / finest
        boxes, ceilings = np.zeros((1, self.types), np.int64), np.zeros(1)
        best = -math.inf
        for level in range(1, levels + 1):
            widths /= 2
            halves, bounds = [], []
            step = max(1, _VALUES_AT_A_TIME // max(9 * self.frontier[0].size, 4**self.types))
            for at in range(0, len(boxes), step):
                part = slice(at, at + step)
                half, bound, best = self._halve(boxes[part], ceilings[part], widths, best)
                done = self._is_small(half, widths) | (level == levels)
                best = max(best, bound[done].max(initial=-math.inf))
                halves.append(half[~done])
                bounds.append(bound[~done])
            boxes, ceilings = np.concatenate(halves), np.concatenate(bounds)
            boxes, ceilings = boxes[ceilings > best], ceilings[ceilings > best]
            if not len(boxes):
                break
            if len(boxes) > step:
                together = np.argsort(boxes[:, 0], kind="stable")
                boxes, ceilings = boxes[together], ceilings[together]
        return min(1.0, math.exp(best + self.types * _EDGE))

    def _halve(
        self, boxes: Integers, ceilings: Floats, widths: Floats, best: float
    ) -> tuple[Integers, Floats, float]:
        """The halves that may beat `best`, a ceiling on each one's log unreliability, and best."""
        fails, places, gaps = [], [], []
        for axis, width in enumerate(widths):
            cells, place = np.unique(boxes[:, axis], return_inverse=True)
            q = np.sin(np.minimum((2 * cells[:, None] + np.arange(3)) * width, 1) * np.pi / 2) ** 2
            q = np.clip(q, _EDGE / self.tested[axis], 1 - _EDGE / self.units[axis])
            fails.append(q)
            places.append(place)
            gaps.append(_chord_gap(q)[place][:, self.corners[:, axis]])
        room = np.log(np.maximum(self._probability(fails, places), 1e-300)) - self.log_alpha
        value = np.log(np.maximum(self._unreliability(fails, places), 1e-300))
        best = max(best, value[room > self.types * _EDGE].max(initial=-math.inf))

        # Both functions are monotone, which settles most halves from two corners.
        inside = ((2 * boxes[:, None] + self.corners) * widths < 1).all(axis=2)
        highest = np.minimum(value[:, self.points[-1]], ceilings[:, None])
        box, half = np.nonzero(inside & (room[:, self.points[0]] > 0) & (highest > best))
        gap, corner = np.array([own[box, half] for own in gaps]), self.points[:, half]
        self._spend(2 * len(box) * 4**self.types)
        bound = _highest_mixture(value[box, corner], room[box, corner] + self.tested @ gap)
        bound = np.minimum(bound + self.units @ gap, highest[box, half])
        kept = bound > best
        return 2 * boxes[box[kept]] + self.corners[half[kept]], bound[kept], best

    def _is_small(self, boxes: Integers, widths: Floats) -> Integers:
        """Where many failures are expected, an error in probability moves the answer less."""
        variance = np.sin(boxes * widths * np.pi) ** 2 / 4 @ self.tested
        allowed = np.minimum(TOLERANCES[self.types] * variance / 2, _WIDEST_TOLERANCE)
        return np.asarray((self.tested + self.units) @ (widths * np.pi / 2) ** 2 / 2 <= allowed)

    def _probability(self, fails: list[Floats], places: list[Integers]) -> Floats:
        """Of the set, at the 3^k points of each box."""
        masses = [
            binomial_masses(int(tested), q, range(extent))
            for tested, q, extent in zip(self.tested, fails, self.extents, strict=True)
        ]
        fewer_than = np.concatenate([np.zeros((len(masses[0]), 3, 1)), masses[0].cumsum(2)], axis=2)
        rest, second = self.frontier[0].size, masses[1].reshape(-1, self.extents[1])
        self._spend(3 * len(fewer_than) * self.frontier.size * (1 + len(second) / 30))
        self._spend(20 * len(places[0]) * (rest + 3**self.types))
        total = np.empty((len(places[0]), 3, 3, rest))
        step = max(1, _VALUES_AT_A_TIME // (3 * rest * max(second.shape)))
        for at in range(0, len(fewer_than), step):
            given = fewer_than[at : at + step].take(self.frontier.reshape(-1, rest), axis=2)
            pairs = (second @ given).reshape(len(given), 3, -1, 3, rest)
            here = (places[0] >= at) & (places[0] < at + step)
            total[here] = pairs[places[0][here] - at, :, places[1][here]]
        for axis in range(2, self.types):
            total = total.reshape(len(total), 3**axis, self.extents[axis], -1)
            own = masses[axis][places[axis]]
            if axis == self.types - 1:
                total = total[..., 0] @ own.transpose(0, 2, 1)
            else:
                total = own[:, None] @ total
        return total.reshape(len(total), -1)

    def _unreliability(self, fails: list[Floats], places: list[Integers]) -> Floats:
        axes = [
            q[place].reshape(-1, *(3 if other == axis else 1 for other in range(self.types)))
            for axis, (q, place) in enumerate(zip(fails, places, strict=True))
        ]
        self._spend(len(places[0]) * 3**self.types * self.system.circuit.width)
        by_component = [axes[axis] for axis in np.argsort(self.order)]
        return unreliability(self.system, *by_component).reshape(len(places[0]), -1)

    def _spend(self, work: float) -> None:
        self.work += work
        if self.work > _MOST_WORK:
            raise NoAnswerError(TOO_MUCH_WORK)


def _chord_gap(fails: Floats) -> Floats:
    """How far log(1 + e^t) falls below its chord, between neighbours in each row."""
    curve = -np.log1p(-fails)
    odds = np.log(fails) + curve
    run = np.maximum(odds[:, 1:] - odds[:, :-1], 1e-300)
    slope = np.clip((curve[:, 1:] - curve[:, :-1]) / run, fails[:, :-1], fails[:, 1:])
    tangent = -np.log1p(-slope)
    gap = curve[:, :-1] + slope * (np.log(slope) + tangent - odds[:, :-1]) - tangent
    return np.asarray(np.maximum(gap, 0))


def _highest_mixture(values: Floats, room: Floats) -> Floats:
    """For each column, the highest mixture of rows whose mixed room is not negative."""
    fits = room >= 0
    highest = np.where(fits, values, -np.inf).max(axis=0)
    lack = np.where(fits, np.inf, -room)
    for value, spare, fit in zip(values, np.maximum(room, 0), fits, strict=True):
        mixed = value + ((values - value) * (spare / (spare + lack))).max(axis=0)
        np.maximum(highest, mixed, out=highest, where=fit)
    return np.asarray(highest)
