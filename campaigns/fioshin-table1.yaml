name: fioshin-table1
description: Fioshin and Fioshina's Table 1, the expected estimates of the number of damages' distribution.
study: damage-process
seed: 1
replications: 20000
fixed:
  rate: 0.5
  delay: triangular(low=0, mode=2, high=4)
  at: 5                 # the printed resampling columns are formula_mean with at: 4
  resamples: 50
grid:
  n: [4, 6, 8]
  count: {from: 0, to: 7, step: 1}
