"""The probability that a group of independent members works, and its derivatives.

Both probabilities are built from sums of products and never as one minus the other, so that an
unreliability of 1e-12 keeps its digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from relcamp_core.arrays import Floats

_LARGEST_DIRECT_BINOMIAL = 8


class Chances(NamedTuple):
    """The probability of working and the probability of having failed."""

    works: Floats
    fails: Floats

    def swapped(self) -> "Chances":
        return Chances(self.fails, self.works)


class Gate(Protocol):
    @property
    def width(self) -> int:
        """About how many working arrays an evaluation holds at once."""

    def value(self, inputs: Sequence[Chances]) -> Chances: ...

    def partials(self, inputs: Sequence[Chances]) -> list[Floats]:
        """The derivative of the gate's reliability by each input's."""


def group_gate(needed: int, copies: tuple[int, ...]) -> Gate:
    """The gate for `needed` of several kinds of member, with `copies` of each kind."""
    size = sum(copies)
    fatal_failures = size - needed + 1
    if fatal_failures == 1:
        return AllOf(copies)
    if needed == 1:
        return Dual(AllOf(copies))
    return (
        AtLeast(needed, copies)
        if needed <= fatal_failures
        else Dual(AtLeast(fatal_failures, copies))
    )


@dataclass(frozen=True)
class Dual:
    """A gate with working and failing exchanged: a parallel group is the dual of a series."""

    gate: Gate

    @property
    def width(self) -> int:
        return self.gate.width

    def value(self, inputs: Sequence[Chances]) -> Chances:
        return self.gate.value([chances.swapped() for chances in inputs]).swapped()

    def partials(self, inputs: Sequence[Chances]) -> list[Floats]:
        return self.gate.partials([chances.swapped() for chances in inputs])


@dataclass(frozen=True)
class AllOf:
    copies: tuple[int, ...]

    @property
    def width(self) -> int:
        return 3 * len(self.copies)

    def value(self, inputs: Sequence[Chances]) -> Chances:
        whole, *others = map(_all_copies, inputs, self.copies)
        for other in others:
            whole = _both(whole, other)
        return whole

    def partials(self, inputs: Sequence[Chances]) -> list[Floats]:
        factors = [chances.works for chances in map(_all_copies, inputs, self.copies)]
        before, after = [np.ones_like(factors[0])], [np.ones_like(factors[0])]
        for first, last in zip(factors[:-1], factors[:0:-1], strict=True):
            before.append(before[-1] * first)
            after.append(after[-1] * last)
        return [
            left * right * (1 if count == 1 else count * chances.works ** (count - 1))
            for left, right, chances, count in zip(
                before, after[::-1], inputs, self.copies, strict=True
            )
        ]


def _both(first: Chances, second: Chances) -> Chances:
    return Chances(first.works * second.works, first.fails + first.works * second.fails)


def _all_copies(one: Chances, count: int) -> Chances:
    if count == 1:
        return one
    half = _all_copies(one, count // 2)
    doubled = _both(half, half)
    return _both(doubled, one) if count % 2 else doubled


@dataclass(frozen=True)
class AtLeast:
    """Convolves the numbers of working members, lumping together `needed` and more."""

    needed: int
    copies: tuple[int, ...]

    @property
    def width(self) -> int:
        return (self.needed + 1) * (len(self.copies) + 3)

    def value(self, inputs: Sequence[Chances]) -> Chances:
        if len(inputs) == 1 and self.copies[0] > _LARGEST_DIRECT_BINOMIAL:
            return _binomial_tail(inputs[0], self.copies[0], self.needed)
        working = np.ones_like(inputs[0].works)[None]
        for chances, count in zip(inputs[:-1], self.copies, strict=False):
            working = self._add(working, _binomial(chances, count))
        last = _binomial(inputs[-1], self.copies[-1])
        zero = np.zeros_like(last[:1])
        fewer_than = np.concatenate([zero, np.cumsum(last, axis=0)])
        at_least = np.concatenate([np.cumsum(last[::-1], axis=0)[::-1], zero])
        lacking = np.minimum(self.needed - np.arange(len(working)), len(last))
        return Chances(
            (working * at_least[lacking]).sum(axis=0), (working * fewer_than[lacking]).sum(axis=0)
        )

    def partials(self, inputs: Sequence[Chances]) -> list[Floats]:
        """A member is critical when exactly `needed - 1` of the others work."""
        nobody = np.ones_like(inputs[0].works)[None]
        after = [nobody]
        for chances, count in zip(inputs[:0:-1], self.copies[::-1], strict=False):
            after.append(self._add(after[-1], _binomial(chances, count)))
        before, partials = nobody, []
        for chances, count in zip(inputs, self.copies, strict=True):
            left, right = self._add(before, _binomial(chances, count - 1)), after.pop()
            split = np.arange(max(0, self.needed - len(right)), min(len(left), self.needed))
            partials.append(count * (left[split] * right[self.needed - 1 - split]).sum(axis=0))
            if after:
                before = self._add(left, _binomial(chances, 1))
        return partials

    def _add(self, first: Floats, second: Floats) -> Floats:
        short, long = sorted((first, second), key=len)
        total = np.zeros((len(short) + len(long) - 1, *long.shape[1:]), long.dtype)
        for shift, probability in enumerate(short):
            total[shift : shift + len(long)] += probability * long
        if len(total) > self.needed + 1:
            total[self.needed] = total[self.needed :].sum(axis=0)
        return total[: self.needed + 1]


def _binomial(one: Chances, count: int) -> Floats:
    """P(exactly j of `count` copies work), with j along the first axis."""
    if count <= _LARGEST_DIRECT_BINOMIAL:
        masses = np.zeros((count + 1, *one.works.shape), one.works.dtype)
        masses[0] = 1
        for _ in range(count):
            masses[1:] = masses[1:] * one.fails + masses[:-1] * one.works
            masses[0] *= one.fails
        return masses
    from scipy.special import gammaln, xlogy

    j = np.arange(count + 1.0)[:, None]
    ways = gammaln(count + 1) - gammaln(j + 1) - gammaln(count - j + 1)
    masses = np.exp(ways + xlogy(j, one.works) + xlogy(count - j, one.fails))
    return np.asarray(masses / masses.sum(axis=0), one.works.dtype)


def _binomial_tail(one: Chances, count: int, needed: int) -> Chances:
    from scipy.special import betainc

    fatal = count - needed + 1
    return Chances(betainc(needed, fatal, one.works), betainc(fatal, needed, one.fails))
