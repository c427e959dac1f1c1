# Ke, Chu and Lee, "Bootstrapping comparison on availability of parallel systems with
# non-identical components", Tables V and VI, with the studentized interval beside their four.
name: availability-a1-b21
description: Five bootstrap intervals on the 42 parallel systems of Ke, Chu and Lee.
study: availability-coverage
seed: 1
replications: 1000
fixed:
  confidence: 0.90
  resamples: 1000
  methods: [standard, percentile, bc, bca, studentized]
grid:
  # 'stated' follows the paper's text. 'printed' exchanges the gamma shape and scale, as the
  # paper's tables do.
  reading: [stated, printed]
  configuration: [A1..A21, B1..B21]
  n: [15, 30, 60]
