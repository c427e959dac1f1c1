"""The grid of Ke, Chu and Lee, beside scipy.stats.bootstrap at its best."""

from functools import partial

from _measure import report, run_command, scratch_lab, seconds_for

import numpy as np
from scipy import special, stats

from relcamp_core.availability.configurations import CONFIGURATIONS, configuration

SIZES, REPLICATIONS, RESAMPLES = (15, 30, 60), 1000, 1000
PAPERS_GRID = ["availability-a1-b21", "--set", "reading=stated"]
PAPERS_METHODS = ["--set", "methods=[standard, percentile, bc, bca]"]
# The peer is timed on this many replications of each cell, and scaled up.
SAMPLED = 32


def availability(*pairs, axis):
    """Each pair is one complex number, which is SciPy's quickest way to resample pairs."""
    unavailability = 1.0
    for pair in pairs:
        total = pair.sum(axis=axis)
        unavailability = unavailability * total.imag / (total.real + total.imag)
    return 1 - unavailability


def scipy_intervals(pairs, rng):
    """One call resamples; the other three intervals reuse it, with a linear jackknife."""
    found = stats.bootstrap(
        pairs,
        availability,
        n_resamples=RESAMPLES,
        confidence_level=0.9,
        method="percentile",
        axis=-1,
        vectorized=True,
        rng=rng,
    )
    estimate, z = availability(*pairs, axis=-1)[:, None], special.ndtri([0.05, 0.95])
    ordered = np.sort(found.bootstrap_distribution)
    z0 = special.ndtri((ordered < estimate).mean(axis=-1, keepdims=True))
    left_out = availability(*((p.sum(-1, keepdims=True) - p)[..., None] for p in pairs), axis=-1)
    influence = left_out.mean(axis=-1, keepdims=True) - left_out
    acceleration = (influence**3).sum(-1) / (6 * (influence**2).sum(-1) ** 1.5)
    limits = [found.confidence_interval, estimate + z * found.standard_error[:, None]]
    for a in (0, acceleration[:, None]):
        ranks = (RESAMPLES * special.ndtr(z0 + (z0 + z) / (1 - a * (z0 + z)))).astype(int)
        limits.append(np.take_along_axis(ordered, ranks.clip(1, RESAMPLES) - 1, axis=-1))
    return limits


def scipy_cell(name, n, batch, rng):
    for _ in range(SAMPLED // batch):
        units = configuration(name, "stated")
        scipy_intervals(
            [up.sample(rng, (batch, n)) + 1j * down.sample(rng, (batch, n)) for up, down in units],
            rng,
        )


def main():
    rng = np.random.default_rng(0)
    peer = sum(
        min(seconds_for(partial(scipy_cell, name, n, batch, rng)) for batch in (1, 4, 32))
        for name in CONFIGURATIONS
        for n in SIZES
    ) * (REPLICATIONS / SAMPLED)
    report("scipy.stats.bootstrap, looped or batched", f"{peer:.0f} s")
    with scratch_lab() as lab:
        for one_core in (False, True):
            seconds = min(
                run_command(
                    "run",
                    *PAPERS_GRID,
                    *PAPERS_METHODS,
                    "--jobs",
                    1,
                    "--db",
                    f"{one_core}{attempt}.db",
                    folder=lab.folder,
                    one_core=one_core,
                ).seconds
                for attempt in range(3)
            )
            what = "relcamp run --jobs 1" + (", coordinator and job pinned to one core" * one_core)
            report(
                what,
                f"{seconds:.2f} s, {peer / seconds:.0f}×",
                "40×, goal 100×",
                peer / seconds >= 40,
            )
        demo = run_command("run", "availability-a1-b21", folder=lab.folder)
        report("Both readings and five methods, on all cores", f"{demo.seconds:.1f} s")
        seconds = min(run_command("--help", folder=lab.folder).seconds for _ in range(5))
        report("relcamp --help", f"{seconds:.2f} s", "0.3 s", seconds <= 0.3)


if __name__ == "__main__":
    main()
