name: leemis-figure5
description: Figure 5 of Leemis, the exact coverage of his prior (252.28, 4.67) on one component and on three in series.
study: bound-coverage
replications: exact
fixed:
  alpha1: 252.28
  alpha2: 4.67
  confidence: 0.95
  resamples: 1000
  methods: [bayes]
grid:
  design:
    one-component:
      n: 28
    three-in-series:
      system: series(a, b, c)
      n: {a: 23, b: 28, c: 84}
  p: {from: 0.90, to: 0.99, step: 0.002}
