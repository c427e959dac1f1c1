"""Splits a system into modules that share no component type, and so no data.

Estimates for different modules are independent, and the system's survival is linear in each. So
bias arises, and is removed, within one module at a time.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from relcamp_core.lifetime.curve import Curve
from relcamp_core.lifetime.enumeration import STANDBY_SIZE, system_curve
from relcamp_core.system import System
from relcamp_core.system.tree import Group, Node, Standby, Unit, mentions

Members = tuple[Node, ...]


@dataclass(frozen=True, kw_only=True)
class Split:
    # In `outline`, each module is one unit of a type that is named by a key of `modules`.
    outline: System
    modules: Mapping[str, System]

    def curve(self, curve_of: Callable[[System], Curve], standby_size: int = STANDBY_SIZE) -> Curve:
        curves = {name: curve_of(module) for name, module in self.modules.items()}
        return system_curve(self.outline, curves, standby_size)


@lru_cache(maxsize=256)
def split(system: System) -> Split:
    modules: dict[str, System] = {}

    def outlined(node: Node) -> Node:
        if not isinstance(node, Unit):
            clusters = _clusters(node.members)
            if len(clusters) == len(node.members):
                return replace(node, members=tuple(map(outlined, node.members)))
            if len(clusters) > 1 and (join := _joiner(node)):
                return join(tuple(outlined(join(cluster)) for cluster in clusters))
        name = str(len(modules))
        modules[name] = System(node)
        return Unit(name)

    return Split(outline=System(outlined(system.root)), modules=modules)


def _clusters(members: Members) -> list[Members]:
    """The members, gathered with those that they share a type with, directly or through others."""
    clusters: list[tuple[set[str], Members]] = []
    seen: set[str] = set()
    for member, copies in Counter(members).items():
        types, together = {unit.component for unit in mentions(member)}, (member,) * copies
        if not seen.isdisjoint(types):
            for linked in [cluster for cluster in clusters if cluster[0] & types]:
                clusters.remove(linked)
                types, together = types | linked[0], linked[1] + together
        seen |= types
        clusters.append((types, together))
    return [together for _, together in clusters]


def _joiner(node: Node) -> Callable[[Members], Node] | None:
    """How to join members as `node` does, if they may be bracketed in any way."""
    if isinstance(node, Standby):
        return Standby
    if isinstance(node, Group) and node.needed == 1:
        return lambda members: Group(1, members)
    if isinstance(node, Group) and node.needed == len(node.members):
        return lambda members: Group(len(members), members)
    return None


@lru_cache(maxsize=256)
def stages(system: System) -> dict[System, int]:
    """The parts whose lifetimes add up to the system's, with how often each is used.

    Means add over them whether or not they share data.
    """
    if not isinstance(system.root, Standby):
        return {system: 1}
    counts: dict[System, int] = {}
    for member in system.root.members:
        for stage, count in stages(System(member)).items():
            counts[stage] = counts.get(stage, 0) + count
    return counts
