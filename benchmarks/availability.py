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
    """Each up and down time is one complex number, which SciPy resamples as a pair."""
    unavailability = 1.0
    for pair in pairs:
        total = pair.sum(axis=axis)
        unavailability = unavailability * total.imag / (total.real + total.imag)
    return 1 - unavailability


def scipy_bootstrap(pairs, method, rng, **options):
    options = {"n_resamples": RESAMPLES, "confidence_level": 0.9, "axis": -1} | options
    return stats.bootstrap(pairs, availability, method=method, vectorized=True, rng=rng, **options)


def corrected(found, estimate, a):
    ordered, z = np.sort(found.bootstrap_distribution), special.ndtri([0.05, 0.95])
    z0 = special.ndtri((ordered < estimate).mean(axis=-1, keepdims=True))
    ranks = (RESAMPLES * special.ndtr(z0 + (z0 + z) / (1 - a * (z0 + z)))).astype(int)
    return np.take_along_axis(ordered, ranks.clip(1, RESAMPLES) - 1, axis=-1)


def with_its_own_bca(pairs, rng):
    """SciPy gives BCa, percentile and the standard error from one set of resamples."""
    found = scipy_bootstrap(pairs, "BCa", rng)
    percentile = scipy_bootstrap(pairs, "percentile", rng, n_resamples=0, bootstrap_result=found)
    return found, percentile, corrected(found, availability(*pairs, axis=-1)[:, None], 0)


def with_a_linear_jackknife(pairs, rng):
    """Faster still: SciPy only resamples, and BCa is written out by hand."""
    found, estimate = scipy_bootstrap(pairs, "percentile", rng), availability(*pairs, axis=-1)
    left_out = availability(*((p.sum(-1, keepdims=True) - p)[..., None] for p in pairs), axis=-1)
    influence = left_out.mean(axis=-1, keepdims=True) - left_out
    acceleration = (influence**3).sum(-1) / (6 * (influence**2).sum(-1) ** 1.5)
    return found, [corrected(found, estimate[:, None], a) for a in (0, acceleration[:, None])]


def scipy_seconds(intervals):
    """For the whole grid, with each cell looped or batched, whichever is faster there."""
    rng = np.random.default_rng(0)

    def cell(units, n, batch):
        for _ in range(SAMPLED // batch):
            shape = (batch, n)
            intervals(
                [up.sample(rng, shape) + 1j * down.sample(rng, shape) for up, down in units], rng
            )

    return (REPLICATIONS / SAMPLED) * sum(
        min(
            seconds_for(partial(cell, configuration(name, "stated"), n, batch))
            for batch in (1, 4, 32)
        )
        for name in CONFIGURATIONS
        for n in SIZES
    )


def main():
    plain, peer = scipy_seconds(with_its_own_bca), scipy_seconds(with_a_linear_jackknife)
    report("scipy.stats.bootstrap", f"{plain:.0f} s")
    report("  with a hand-written jackknife in place of its own", f"{peer:.0f} s")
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
                f"{seconds:.2f} s, {plain / seconds:.0f}× and {peer / seconds:.0f}×",
                "40×, goal 100×",
                peer / seconds >= 40,
            )
        demo = run_command("run", "availability-a1-b21", folder=lab.folder)
        report("Both readings and five methods, on all cores", f"{demo.seconds:.1f} s")
        seconds = min(run_command("--help", folder=lab.folder).seconds for _ in range(5))
        report("relcamp --help", f"{seconds:.2f} s", "0.3 s", seconds <= 0.3)


if __name__ == "__main__":
    main()
