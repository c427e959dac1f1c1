name: fioshin-variance
description: The variance of four resampling estimators on Fioshin and Fioshina's six-element system, half of it known.
study: resampling-variance
seed: 1
replications: 20000     # or exact
fixed:
  system: series(parallel(x1, x2), series(x3, x4), standby(x5, x6))
  components:           # the paper gives no distributions, so these are made up
    x1: exponential(rate=0.5)
    x2: exponential(rate=0.4)
    x3: exponential(rate=0.1)
    x4: exponential(rate=0.2)
    x5: exponential(rate=1)
    x6: exponential(rate=0.8)
  known: [x2, x4, x6]
  at: 0.6
  n: 5
  methods: [simple, hierarchical, conditional, hierarchical-conditional]
grid:
  resamples: [2, 5, 10, 20, 50, 100]
