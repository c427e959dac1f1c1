"""The parts of the lifetime analysis."""
