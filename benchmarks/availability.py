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


def scipy_bootstrap(data, statistic, method, rng, **options):
    options = {"n_resamples": RESAMPLES, "confidence_level": 0.9, "axis": -1} | options
    return stats.bootstrap(data, statistic, method=method, vectorized=True, rng=rng, **options)


def corrected(found, estimate, a):
    ordered, z = np.sort(found.bootstrap_distribution), special.ndtri([0.05, 0.95])
    z0 = special.ndtri((ordered < estimate).mean(axis=-1, keepdims=True))
    ranks = (RESAMPLES * special.ndtr(z0 + (z0 + z) / (1 - a * (z0 + z)))).astype(int)
    return np.take_along_axis(ordered, ranks.clip(1, RESAMPLES) - 1, axis=-1)


def by_row_numbers(pairs, rng):
    """As SciPy is usually called: it gives BCa, percentile and the standard error at once."""
    replication = np.arange(len(pairs[0]))[:, None, None]
    times = [(pair.real.copy(), pair.imag.copy()) for pair in pairs]

    def statistic(*rows, axis):
        unavailability = 1.0
        for (up, down), own in zip(times, rows, strict=True):
            drawn = replication.reshape(-1, *[1] * (own.ndim - 1)), own.astype(int, copy=False)
            down_time = down[drawn].sum(axis)
            unavailability = unavailability * down_time / (up[drawn].sum(axis) + down_time)
        return 1 - unavailability

    rows = [np.broadcast_to(np.arange(pair.shape[1]), pair.shape) for pair in pairs]
    found = scipy_bootstrap(rows, statistic, "BCa", rng)
    again = {"n_resamples": 0, "bootstrap_result": found}
    percentile = scipy_bootstrap(rows, statistic, "percentile", rng, **again)
    return found, percentile, corrected(found, availability(*pairs, axis=-1)[:, None], 0)


def by_complex_numbers(pairs, rng):
    """The fastest use of SciPy that we found: it only resamples, and BCa is written by hand."""
    found, estimate = (
        scipy_bootstrap(pairs, availability, "percentile", rng),
        availability(*pairs, axis=-1),
    )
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


def relcamp_seconds(one_core):
    with scratch_lab() as lab:
        arguments = ["run", *PAPERS_GRID, *PAPERS_METHODS, "--jobs", 1]
        return run_command(*arguments, folder=lab.folder, one_core=one_core).seconds


def main():
    # Our runs lie before, between and after the peer's, in case the machine's speed drifts.
    ours, peers = [], []
    for intervals in (by_row_numbers, by_complex_numbers, None):
        ours += [(relcamp_seconds(False), relcamp_seconds(True)) for _ in range(2)]
        peers += [scipy_seconds(intervals)] if intervals else []
    report("scipy.stats.bootstrap", f"{peers[0]:.0f} s")
    report("  with pairs as complex numbers, and a hand-written BCa", f"{peers[1]:.0f} s")
    for what, seconds in zip(
        ("relcamp run --jobs 1", "  all pinned to one core"), np.median(ours, axis=0), strict=True
    ):
        gains = " and ".join(f"{peer / seconds:.0f}×" for peer in peers)
        report(what, f"{seconds:.2f} s, {gains}", "40×, goal 100×", min(peers) / seconds >= 40)
    with scratch_lab() as lab:
        demo = run_command("run", "availability-a1-b21", folder=lab.folder)
        report("Both readings and five methods, on all cores", f"{demo.seconds:.1f} s")
        seconds = min(run_command("--help", folder=lab.folder).seconds for _ in range(5))
        report("relcamp --help", f"{seconds:.2f} s", "0.3 s", seconds <= 0.3)


if __name__ == "__main__":
    main()
