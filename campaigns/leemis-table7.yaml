name: leemis-table7
description: Table 7 of Leemis, the exact coverage of nine lower bounds on a three-component series system at thirteen reliabilities.
study: bound-coverage
replications: exact           # the paper simulated 1000
fixed:
  system: series(a, b, c)
  n: {a: 23, b: 28, c: 84}
  confidence: 0.95
  resamples: 1000
  # Algorithms 1 to 9, in order.
  methods: [bootstrap, add-failure, enlarge-sample, bayes-uniform, bayes-scenario1,
            bayes-scenario2, bayes-scenario3, bayes, normal]
  # The prior of algorithm 8.
  alpha1: 100
  alpha2: 1
grid:
  p: [0.6, 0.7, 0.8, {from: 0.90, to: 0.99, step: 0.01}]
