"""Compiles a tree into a sequence of gates, each of which has independent inputs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.errors import InputError
from relcamp_core.system.diagram import build_diagram
from relcamp_core.system.gates import Chances, Gate, group_gate
from relcamp_core.system.tree import Group, Node, Standby, Unit, labelled_mentions


@dataclass(frozen=True)
class Step:
    gate: Gate
    inputs: tuple[int, ...]


class Circuit:
    """Values live in numbered slots: first the component types, then one for each step."""

    def __init__(self, root: Node, components: Sequence[str]) -> None:
        self._component_slots = {name: slot for slot, name in enumerate(components)}
        self._mentions = labelled_mentions(root)
        self._compiled: dict[Node, int] = {}
        self._steps: list[Step] = []
        self._output = self._slot(root)

    @property
    def width(self) -> int:
        widest = max((step.gate.width for step in self._steps), default=0)
        return 3 * (len(self._component_slots) + len(self._steps)) + widest

    def value(self, components: Sequence[Chances]) -> Chances:
        return self._slots(components)[self._output]

    def gradient(self, components: Sequence[Chances]) -> list[Floats]:
        """The chain rule, from the output back to the components."""
        slots = self._slots(components)
        effects = [np.zeros_like(components[0].works) for _ in slots]
        effects[self._output] += 1
        for step in reversed(self._steps):
            effect = effects.pop()
            partials = step.gate.partials([slots[slot] for slot in step.inputs])
            for slot, partial in zip(step.inputs, partials, strict=True):
                effects[slot] += effect * partial
        return effects

    def _slots(self, components: Sequence[Chances]) -> list[Chances]:
        slots = list(components)
        for step in self._steps:
            slots.append(step.gate.value([slots[slot] for slot in step.inputs]))
        return slots

    def _slot(self, node: Node) -> int:
        if isinstance(node, Unit):
            return self._component_slots[node.component]
        if isinstance(node, Standby):
            raise InputError(
                "standby(...) needs failure times, so it applies to lifetimes only. "
                "Write parallel(...) for spares that run all the time"
            )
        if node not in self._compiled:
            if isinstance(node, Group) and all(map(self._is_independent, node.members)):
                copies = Counter(map(self._slot, node.members))
                step = Step(group_gate(node.needed, tuple(copies.values())), tuple(copies))
            else:
                step = self._diagram_step(node)
            self._compiled[node] = len(self._component_slots) + len(self._steps)
            self._steps.append(step)
        return self._compiled[node]

    def _is_independent(self, node: Node) -> bool:
        return all(self._mentions[unit] == count for unit, count in labelled_mentions(node).items())

    def _diagram_step(self, root: Node) -> Step:
        """Shared units are the diagram's inputs, and so is each independent part, taken whole."""
        slots: dict[Unit, int] = {}

        def outline(node: Node) -> Node:
            if node is not root and self._is_independent(node):
                stand_in = Unit(str(len(slots)))
                slots[stand_in] = self._slot(node)
                return stand_in
            if isinstance(node, Unit | Standby):
                slot = self._slot(node)
                assert isinstance(node, Unit)
                slots[node] = slot
                return node
            return replace(node, members=tuple(map(outline, node.members)))

        tree = outline(root)
        return Step(build_diagram(tree, list(slots)), tuple(slots.values()))
