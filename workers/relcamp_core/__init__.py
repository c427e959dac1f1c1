"""The statistics: NumPy and SciPy, with no input or output."""
