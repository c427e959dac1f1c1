name: marks-table2
description: Table 2 of Marks et al., the bias of the bootstrap mean lifetime of two or three units in parallel, exact and simulated.
study: lifetime-bias
seed: 2014
replications: 200000
fixed:
  n: 25
grid:
  system: ["parallel(2*x)", "parallel(3*x)"]
  # Each label is a family, its mean and its variance.
  distribution:
    gamma-62-10:
      components: {x: "gamma(mean=62, sd=3.1622776601683795)"}
    log-logistic-62-10:
      components: {x: "log-logistic(mean=62, sd=3.1622776601683795)"}
    lognormal-62-10:
      components: {x: "lognormal(mean=62, sd=3.1622776601683795)"}
    weibull-62-10:
      components: {x: "weibull(mean=62, sd=3.1622776601683795)"}
    exponential-62-3844:
      components: {x: "exponential(mean=62)"}
    gamma-3-0.1:
      components: {x: "gamma(mean=3, sd=0.31622776601683794)"}
    log-logistic-3-0.1:
      components: {x: "log-logistic(mean=3, sd=0.31622776601683794)"}
    lognormal-3-0.1:
      components: {x: "lognormal(mean=3, sd=0.31622776601683794)"}
    weibull-3-0.1:
      components: {x: "weibull(mean=3, sd=0.31622776601683794)"}
    exponential-3-9:
      components: {x: "exponential(mean=3)"}
    gamma-20-2000:
      components: {x: "gamma(mean=20, sd=44.721359549995796)"}
    log-logistic-20-2000:
      components: {x: "log-logistic(mean=20, sd=44.721359549995796)"}
    lognormal-20-2000:
      components: {x: "lognormal(mean=20, sd=44.721359549995796)"}
    weibull-20-2000:
      components: {x: "weibull(mean=20, sd=44.721359549995796)"}
    exponential-20-400:
      components: {x: "exponential(mean=20)"}
