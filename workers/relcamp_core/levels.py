"""Confidence levels as exact fractions, since in floating point floor((1 - 0.9) * 10) is 0."""

import math
from fractions import Fraction
from functools import lru_cache


@lru_cache(maxsize=64)
def tail_probability(confidence: float, *, sides: int = 1) -> Fraction:
    """The probability left in each tail, taking `confidence` as the decimal it prints as."""
    return (1 - Fraction(repr(float(confidence)))) / sides


def rank(probability: Fraction, count: int) -> int:
    """floor(probability * count): the one-based rank of a quantile. Zero when count is too low."""
    return probability.numerator * count // probability.denominator


def fewest_resamples(tail: Fraction) -> int:
    """The least count at which the quantile of this tail has a rank."""
    return math.ceil(1 / tail)
