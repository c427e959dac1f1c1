"""What a method is: a bound for each outcome, and how that bound behaves over many outcomes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcamp_core.arrays import Floats, Integers
from relcamp_core.errors import NoAnswerError
from relcamp_core.pass_fail.cache import remembered
from relcamp_core.pass_fail.design import Design
from relcamp_core.pass_fail.outcomes import Block, Outcomes, distinct_outcomes, failures_in

# Unreliabilities that a bound is compared with, such as the true one.
Marks = tuple[float, ...]


class Behaviour(NamedTuple):
    """Sums over outcomes, weighted by their probabilities. Those with no answer add nothing."""

    answered: float
    bound: float
    # For each mark, the probability that the bound is at least that.
    reached: tuple[float, ...]


def behaviour_of(bounds: Floats, weights: Floats, marks: Marks) -> Behaviour:
    answered = ~np.isnan(bounds)
    return Behaviour(
        float(weights @ answered),
        float(weights @ np.where(answered, bounds, 0)),
        tuple(float(weights @ (bounds >= mark)) for mark in marks),
    )


def combined(parts: Sequence[Behaviour]) -> Behaviour:
    answered, bounds, reached = zip(*parts, strict=True)
    return Behaviour(sum(answered), sum(bounds), tuple(map(sum, zip(*reached, strict=True))))


class Method(ABC):
    no_answer = "it has no answer for these results"

    def objection(self, design: Design) -> str | None:
        """Why the method does not apply, whatever the results."""
        return None

    @abstractmethod
    def bounds(self, design: Design, failed: Integers, rng: np.random.Generator) -> Floats:
        """An upper bound on the unreliability for each outcome, or NaN."""

    @abstractmethod
    def behaviour(self, design: Design, outcomes: Outcomes, marks: Marks) -> Behaviour:
        """With no simulation."""

    @abstractmethod
    def seconds_per_outcome(self, design: Design) -> float:
        """The rough cost of `bounds`."""

    def seconds_for_behaviour(self, design: Design, outcomes: Outcomes) -> float:
        """The rough cost of `behaviour`, which is infinite where it cannot be done."""
        return 1e-4 * len(outcomes.blocks) + outcomes.count * self.seconds_per_outcome(design)

    def bound(self, design: Design, failed: Integers, rng: np.random.Generator) -> float:
        """For one outcome. Raises NoAnswerError, with the reason."""
        if objection := self.objection(design):
            raise NoAnswerError(objection)
        bound = float(self.bounds(design, failed[None], rng)[0])
        if math.isnan(bound):
            raise NoAnswerError(self.no_answer)
        return bound

    def bound_or_nan(self, design: Design, failed: Integers, rng: np.random.Generator) -> float:
        try:
            return self.bound(design, failed, rng)
        except NoAnswerError:
            return math.nan

    def sampled_bounds(
        self, design: Design, failed: Integers, rng: np.random.Generator, marks: Marks
    ) -> Floats:
        """`bounds` for a simulation, which needs only their mean and their side of each mark."""
        return self.bounds(design, failed, rng)


@dataclass(frozen=True)
class Formula(Method):
    """A bound that depends on the results alone."""

    formula: Callable[[Design, Integers], Floats]
    objects: Callable[[Design], str | None] = lambda design: None
    # Evaluations of the system for each outcome.
    effort: Callable[[Design], float] = lambda design: 3
    no_answer: str = Method.no_answer

    def objection(self, design: Design) -> str | None:
        return self.objects(design)

    def bounds(self, design: Design, failed: Integers, rng: np.random.Generator) -> Floats:
        distinct, places = distinct_outcomes(failed)
        return self.formula(design.without_resampling(), distinct)[places]

    def behaviour(self, design: Design, outcomes: Outcomes, marks: Marks) -> Behaviour:
        design = design.without_resampling()
        return combined(
            [
                behaviour_of(_on_block(self, design, block), outcomes.weights(at).ravel(), marks)
                for at, block in enumerate(outcomes.blocks)
            ]
        )

    def seconds_per_outcome(self, design: Design) -> float:
        return 1.5e-6 + 4e-9 * design.system.circuit.width * self.effort(design)


@remembered
def _on_block(method: Formula, design: Design, block: Block) -> Floats:
    return method.formula(design, failures_in(block))
