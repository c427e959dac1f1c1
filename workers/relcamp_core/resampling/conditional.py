"""A system's lifetime given the sampled units' times, with the known units integrated out.

These are the distribution functions (18) and (19), and the expectations (16) and (20) from them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.distributions import Distribution, Empirical
from relcamp_core.errors import NoAnswerError
from relcamp_core.resampling import integration
from relcamp_core.resampling.integration import side_by_side
from relcamp_core.resampling.problem import ROUNDING, Problem
from relcamp_core.system import System
from relcamp_core.system.tree import Node, Standby, Unit, mentions

_CELLS = 2**16
_FEWEST_CELLS_IN_THE_BULK = 100
_MOST_VALUES = 20_000_000

# The sampled units' times by position, each with a last axis of length one.
Given = Mapping[int, Floats]


@dataclass(frozen=True)
class _Law:
    survival: Callable[[Given, Floats], Floats]
    # The times between which `survival` is smooth.
    knots: Callable[[Given], Floats]


def outline(root: Node) -> tuple[System, list[Node]]:
    """The structure with each standby group as one unit, and what each of its components is."""
    parts: dict[Node, str] = {}

    def visit(node: Node) -> Node:
        if isinstance(node, Unit | Standby):
            label = node.label if isinstance(node, Unit) else None
            return Unit(parts.setdefault(node, str(len(parts))), label)
        return replace(node, members=tuple(map(visit, node.members)))

    return System(visit(root)), list(parts)


def positions(node: Node) -> list[int]:
    """The units in a part of `System.by_unit`."""
    return list(dict.fromkeys(int(unit.component) for unit in mentions(node)))


class ConditionalExpectation:
    """The function g of (16), for a system's survival or mean lifetime."""

    def __init__(self, problem: Problem, known: Mapping[str, Distribution]) -> None:
        if problem.system is None or problem.fails_first is not None:
            raise NoAnswerError(
                "the conditional expectation is known only for a system's survival and mean "
                "lifetime"
            )
        self._at = problem.at
        self._known = {at: known[name] for at, name in enumerate(problem.inputs) if name in known}
        self._law = self._law_of(problem.system.by_unit.root)
        self.nodes = 1
        if problem.at is None:
            for distribution in known.values():
                _check_tail(distribution)
            ends = self._law.knots(dict.fromkeys(range(len(problem.inputs)), np.zeros((1, 1))))
            self.nodes = ends.size * integration.NODES_IN_A_PANEL
            if self.nodes * len(problem.inputs) > _MOST_VALUES:
                raise NoAnswerError("the system is too large to integrate")

    def __call__(self, given: Given) -> Floats:
        if self._at is not None:
            return self._law.survival(given, np.array([self._at]))[..., 0]
        times, weights = integration.panels(side_by_side([np.zeros(1), self._law.knots(given)]))
        return np.asarray((self._law.survival(given, times) * weights).sum(axis=-1))

    def _law_of(self, node: Node) -> _Law:
        if self._is_certain(node):
            lifetime, tie = _lifetime(node), 1 + ROUNDING * System(node).has_standby
            return _Law(
                lambda given, times: (lifetime(given) > times * tie).astype(float), lifetime
            )
        if isinstance(node, Unit):
            distribution = self._known[int(node.component)]
            return _Law(
                lambda _, times: integration.survival(distribution, times),
                lambda _: integration.knots(distribution),
            )
        if isinstance(node, Standby):
            return self._standby_law(node)
        structure, parts = outline(node)
        laws = [self._law_of(part) for part in parts]

        def survival(given: Given, times: Floats) -> Floats:
            return structure.evaluate([law.survival(given, times) for law in laws]).works

        def knots(given: Given) -> Floats:
            ends = [law.knots(given) for law in laws]
            fixed = np.unique(np.concatenate([[], *(end for end in ends if end.ndim == 1)]))
            return side_by_side([fixed, *(end for end in ends if end.ndim > 1)])

        return _Law(survival, knots)

    def _is_certain(self, node: Node) -> bool:
        return self._known.keys().isdisjoint(positions(node))

    def _standby_law(self, node: Standby) -> _Law:
        """The members whose times are given only delay the rest."""
        certain = tuple(filter(self._is_certain, node.members))
        uncertain = [member for member in node.members if not self._is_certain(member)]
        rest = self._law_of(uncertain[0]) if len(uncertain) == 1 else self._sum_law(uncertain)
        if not certain:
            return rest
        delay = _lifetime(Standby(certain))
        return _Law(
            lambda given, times: rest.survival(given, times - delay(given)),
            lambda given: rest.knots(given) + delay(given),
        )

    def _sum_law(self, members: list[Node]) -> _Law:
        units = [self._known.get(at) for member in members for at in positions(member)]
        if any(unit is None or isinstance(unit, Empirical) for unit in units):
            raise NoAnswerError(
                "a standby group adds up several uncertain times that are not all continuous, "
                "and their sum has no formula here"
            )
        laws = [self._law_of(member) for member in members]
        ends = [np.sort(law.knots({})) for law in laws]
        levels = [1 - law.survival({}, end) for law, end in zip(laws, ends, strict=True)]
        quantiles = np.array(
            [np.interp([0.25, 0.75, 1 - 1e-10], *curve) for curve in zip(levels, ends, strict=True)]
        )
        first_quartile, third_quartile, horizon = quantiles.sum(axis=0)
        horizon = min(horizon, self._at or np.inf)
        if (third_quartile - first_quartile) * _CELLS < _FEWEST_CELLS_IN_THE_BULK * horizon:
            raise NoAnswerError("a standby group's tail is too long to integrate")
        edges = integration.cell_edges(horizon, _CELLS)
        total = integration.distribution_of_sum(
            [1 - law.survival({}, edges) for law in laws], _CELLS
        )
        edges, total = np.append(0, edges), np.append(0, np.maximum.accumulate(total))
        sum_ends = np.append(np.interp(np.unique(levels[0]), total, edges), [0, horizon])
        return _Law(
            lambda _, times: 1 - np.interp(times, edges, total, right=1), lambda _: sum_ends
        )


def _lifetime(node: Node) -> Callable[[Given], Floats]:
    part, places = System(node), positions(node)
    return lambda given: part.lifetime(given[at] for at in places)


def _check_tail(distribution: Distribution) -> None:
    beyond = integration.knots(distribution)[-1] * integration.NEGLIGIBLE_TAIL
    if beyond > 1e-6 * distribution.expectation:
        raise NoAnswerError(f"the tail of {distribution} is too long to integrate")


def true_value(problem: Problem, distributions: Mapping[str, Distribution]) -> float:
    """The expectation (1) for a system, when every component's distribution is known."""
    if problem.fails_first is None:
        return float(ConditionalExpectation(problem, distributions)({}))
    own, units = distributions[problem.fails_first], problem.inputs.count(problem.fails_first)
    rivals = [distributions[name] for name in problem.inputs if name != problem.fails_first]
    cuts = [knot for rival in set(rivals) for knot in integration.knots(rival)]
    times, weights = integration.points(own, cuts)
    lasts = integration.survival(own, times)
    if isinstance(own, Empirical):
        least = (lasts + weights) ** units - lasts**units
    else:
        least = units * lasts ** (units - 1) * weights
    # A tie counts as failing first.
    for rival in rivals:
        least = least * integration.survival(rival, np.nextafter(times, -np.inf))
    return float(least.sum())
