"""The whole resampling distribution of a system's unreliability, for many outcomes at once.

Every combination of the components' values is listed, but for one component, the pivot. Given the
others, the system reaches a value just when the pivot reaches a threshold, and its law says how
likely that is. One matrix product for each other component then gives every outcome's answer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relcamp_core.arrays import Floats, Integers
from relcamp_core.errors import NoAnswerError
from relcamp_core.pass_fail.cache import remembered
from relcamp_core.pass_fail.design import TIE, importance, unreliability
from relcamp_core.pass_fail.laws import Betas, Binomials, Law
from relcamp_core.pass_fail.order_statistic import OrderStatistic
from relcamp_core.system import System

MAX_LISTED = 5_000_000
_FEWEST_NODES = 24
# The combinations to aim for and the most nodes for one law: for a tail, and for each of the many
# tails that give a mean.
_FINE, _COARSE = (70_000, 512), (2_500, 48)
_WORK_FOR_A_MEAN = 1_500_000
_VALUES_AT_A_TIME = 500_000
_PIVOT_EDGES = 128

Laws = tuple[Law, ...]


def listed_count(system: System, laws: Laws) -> int:
    """The fewest values that must be listed."""
    lattice = math.prod(len(law.support) for law in laws if isinstance(law, Binomials))
    units = [
        count for law, count in zip(laws, system.unit_counts, strict=True) if isinstance(law, Betas)
    ]
    if not units:
        return lattice
    return int(
        lattice * _FEWEST_NODES ** (len(units) - 1) * (_PIVOT_EDGES if max(units) > 1 else 2)
    )


@dataclass(frozen=True)
class Listing:
    laws: Laws
    pivot: int
    nodes: int
    pivot_values: Floats
    # The system's unreliability: a row for each combination of the others, rising along the pivot.
    values: Floats

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    @property
    def work(self) -> int:
        return len(self.values) * (2 + len(self.laws[self.pivot]))

    @property
    def _is_linear(self) -> bool:
        return isinstance(self.laws[self.pivot], Betas) and len(self.pivot_values) == 2

    def tails(self, marks: Floats) -> Floats:
        """P(a resample reaches each of the rising `marks`): a row for each outcome."""
        step = max(1, _VALUES_AT_A_TIME // self.work)
        passed = self._count_below(marks)
        parts = [
            self._tails(marks[at : at + step], passed[:, at : at + step])
            for at in range(0, len(marks), step)
        ]
        return np.concatenate(parts, axis=-1)

    def _tails(self, marks: Floats, passed: Integers) -> Floats:
        pivot = self.laws[self.pivot]
        if isinstance(pivot, Binomials):
            tails = pivot.tails_from(passed)
        else:
            tails = pivot.tails(self._thresholds(marks, passed))
        rows: list[int] = []
        for law in self.laws[: self.pivot] + self.laws[self.pivot + 1 :]:
            masses = law.masses(self.nodes)
            tails = masses @ tails.reshape(math.prod(rows), masses.shape[1], -1)
            rows.append(len(law))
        tails = tails.reshape(math.prod(rows[: self.pivot]), -1, len(marks), len(pivot))
        return np.moveaxis(tails, -1, 1).reshape(-1, len(marks))

    def _count_below(self, marks: Floats) -> Integers:
        """For each row and mark, how many of the pivot's values leave the system below it."""
        if self._is_linear:
            return np.broadcast_to(1, (len(self.values), len(marks)))
        if len(marks) == 1:
            return np.asarray(np.count_nonzero(self.values < marks, axis=1)[:, None])
        rows, width = len(self.values), len(marks) + 1
        first_above = (
            np.searchsorted(marks, self.values, "right") + width * np.arange(rows)[:, None]
        )
        counts = np.bincount(first_above.ravel(), minlength=rows * width)
        return counts.reshape(rows, width).cumsum(axis=1)[:, :-1]

    def _thresholds(self, marks: Floats, passed: Integers) -> Floats:
        """Where the system reaches each mark, by a chord, which is exact for a single unit."""
        after = np.clip(passed[:, :1] if self._is_linear else passed, 1, len(self.pivot_values) - 1)
        low, high = (np.take_along_axis(self.values, at, 1) for at in (after - 1, after))
        along = np.clip((marks - low) / np.maximum(high - low, 1e-300), 0, 1)
        return np.asarray(
            self.pivot_values[after - 1] + along * np.diff(self.pivot_values)[after - 1]
        )


