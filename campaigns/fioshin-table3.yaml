name: fioshin-table3
description: Fioshin and Fioshina's Table 3, resampling against the normal plug-in for degradation and maintenance.
study: renewal-comparison
seed: 1
replications: 10000     # or exact
fixed:
  degradation: normal(mean=2, sd=1)
  maintenance: normal(mean=2, sd=1)
  resamples: 1000
grid:
  sizes:
    n10-m5: {n: 10, degradations: 5}
    n12-m6: {n: 12, degradations: 6}
  threshold: [0, 1, 2, 3]
