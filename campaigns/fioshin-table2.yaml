name: fioshin-table2
description: Fioshin and Fioshina's Table 2, three estimators of the expected number of damages.
study: damage-process
seed: 1
replications: 50000
fixed:
  rate: 0.5
  delay: triangular(low=0, mode=2, high=4)
  at: 5                 # the printed resampling means are formula_mean with at: 4
  resamples: 100        # the paper does not state it
grid:
  n: {from: 3, to: 8, step: 1}
