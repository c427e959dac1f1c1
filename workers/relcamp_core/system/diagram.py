"""Binary decision diagrams, for networks and for groups that share units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from relcamp_core.arrays import Floats, Integers
from relcamp_core.errors import InputError
from relcamp_core.system.gates import Chances
from relcamp_core.system.network import START, State, frontier_layers, links_from_source
from relcamp_core.system.tree import Group, Network, Node, Unit, mentions, walk

FAILED, WORKING = 0, 1
# Every variable order gets a small budget of steps before any gets a large one.
_BUDGETS = (20_000, 150_000, 1_000_000)


@dataclass(frozen=True)
class Level:
    """The nodes that test one input. They are numbered from `first`."""

    input: int
    first: int
    if_works: Integers
    if_fails: Integers

    @property
    def nodes(self) -> slice:
        return slice(self.first, self.first + len(self.if_works))


@dataclass(frozen=True)
class Diagram:
    """A gate. Its levels run from the bottom up, and its last node is the root."""

    levels: tuple[Level, ...]

    @property
    def size(self) -> int:
        return int(self.levels[-1].nodes.stop)

    @property
    def width(self) -> int:
        return 3 * self.size

    def value(self, inputs: Sequence[Chances]) -> Chances:
        works, fails = self._node_chances(inputs)
        return Chances(works[-1].copy(), fails[-1].copy())

    def partials(self, inputs: Sequence[Chances]) -> list[Floats]:
        works, fails = self._node_chances(inputs)
        reached = np.zeros_like(works)
        reached[-1] = 1
        partials = [np.zeros_like(works[0]) for _ in inputs]
        for level in reversed(self.levels):
            here, up, down = reached[level.nodes], level.if_works, level.if_fails
            gain = np.where(works[up] < 0.5, works[up] - works[down], fails[down] - fails[up])
            partials[level.input] = (here * gain).sum(axis=0)
            np.add.at(reached, up, here * inputs[level.input].works)
            np.add.at(reached, down, here * inputs[level.input].fails)
        return partials

    def _node_chances(self, inputs: Sequence[Chances]) -> Chances:
        sample = inputs[0].works
        works, fails = np.zeros((2, self.size, *sample.shape), sample.dtype)
        works[WORKING] = fails[FAILED] = 1
        for level in self.levels:
            tested = inputs[level.input]
            for side in (works, fails):
                side[level.nodes] = (
                    tested.works * side[level.if_works] + tested.fails * side[level.if_fails]
                )
        return Chances(works, fails)


def build_diagram(root: Node, inputs: Sequence[Unit]) -> Diagram:
    """The diagram of a tree whose leaves are the independent `inputs`."""
    orders = list(dict.fromkeys(_candidate_orders(root)))
    for budget in _BUDGETS:
        for order in orders:
            builder = _Builder(order, budget)
            try:
                return builder.finish(builder.build(root), inputs)
            except (_OverBudgetError, RecursionError):
                continue
    raise InputError(
        "the system is too entangled to evaluate exactly: its decision diagram takes more than "
        f"{_BUDGETS[-1]:,} steps to build. Write each part that shares no units as a group"
    )


def _candidate_orders(root: Node) -> Iterator[tuple[Unit, ...]]:
    """A diagram is small when units that act together are tested together."""

    def depth_first(node: Node, deepest_first: bool) -> Iterator[Unit]:
        if isinstance(node, Unit):
            yield node
            return
        members = list(node.members)
        if isinstance(node, Network):
            members = [members[link] for link in links_from_source(node.ends)]
        elif deepest_first:
            members.sort(key=lambda member: -sum(not isinstance(n, Unit) for n in walk(member)))
        for member in members:
            yield from depth_first(member, deepest_first)

    as_written = tuple(dict.fromkeys(depth_first(root, deepest_first=False)))
    yield as_written
    yield tuple(dict.fromkeys(depth_first(root, deepest_first=True)))
    yield _closing_groups_early(root, as_written)


def _closing_groups_early(root: Node, units: tuple[Unit, ...]) -> tuple[Unit, ...]:
    """Greedily finishes the group that is nearest to finished, so that few are open at once."""
    groups = [set(mentions(node)) for node in walk(root) if not isinstance(node, Unit)]
    unplaced = [(len(group), group) for group in groups]
    place = {unit: index for index, unit in enumerate(units)}
    order: list[Unit] = []
    while unplaced:
        _, nearest = min(unplaced, key=lambda pair: (len(pair[1]) / pair[0], len(pair[1])))
        order += sorted(nearest, key=place.__getitem__)
        unplaced = [(size, rest) for size, group in unplaced if (rest := group - nearest)]
    return tuple(order)


class _OverBudgetError(Exception):
    pass


class _Builder:
    def __init__(self, order: Sequence[Unit], budget: int) -> None:
        self.order = order
        self.depth_of = {unit: depth for depth, unit in enumerate(order)}
        self.budget = budget
        self.nodes = [(len(order), FAILED, FAILED), (len(order), WORKING, WORKING)]
        self.numbers: dict[tuple[int, int, int], int] = {}
        self.choices: dict[tuple[int, int, int], int] = {}

    def build(self, node: Node) -> int:
        if isinstance(node, Unit):
            return self.node(self.depth_of[node], WORKING, FAILED)
        members = [self.build(member) for member in node.members]
        if isinstance(node, Network):
            return self.connected(members, node)
        assert isinstance(node, Group)
        return self.at_least(node.needed, members)

    def at_least(self, needed: int, members: list[int]) -> int:
        enough = [WORKING] + [FAILED] * needed
        deepest_first = sorted(members, key=lambda member: -self.nodes[member][0])
        for seen, member in enumerate(deepest_first, start=1):
            fewest_that_matter = max(1, needed - (len(members) - seen))
            for count in range(min(seen, needed), fewest_that_matter - 1, -1):
                enough[count] = self.choose(member, enough[count - 1], enough[count])
        return enough[needed]

    def connected(self, members: list[int], network: Network) -> int:
        layers = []
        for link, layer in frontier_layers(network.ends):
            self.spend(8 * len(layer))
            layers.append((members[link], layer))
        settled: dict[State, int] = {True: WORKING, False: FAILED}
        below = settled
        for member, layer in reversed(layers):
            below = settled | {
                state: self.choose(member, below[up], below[down])
                for state, (up, down) in layer.items()
            }
        return below[START]

    def choose(self, test: int, then: int, otherwise: int) -> int:
        """The diagram of 'if test then ... otherwise ...'."""
        if test == WORKING or then == otherwise:
            return then
        if test == FAILED:
            return otherwise
        key = (test, then, otherwise)
        if key not in self.choices:
            self.spend(1)
            depth = min(self.nodes[number][0] for number in key)
            up, down = zip(*(self.branches(number, depth) for number in key), strict=True)
            self.choices[key] = self.node(depth, self.choose(*up), self.choose(*down))
        return self.choices[key]

    def branches(self, number: int, depth: int) -> tuple[int, int]:
        own_depth, up, down = self.nodes[number]
        return (up, down) if own_depth == depth else (number, number)

    def node(self, depth: int, up: int, down: int) -> int:
        if up == down:
            return up
        number = self.numbers.setdefault((depth, up, down), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((depth, up, down))
        return number

    def spend(self, steps: int) -> None:
        self.budget -= steps
        if self.budget < 0:
            raise _OverBudgetError

    def finish(self, root: int, inputs: Sequence[Unit]) -> Diagram:
        at_depth: dict[int, set[int]] = defaultdict(set)
        at_depth[self.nodes[root][0]].add(root)
        for depth in range(len(self.order)):
            for number in at_depth.get(depth, ()):
                for child in self.nodes[number][1:]:
                    at_depth[self.nodes[child][0]].add(child)
        input_of = {unit: index for index, unit in enumerate(inputs)}
        renumbered = {FAILED: FAILED, WORKING: WORKING}
        levels = []
        for depth in sorted(at_depth.keys() - {len(self.order)}, reverse=True):
            numbers, first = sorted(at_depth[depth]), len(renumbered)
            up, down = (
                np.array([renumbered[self.nodes[number][branch]] for number in numbers])
                for branch in (1, 2)
            )
            levels.append(Level(input_of[self.order[depth]], first, up, down))
            renumbered |= {number: first + index for index, number in enumerate(numbers)}
        return Diagram(tuple(levels))
