"""Lower bounds on a system's reliability from pass/fail tests, and how often they hold.

Everything here works on the failing side, so that an unreliability of 1e-12 keeps its digits: an
outcome is a count of failures for each component, and a bound is an upper bound on unreliability.
Arrays of outcomes have a row for each outcome and a column for each component.
"""
