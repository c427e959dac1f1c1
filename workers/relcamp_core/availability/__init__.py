"""Bootstrap intervals for availability, after Ke, Chu and Lee, and a studentized one.

Everything here is in terms of unavailability, which keeps its digits when it is tiny.
"""

from relcamp_core.availability.estimate import Estimate, Limits, estimate_availability
from relcamp_core.availability.intervals import METHODS
from relcamp_core.availability.samples import Sample

__all__ = ["METHODS", "Estimate", "Limits", "Sample", "estimate_availability"]