@remembered
def listing(system: System, laws: Laws, for_a_mean: bool = False) -> Listing:
    fewest = listed_count(system, laws)
    if fewest > MAX_LISTED:
        raise NoAnswerError(
            f"the whole resampling distribution has more than the {MAX_LISTED:,} values that can "
            "be listed. Give a number of resamples, such as 100000"
        )
    pivot = _choose_pivot(system, laws)
    others = [law for place, law in enumerate(laws) if place != pivot]
    lattice = math.prod(len(law.support) for law in others if isinstance(law, Binomials))
    continuous = max(1, sum(isinstance(law, Betas) for law in others))
    # A pivot piled up at zero has a tail like a step, which the sum resolves only slowly.
    law = laws[pivot]
    finer = 4 if isinstance(law, Betas) and law.failures < 0.4 and not for_a_mean else 1
    aim, most = _COARSE if for_a_mean else _FINE
    affordable = min(
        finer * (aim / lattice / math.sqrt(len(law))) ** (1 / continuous),
        _FEWEST_NODES * (MAX_LISTED / 4 / fewest) ** (1 / continuous),
    )
    nodes = int(np.clip(affordable, _FEWEST_NODES, finer**2 * most)) // 8 * 8
    if isinstance(law, Binomials):
        pivot_values = law.nodes(nodes)
    elif system.unit_counts[pivot] == 1:
        pivot_values = np.array([0.0, 1.0])
    else:
        pivot_values = np.concatenate([[0], law.edges(_PIVOT_EDGES), [1]])
    *axes, last = _crossed([*(law.nodes(nodes) for law in others), pivot_values])
    values = unreliability(system, *axes[:pivot], last, *axes[pivot:])
    return Listing(laws, pivot, nodes, pivot_values, values.reshape(-1, len(pivot_values)))


def _crossed(vectors: Sequence[Floats]) -> list[Floats]:
    """Like `np.ix_`, but a lone value takes no axis, since NumPy allows only a few dozen."""
    axes = iter(np.ix_(*(vector for vector in vectors if len(vector) > 1)))
    return [next(axes) if len(vector) > 1 else vector for vector in vectors]


def _choose_pivot(system: System, laws: Laws) -> int:
    """The continuous law that moves the system most, which leaves the smoothest sum."""
    continuous = [place for place, law in enumerate(laws) if isinstance(law, Betas)]
    if not continuous:
        return int(np.argmax([len(law.nodes(0)) / len(law) for law in laws]))
    high = np.array([law.exceeded(0, 0.01) for law in laws])
    spread = (high - [law.exceeded(0, 0.5) for law in laws]) * importance(system, high[None])[0]
    return max(continuous, key=lambda place: spread[place])


def distribution(
    system: System, values: Sequence[Floats], masses: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """The system's distinct unreliabilities, rising, and their masses, from its components'."""
    listed = unreliability(system, *_crossed(values)).ravel()
    order = np.argsort(listed)
    listed, joint = listed[order], np.ravel(math.prod(_crossed(masses)))[order]
    firsts = np.flatnonzero(
        np.diff(listed, prepend=-1) > TIE * np.minimum(listed, 1 - listed) + 4e-16 * listed
    )
    return listed[firsts], np.add.reduceat(joint, firsts)


def upper_quantile(system: System, laws: Laws, alpha: float) -> float:
    """The greatest unreliability that a resample reaches with chance alpha, for one outcome."""
    if len(laws) == 1:
        return float(unreliability(system, laws[0].exceeded(0, alpha * (1 - TIE))))
    listed = listing(system, laws)
    if all(isinstance(law, Binomials) for law in laws):
        values, masses = distribution(
            system, [law.nodes(0) for law in laws], [law.masses(0)[0] for law in laws]
        )
        return float(values[masses[::-1].cumsum()[::-1] >= alpha * (1 - TIE)][-1])
    from scipy.optimize import brentq

    def excess(log_value: float) -> float:
        return float(listed.tails(np.exp([log_value])).item() - alpha)

    high = _span(system, laws, alpha, alpha)[1]
    low = max(high * 1e-30, 1e-300)
    if high == 0 or excess(math.log(low)) < 0:
        return 0.0
    if excess(math.log(high)) >= 0:
        return high
    return math.exp(brentq(excess, math.log(low), math.log(high), xtol=1e-12, maxiter=500))


@remembered
def chance_to_reach(system: System, laws: Laws, order: OrderStatistic, mark: float) -> Floats:
    """P(the bound is at least `mark`) for each outcome."""
    return order.reaches(listing(system, laws).tails(np.array([mark]))[..., 0])


@remembered
def mean_bound(system: System, laws: Laws, order: OrderStatistic) -> Floats:
    """The expected bound for each outcome."""
    listed = listing(system, laws, for_a_mean=True)
    count = int(np.clip(_WORK_FOR_A_MEAN / listed.work, 64, 2048))
    count = min(count, max(32, 4 * _WORK_FOR_A_MEAN // math.prod(map(len, laws))))
    low, high = np.cbrt(_span(system, laws, order.common, order.rare))
    values = np.linspace(low, high, count) ** 3
    return order.mean(values, listed.tails(values))


def _span(system: System, laws: Laws, common: float, rare: float) -> tuple[float, float]:
    """A value that all rows reach with chance `common`, and one that none passes with `rare`."""
    low = [law.exceeded(0, common ** (1 / len(laws))) for law in laws]
    high = [law.exceeded(-1, rare / len(laws)) for law in laws]
    least, most = unreliability(system, *np.transpose([low, high])).tolist()
    return least, most
