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
    20: {n: {a: 20, b: 40, c: 80}}
    50: {n: {a: 50, b: 100, c: 200}}
    100: {n: {a: 100, b: 200, c: 400}}
    200: {n: {a: 200, b: 400, c: 800}}
    500: {n: {a: 500, b: 1000, c: 2000}}
    1000: {n: {a: 1000, b: 2000, c: 4000}}
