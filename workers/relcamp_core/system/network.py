"""Whether, and for how long, a network's links join its source to its sink."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

import numpy as np

from relcamp_core.arrays import Floats
from relcamp_core.system.tree import SINK, SOURCE

Ends = Sequence[tuple[str, str]]
# The sets of junctions that working links have joined so far; True and False settle the matter.
Partition = frozenset[frozenset[str]]
State = Partition | bool

START: Partition = frozenset({frozenset({SOURCE}), frozenset({SINK})})


def links_from_source(ends: Ends) -> list[int]:
    """The links that the source reaches, nearest first, which keeps the frontier narrow."""
    links_at = defaultdict(list)
    for link, junctions in enumerate(ends):
        for junction in junctions:
            links_at[junction].append(link)
    order: dict[int, None] = {}
    waiting = deque([SOURCE])
    while waiting:
        for link in links_at.pop(waiting.popleft(), []):
            order[link] = None
            waiting.extend(ends[link])
    return list(order)


def frontier_layers(ends: Ends) -> Iterator[tuple[int, dict[Partition, tuple[State, State]]]]:
    """For each link in turn, where every state leads when the link works and when it fails.

    A state remembers only the junctions that later links touch, so that states merge.
    """
    order = links_from_source(ends)
    last_use = {junction: step for step, link in enumerate(order) for junction in ends[link]}
    states = [START]
    for step, link in enumerate(order):
        closing = {junction for junction in ends[link] if last_use[junction] == step}
        spent = {junction for junction in (SOURCE, SINK) if last_use[junction] <= step}
        layer = {
            state: (
                _forget(_join(state, ends[link]), closing, spent),
                _forget(state, closing, spent),
            )
            for state in states
        }
        yield link, layer
        following = (state for pair in layer.values() for state in pair)
        states = list(dict.fromkeys(state for state in following if not isinstance(state, bool)))


def _join(state: Partition, junctions: tuple[str, str]) -> Partition:
    touched = {part for part in state if not part.isdisjoint(junctions)}
    return (state - touched) | {frozenset(junctions).union(*touched)}


def _forget(state: Partition, closing: set[str], spent_terminals: set[str]) -> State:
    terminals = {SOURCE, SINK}
    if any(terminals <= part for part in state):
        return True
    parts = [part - (closing - terminals) for part in state]
    if any(part and part <= spent_terminals for part in parts):
        return False
    return frozenset(part for part in parts if len(part) > 1 or part & terminals)


def longest_lasting_path(ends: Ends, lifetimes: Sequence[Floats]) -> Floats:
    """The time at which the last path from source to sink breaks."""
    shape = np.broadcast_shapes(*(lifetime.shape for lifetime in lifetimes))
    fed_until: dict[str, Floats] = defaultdict(lambda: np.full(shape, -np.inf))
    fed_until[SOURCE] = np.full(shape, np.inf)
    order = links_from_source(ends)
    improved = True
    while improved:
        improved = False
        for link in order:
            for start, end in (ends[link], ends[link][::-1]):
                through = np.minimum(fed_until[start], lifetimes[link])
                if np.any(through > fed_until[end]):
                    fed_until[end] = np.maximum(fed_until[end], through)
                    improved = True
    return fed_until[SINK]
