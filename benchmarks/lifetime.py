"""The enumerated bootstrap: a million failure times, its growth, and resampling as the peer."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

from relcamp.analyses.lifetime import lifetime
from relcamp_core.lifetime.curve import equally_likely
from relcamp_core.lifetime.enumeration import system_curve
from relcamp_core.system import parse_system
from relcamp_worker.studies import find_study
from relcamp_worker.studies.study import Stream

FIGURE_1 = "series(parallel(2*a), parallel(2*b), parallel(2*c))"
WEIBULLS = {"a": (1.5, 100), "b": (2.5, 120), "c": (2, 140)}
SHARES = {"a": 0.3, "b": 0.4, "c": 0.3}
# Runs a command from a small process, since a child's peak memory starts from its parent's.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3))
"""

Data = dict[str, np.ndarray]


def failure_times(total: int) -> Data:
    rng = np.random.default_rng(0)
    return {
        name: scale * rng.weibull(shape, round(total * SHARES[name]))
        for name, (shape, scale) in WEIBULLS.items()
    }


def best_of(repeats: int, work: Callable[[], object]) -> float:
    """Seconds of processor time."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def enumerated(data: Data) -> tuple[float, float]:
    curves = {name: equally_likely(times) for name, times in data.items()}
    curve = system_curve(parse_system(FIGURE_1), curves)
    return float(curve.mean()), float(curve.quantile(0.05))


def resampled(data: Data) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    pairs = (times[rng.integers(len(times), size=(2, 1_000_000))] for times in data.values())
    a, b, c = (np.maximum(*pair) for pair in pairs)
    lifetimes = np.minimum(np.minimum(a, b), c)
    return float(lifetimes.mean()), float(np.quantile(lifetimes, 0.05))


def whole_command(data: Data) -> tuple[float, float]:
    """Seconds and megabytes, with compiled modules cached as they are in an installed package."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "times.csv"
        tables = (pd.DataFrame({"component": name, "time": t}) for name, t in data.items())
        pd.concat(tables).to_csv(path, index=False)
        command = [sys.executable, "-m", "relcamp", "lifetime", str(path), "--system", FIGURE_1]
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        printed = [
            subprocess.check_output([sys.executable, "-c", MEASURE, *command], env=environment)
            for _ in range(4)
        ]
    seconds, megabytes = min(tuple(map(float, line.split())) for line in printed)
    return seconds, megabytes


def study_rate() -> float:
    study = find_study("lifetime-bias")
    components = {name: f"weibull(shape={k}, scale={s})" for name, (k, s) in WEIBULLS.items()}
    cell = study.parameters(system=FIGURE_1, components=components, n={"a": 45, "b": 60, "c": 45})
    count = study.block_size(cell)
    return count / best_of(10, lambda: study.simulate(cell, Stream(0), count))


def main() -> None:
    paper, tenth, million = map(failure_times, (150, 100_000, 1_000_000))
    exact, peer = best_of(300, lambda: enumerated(paper)), best_of(7, lambda: resampled(paper))
    print(f"Sizes (45, 60, 45), mean and 5th percentile: {enumerated(paper)} {resampled(paper)}")
    print(f"  enumerated {1e3 * exact:.3f} ms, a million resampled systems {1e3 * peer:.1f} ms")
    print(f"  {peer / exact:.0f} times as fast (target: at least 50)")
    for label, work in (
        ("distribution alone", enumerated),
        ("relcamp.lifetime", lambda data: lifetime(data, FIGURE_1)),
    ):
        small, large = (best_of(7, lambda w=work, d=data: w(d)) for data in (tenth, million))
        print(f"A million times, {label}: {large:.3f} s (target: under 2 s)")
        print(f"  {large / small:.1f} times the cost of a tenth (target: at most about 12)")
    small, large = (best_of(7, lambda d=d: [*map(np.sort, d.values())]) for d in (tenth, million))
    print(f"  for comparison, NumPy's sort of the same times grows {large / small:.1f} times")
    seconds, megabytes = whole_command(million)
    print(f"A million times, command with CSV: {seconds:.2f} s, {megabytes:.0f} MB")
    print("  (target: under 2 s and 500 MB)")
    growth = seconds / whole_command(tenth)[0]
    print(f"  {growth:.1f} times the cost of a tenth (target: at most about 12)")
    print(f"lifetime-bias at (45, 60, 45): {study_rate():,.0f} replications a second on one core")


if __name__ == "__main__":
    main()
