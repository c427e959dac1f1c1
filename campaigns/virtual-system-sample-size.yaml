name: virtual-system-sample-size
description: As samples grow, the virtual system of Zheng and Jin reaches its level on three systems, and Lindstrom–Madden stays too cautious.
study: bound-coverage
replications: exact
fixed:
  confidence: 0.95
grid:
  design:
    series:
      system: series(a, b, c)
      p: {a: 0.95, b: 0.93, c: 0.85}
      # Lindstrom–Madden applies to a series only.
      methods: [virtual-system, virtual-system-literal, lindstrom-madden]
    parallel:
      system: parallel(a, b, c)
      p: {a: 0.5, b: 0.6, c: 0.7}
      methods: [virtual-system, virtual-system-literal]
    series-parallel:
      system: series(parallel(a, b), c)
      p: {a: 0.7, b: 0.8, c: 0.9}
      methods: [virtual-system, virtual-system-literal]
  # Each label is the smallest of the three sample sizes.
  smallest_n:
    10: {n: {a: 10, b: 20, c: 40}}
    30: {n: {a: 30, b: 60, c: 120}}
    100: {n: {a: 100, b: 200, c: 400}}
    300: {n: {a: 300, b: 600, c: 1200}}
    1000: {n: {a: 1000, b: 2000, c: 4000}}
