name: prior-plane
description: Figure 4 of Leemis, the beta priors that give one component with 23 tests an acceptable coverage, at nine reliabilities.
study: bound-coverage
replications: exact
fixed:
  n: 23
  confidence: 0.95
  resamples: 1000
  methods: [bayes]
grid:
  alpha1: {from: 2, to: 100, step: 2}
  # The strips in which coverage is acceptable are about 3% of alpha2 wide, so steps must be finer.
  alpha2: {from: 0.1, to: 6.4, count: 300, scale: log}
  p: {from: 0.91, to: 0.99, step: 0.01}
