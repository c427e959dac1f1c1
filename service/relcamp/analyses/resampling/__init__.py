"""The questions behind `relcamp.analyses.resample`, which is their public door."""
