"""Mean lifetimes under known distributions, as the area under a survival curve."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.distributions import Distribution, Empirical
from relcamp_core.distributions.families import LogLogistic
from relcamp_core.errors import InputError
from relcamp_core.lifetime.curve import Curve
from relcamp_core.system import Chances

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_TOLERANCE = 1e-13
_MOST_HALVINGS = 40
_MOST_PANELS = 400
_SMALL_CHANCES = np.array([1e-16, 1e-12, 1e-8, 1e-5, 1e-3, 0.02, 0.2, 0.5])
_LONGEST_TIME = 1e290

_LATTICE_POINTS = 2**15
_ZOOM = 8
_NEGLIGIBLE_SURVIVAL = 1e-10


def check_finite_mean(distribution: Distribution) -> None:
    if math.isinf(distribution.expectation):
        raise InputError(f"{distribution} has no finite mean. Its shape must be above 1")


def chances_at(distribution: Distribution, times: Floats) -> Chances:
    if isinstance(distribution, Empirical):
        n = len(distribution.values)
        failed = np.searchsorted(np.sort(distribution.array), times, "right")
        return Chances((n - failed) / n, failed / n)
    with np.errstate(over="ignore", divide="ignore"):
        if isinstance(distribution, LogLogistic):
            # SciPy's survival function loses this heavy tail below 1e-16.
            odds = (times / distribution.scale) ** distribution.shape
            return Chances(1 / (1 + odds), 1 / (1 + 1 / odds))
        return Chances(distribution.law.sf(times), distribution.law.cdf(times))


def area(
    integrand: Callable[[Sequence[Chances]], Floats], distributions: Sequence[Distribution]
) -> float:
    """The integral over all time of a function of the distributions' chances.

    Gauss–Legendre panels are halved until halving changes nothing.
    """

    def height(times: Floats) -> Floats:
        by_distribution = {one: chances_at(one, times) for one in set(distributions)}
        return integrand([by_distribution[one] for one in distributions])

    def panels(starts: Floats, widths: Floats) -> Floats:
        times = starts[:, None] + widths[:, None] * (_NODES + 1) / 2
        return np.asarray(height(times) @ _WEIGHTS * widths / 2)

    edges = _edges(distributions)
    starts, widths = edges[:-1], np.diff(edges)
    wholes = panels(starts, widths)
    tolerance = _TOLERANCE * np.abs(wholes).sum()
    total = _power_law_tail(edges[-1], *height(edges[-1] / np.array([_ZOOM, 1.0])))
    for _ in range(_MOST_HALVINGS):
        starts, widths = np.stack([starts, starts + widths / 2]), np.stack([widths / 2] * 2)
        halves = panels(starts.ravel(), widths.ravel()).reshape(2, -1)
        rough = np.abs(halves.sum(axis=0) - wholes) > tolerance
        total += halves[:, ~rough].sum()
        starts, widths, wholes = (part[:, rough].ravel() for part in (starts, widths, halves))
        if not 0 < len(wholes) < 10 * _MOST_PANELS:
            break
    return float(total + wholes.sum())


def area_on_lattices(
    curve_of: Callable[[Mapping[str, Curve]], Curve], distributions: Mapping[str, Distribution]
) -> float:
    """The mean of a lifetime that involves sums, to about six digits.

    Survival up to a time depends on nothing later. So ever coarser lattices cover ever longer
    times, and each gives the stretch that the one before could not reach.
    """
    ticks = np.arange(_LATTICE_POINTS + 1.0)

    def on_lattice(distribution: Distribution, step: float) -> Curve:
        works, fails = chances_at(distribution, (ticks + 0.5) * step)
        works, fails = np.append(1, works), np.append(0, fails)
        return Curve(times=ticks, works=works, fails=fails, horizon=_LATTICE_POINTS)

    means = [one.expectation for one in distributions.values() if one.expectation > 0]
    end, covered, total = min(means) / _ZOOM**2, 0, 0.0
    while True:
        step = end / _LATTICE_POINTS
        curve = curve_of({name: on_lattice(one, step) for name, one in distributions.items()})
        total += step * float(curve.mean(_LATTICE_POINTS) - curve.mean(covered))
        covered = _LATTICE_POINTS // _ZOOM
        earlier, last = (float(curve.at(tick).works) for tick in (covered, _LATTICE_POINTS))
        if last < _NEGLIGIBLE_SURVIVAL or end > _LONGEST_TIME:
            return total + _power_law_tail(end, earlier, last)
        end *= _ZOOM


def _power_law_tail(end: float, earlier: float, last: float) -> float:
    """The area past `end`, if the fall from `earlier` at end / _ZOOM to `last` goes on."""
    if not abs(earlier) > _ZOOM * abs(last) > 0:
        return 0.0
    exponent = (math.log(abs(earlier)) - math.log(abs(last))) / math.log(_ZOOM)
    return end * last / (exponent - 1)


def _edges(distributions: Sequence[Distribution]) -> Floats:
    """Panels that follow each distribution's quantiles and jumps, and never span a wide ratio."""
    smooth = [one for one in set(distributions) if not isinstance(one, Empirical)]
    jumps = [one.array for one in set(distributions) if isinstance(one, Empirical)]
    with np.errstate(over="ignore"):
        quantiles = [at(_SMALL_CHANCES) for one in smooth for at in (one.law.ppf, one.law.isf)]
    marks = np.unique(np.minimum(np.concatenate(quantiles), _LONGEST_TIME))
    last = max([marks[-1], *(values.max() for values in jumps)]) * _ZOOM**3
    first = max(marks[0], 1e-30 * min(one.expectation for one in smooth))
    geometric = np.geomspace(first, last, 2 + int(math.log(last, 4) - math.log(first, 4)))
    marks = marks[:: 1 + len(marks) // _MOST_PANELS]
    return np.unique(np.concatenate([[0], marks, geometric, *jumps]))
