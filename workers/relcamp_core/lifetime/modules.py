"""Splits a system into modules that share no component type, and so no data.

Estimates for different modules are independent, and the system's survival is linear in each. So
bias arises, and is removed, within one module at a time.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from relcamp_core.lifetime.curve import Curve
from relcamp_core.lifetime.enumeration import STANDBY_SIZE, system_curve
from relcamp_core.system import System
from relcamp_core.system.tree import Node, Standby, Unit, mentions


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
            types = [{unit.component for unit in mentions(member)} for member in node.members]
            if sum(map(len, types)) == len(set().union(*types)):
                return replace(node, members=tuple(map(outlined, node.members)))
        name = str(len(modules))
        modules[name] = System(node)
        return Unit(name)

    return Split(outline=System(outlined(system.root)), modules=modules)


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
