"""The ways in which two resamples can share observations, and the probability of each."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations, permutations

from relcamp_core.errors import InputError, choose
from relcamp_core.resampling.estimators import blocks
from relcamp_core.resampling.problem import Problem, Stage

KINDS = ("omega", "alpha", "beta")
MAX_PAIRS = 5000
MAX_INPUTS = 200

# The links (i, v): input i of one resample is the same observation as input v of the other.
# An omega-pair has only links (i, i). An alpha-pair is stood for by one of its beta-pairs.
Pair = frozenset[tuple[int, int]]


class TooManyPairsError(InputError):
    """The enumeration is past its limit."""


def pair_kind(problem: Problem, wanted: str | None = None) -> str:
    """The kind that was asked for, or else the coarsest that describes the problem."""
    repeats = any(units > 1 for units in problem.sampled.values())
    if wanted is None:
        return "omega" if not repeats else "alpha" if problem.symmetric else "beta"
    kind = choose(wanted, KINDS, "kind of pair")
    if kind == "omega" and repeats:
        raise InputError("omega-pairs need a sample for each unit. Use alpha- or beta-pairs")
    if kind == "alpha" and repeats and problem.system and not problem.symmetric:
        raise InputError(
            "alpha-pairs need the units of each type to play the same part, side by side in one "
            "group. Use beta-pairs"
        )
    return kind


def overlap_probability(size: int, units: int, common: int) -> float:
    """A factor of (15): two draws of `units` from a sample of `size` have `common` in common."""
    ways = math.comb(units, common) * math.comb(size - units, units - common)
    return ways / math.comb(size, units)


def overlaps(size: int, units: int) -> range:
    return range(max(0, 2 * units - size), units + 1)


def count_pairs(problem: Problem, sizes: Mapping[str, int], root: Stage, kind: str) -> int:
    """How many pairs `pair_probabilities` lists. Refuses more than the limit."""
    if len(problem.inputs) > MAX_INPUTS:
        raise TooManyPairsError(
            f"pairs are enumerated for at most {MAX_INPUTS} units, and there are "
            f"{len(problem.inputs):,}"
        )

    def count(stage: Stage) -> int:
        total = 1
        for name, places in blocks(problem, stage).items():
            if name not in problem.known:
                total *= sum(
                    _arrangements(len(places), common) if kind == "beta" else 1
                    for common in overlaps(sizes[name], len(places))
                )
        for child in stage.children:
            # Only an element that is taken twice can share a known input.
            total *= count(child) + any(
                problem.inputs[i] in problem.known for i in child.all_positions
            )
        return total

    if (total := count(root)) > MAX_PAIRS:
        shown = f"{total:,}" if total < 10**12 else f"about 1e{math.log10(total):.0f}"
        raise TooManyPairsError(
            f"there are {shown} {kind}-pairs, more than the limit of {MAX_PAIRS:,} that are "
            "enumerated. The study resampling-variance simulates the variance of any system"
        )
    return total


def pair_probabilities(
    problem: Problem, sizes: Mapping[str, int], root: Stage, kind: str
) -> dict[Pair, float]:
    """(8) and (15) for the inputs that a node draws itself, and (13) for the nodes below it."""
    count_pairs(problem, sizes, root, kind)

    def at_node(stage: Stage) -> dict[Pair, float]:
        factors = [
            dict(_block_pairs(places, sizes[name], kind))
            for name, places in blocks(problem, stage).items()
            if name not in problem.known
        ]
        for child in stage.children:
            twice = 1 / (child.size or 1)
            factor = {pair: (1 - twice) * p for pair, p in at_node(child).items()}
            everything = identical(child.all_positions)
            factors.append(factor | {everything: factor.get(everything, 0) + twice})
        joint: dict[Pair, float] = {frozenset(): 1.0}
        for factor in factors:
            joint = {a | b: p * q for a, p in joint.items() for b, q in factor.items()}
        return joint

    return at_node(root)


def identical(positions: tuple[int, ...] | list[int]) -> Pair:
    return frozenset((at, at) for at in positions)


def _block_pairs(places: list[int], size: int, kind: str) -> Iterator[tuple[Pair, float]]:
    for common in overlaps(size, len(places)):
        probability = overlap_probability(size, len(places), common)
        if kind != "beta":
            yield identical(places[:common]), probability
            continue
        # (15) is the probability of an alpha-pair, which its beta-pairs share equally.
        probability /= _arrangements(len(places), common)
        for first in combinations(places, common):
            for second in permutations(places, common):
                yield frozenset(zip(first, second, strict=True)), probability


def _arrangements(units: int, common: int) -> int:
    return math.comb(units, common) * math.perm(units, common)


def write_pair(problem: Problem, pair: Pair, kind: str) -> str:
    """The paper's notation, in which inputs count from 1."""
    if kind == "omega":
        return "{" + ", ".join(str(at + 1) for at, _ in sorted(pair)) + "}"
    if kind == "alpha":
        common = Counter(problem.inputs[at] for at, _ in pair)
        numbers = [common[name] for name in dict.fromkeys(problem.inputs)]
    else:
        partners = dict(pair)
        numbers = [partners.get(at, -1) + 1 for at in range(len(problem.inputs))]
    return f"({', '.join(map(str, numbers))})"
