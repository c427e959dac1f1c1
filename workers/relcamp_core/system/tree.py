"""A system as a tree of units and the structures that join them."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

PLAIN_NAME = r"\w[\w.\-]*"
STRUCTURES = ("series", "parallel", "k_of_n", "standby", "network")
SOURCE, SINK = "source", "sink"


@dataclass(frozen=True)
class Unit:
    """One unit of a component type.

    Units with the same label are one physical unit. Each unlabelled one is a unit of its own.
    """

    component: str
    label: str | None = None


@dataclass(frozen=True)
class Group:
    """Works while `needed` members work: one for a parallel group, all for a series."""

    needed: int
    members: tuple["Node", ...]


@dataclass(frozen=True)
class Standby:
    """Cold standby: each member starts when the one before it fails."""

    members: tuple["Node", ...]


@dataclass(frozen=True)
class Network:
    """Works while working members join source to sink. A link carries both ways."""

    members: tuple["Node", ...]
    ends: tuple[tuple[str, str], ...]


Node = Unit | Group | Standby | Network


def walk(node: Node) -> Iterator[Node]:
    yield node
    if not isinstance(node, Unit):
        for member in node.members:
            yield from walk(member)


def mentions(node: Node) -> Iterator[Unit]:
    """Every place where a unit stands, left to right."""
    return (part for part in walk(node) if isinstance(part, Unit))


def labelled_mentions(node: Node) -> Counter[Unit]:
    return Counter(unit for unit in mentions(node) if unit.label is not None)


def replace_units(node: Node, change: Callable[[Unit], Node]) -> Node:
    if isinstance(node, Unit):
        return change(node)
    return replace(node, members=tuple(replace_units(member, change) for member in node.members))


def quote(name: str) -> str:
    if re.fullmatch(PLAIN_NAME, name) and name.lower().replace("-", "_") not in STRUCTURES:
        return name
    return json.dumps(name, ensure_ascii=False)


def write(root: Node) -> str:
    """The notation that reads back as this tree."""
    times_named = Counter(unit.component for unit in mentions(root))

    def copies(node: Node, count: int) -> str:
        if isinstance(node, Unit) and node.label is not None:
            return ", ".join([one(node)] * count)
        ambiguous = isinstance(node, Unit) and times_named[node.component] > 1
        return f"{count}*{one(node)}" if count > 1 or ambiguous else one(node)

    def one(node: Node) -> str:
        if isinstance(node, Unit):
            return quote(node.component) + ("" if node.label is None else f"[{quote(node.label)}]")
        if isinstance(node, Network):
            links = (
                f"{copies(member, 1)}({quote(start)}, {quote(end)})"
                for member, (start, end) in zip(node.members, node.ends, strict=True)
            )
            return f"network({', '.join(links)})"
        members = ", ".join(copies(member, len(list(run))) for member, run in groupby(node.members))
        if isinstance(node, Standby):
            return f"standby({members})"
        if node.needed == len(node.members):
            return f"series({members})"
        return f"parallel({members})" if node.needed == 1 else f"k_of_n({node.needed}, {members})"

    return one(root)
