"""Distributions of times, and the notation that names them."""

from relcamp_core.distributions.families import Distribution, Empirical
from relcamp_core.distributions.notation import MAX_VALUES, make_distribution, parse_distribution

__all__ = ["MAX_VALUES", "Distribution", "Empirical", "make_distribution", "parse_distribution"]
