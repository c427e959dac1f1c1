"""The availability study at 20,000 replications, which is too long for the tests."""

from _measure import report, scratch_lab

import numpy as np
import pandas as pd
from scipy import stats

import relcamp
from support.processes import ROOT

REPLICATIONS = 20_000


def main():
    with scratch_lab() as lab:
        results = relcamp.run(
            "availability-a1-b21", overrides={"replications": REPLICATIONS}, db=lab.folder / "a.db"
        ).to_frame()
    reference = pd.read_csv(ROOT / "tests" / "availability" / "reference.csv")
    # One chance in a hundred that any of the 2,016 comparisons passes this by luck.
    limit = stats.norm.isf(0.01 / 2016 / 2)
    for reading, own in results.groupby("reading"):
        table = reference.merge(own)
        for figure in ("coverage", "length"):
            z = (table[figure] - table[f"{reading}_{figure}"]) / (
                np.sqrt(2) * table[f"{figure}_mcse"]
            )
            report(
                f"{reading}: largest gap in {figure}, of {len(table)} rows",
                f"{z.abs().max():.2f} standard errors",
                f"{limit:.2f}",
                z.abs().max() <= limit,
            )
    for method, own in results.groupby("method", sort=False):
        least, most = own.coverage.min(), own.coverage.max()
        target = "0.88 to 0.92" * (method == "studentized")
        report(
            f"Coverage of {method} in {len(own)} cells",
            f"{least:.3f} to {most:.3f}",
            target,
            0.88 <= least <= most <= 0.92,
        )


if __name__ == "__main__":
    main()
