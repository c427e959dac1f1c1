name: availability-sample-size
description: How many up and down times each interval needs before it keeps its level.
study: availability-coverage
seed: 1
replications: {mcse: 0.003, max: 20000}
fixed:
  confidence: 0.90
  resamples: 1000
  methods: [standard, percentile, bc, bca, studentized]
grid:
  # Two and five units in parallel, each with the least and the most skewed up times.
  configuration: [A1, A6, B1, B6]
  n: [5, 7, 10, 15, 20, 30, 45, 60, 90, 130, 200]
