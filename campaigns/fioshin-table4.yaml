name: fioshin-table4
description: Fioshin and Fioshina's Table 4, the actual coverage of the resampling interval.
study: resampling-coverage
seed: 1
replications: 20000     # or exact
fixed:
  system: series(x1, x2, x3)
  components:
    x1: exponential(rate=3)
    x2: exponential(rate=3)
    x3: exponential(rate=2)
  fails_first: x3
  experiments: 10
  resamples: 16
grid:
  sizes:
    "(3, 3, 3)": {n: {x1: 3, x2: 3, x3: 3}}
    "(9, 9, 3)": {n: {x1: 9, x2: 9, x3: 3}}
    "(4, 4, 4)": {n: {x1: 4, x2: 4, x3: 4}}
    "(6, 6, 4)": {n: {x1: 6, x2: 6, x3: 4}}
    "(5, 5, 5)": {n: {x1: 5, x2: 5, x3: 5}}
    "(3, 3, 8)": {n: {x1: 3, x2: 3, x3: 8}}
    "(4, 4, 7)": {n: {x1: 4, x2: 4, x3: 7}}
  confidence: [0.5, 0.6, 0.7, 0.8, 0.9]
