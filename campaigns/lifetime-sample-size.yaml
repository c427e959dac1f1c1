name: lifetime-sample-size
description: Bias of the plug-in and the unbiased mean lifetime against sample size, on the Figure 1 system of Marks et al. with synthetic Weibull components.
study: lifetime-bias
seed: 2014
replications: 100000
fixed:
  system: "series(parallel(2*power), parallel(2*processor), parallel(2*memory))"
  components:
    power: "weibull(shape=1.5, scale=100)"
    processor: "weibull(shape=2.5, scale=120)"
    memory: "weibull(shape=2, scale=140)"
grid:
  n: [3, 5, 7, 10, 15, 20, 30, 45, 60, 100]
