"""The exact behaviour of `bayes` across a plane of priors.

Only outcomes with a perfect component depend on the prior, and only through the beta factors. All
the rest is worked out once for each truth, and priors are taken many at a time.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import betainc, betainccinv

from relcamp_core.arrays import Floats
from relcamp_core.pass_fail import resampling, series_plane
from relcamp_core.pass_fail.cache import remembered
from relcamp_core.pass_fail.design import Design, Prior
from relcamp_core.pass_fail.method import Behaviour
from relcamp_core.pass_fail.order_statistic import order_statistic
from relcamp_core.pass_fail.outcomes import Outcomes
from relcamp_core.pass_fail.truth import Truth

_BAYES = resampling.Resampling(resampling.bayes)

Priors = tuple[Prior, ...]


def has_shortcut(design: Design, truth: Truth, priors: Priors) -> bool:
    return design.system.unit_counts == (1,) or (
        series_plane.applies(design, truth) and series_plane.can_bear(priors)
    )


def behaviours(design: Design, cells: Sequence[tuple[Truth, Priors]]) -> list[Behaviour]:
    """For each truth and set of priors. `design` has no priors of its own."""
    found: dict[tuple[Truth, Priors], Behaviour] = {}
    quick = [cell for cell in cells if has_shortcut(design, *cell)]
    if quick:
        truths, priors = (list(dict.fromkeys(column)) for column in zip(*quick, strict=True))
        if len(truths) * len(priors) > 4 * len(quick):
            middle = len(cells) // 2
            return behaviours(design, cells[:middle]) + behaviours(design, cells[middle:])
        shapes = np.array(priors, float)
        shapes[..., 0] += design.tested
        with_perfect = (
            _one_unit if len(design.tested) == 1 else series_plane.with_perfect_components
        )
        for truth, sums in zip(truths, with_perfect(design, truths, shapes), strict=True):
            rows = (sums + _with_none_perfect(design, truth)).tolist()
            for prior, (bound, *reached) in zip(priors, rows, strict=True):
                found[truth, prior] = Behaviour(1.0, bound, tuple(reached))
    return [
        found.get((truth, prior))
        or _BAYES.behaviour(design._replace(priors=prior), truth.outcomes(design), truth.marks)
        for truth, prior in cells
    ]


@remembered
def _with_none_perfect(design: Design, truth: Truth) -> Floats:
    """The bound, and then the chance to reach each mark, summed over those outcomes."""
    every = truth.outcomes(design)
    kept = [at for at, block in enumerate(every.blocks) if all(run[0] for run in block)]
    if not kept:
        return np.zeros(1 + len(truth.marks))
    some = Outcomes(tuple(every.blocks[at] for at in kept), tuple(every.masses[at] for at in kept))
    _, bound, reached = _BAYES.behaviour(design, some, truth.marks)
    return np.array([bound, *reached])


def _one_unit(design: Design, truths: Sequence[Truth], shapes: Floats) -> list[Floats]:
    """The same for the perfect outcome, with a row for each prior."""
    order = order_statistic(design.confidence, design.resamples)
    passes, failures = shapes[:, 0, :1], shapes[:, 0, 1:]
    tails, weights = order.quadrature
    bound = (betainccinv(failures, passes, tails) * weights).sum(axis=1)
    sums: list[Floats] = []
    for truth in truths:
        every = truth.outcomes(design)
        perfect = every.weights(0).item() if every.blocks[0][0][0] == 0 else 0.0
        reached = order.reaches(1 - betainc(failures, passes, np.minimum(truth.marks, 1)))
        sums.append(perfect * np.column_stack([bound, reached]))
    return sums
