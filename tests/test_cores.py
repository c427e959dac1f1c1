import os

import pytest

from relcamp_worker.cores import usable_cores


@pytest.mark.parametrize(
    ("files", "slurm", "cores"),
    [
        ({}, "", 64),
        ({"cpu.max": "max 100000"}, "", 64),
        ({"cpu.max": "250000 100000"}, "", 3),
        ({"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, "", 4),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, "", 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, "8", 8),
    ],
)
def test_the_tightest_limit_wins(tmp_path, monkeypatch, files, slurm, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    for name, text in (files | {"membership": "0::/job/step"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cores(tmp_path, tmp_path / "membership") == cores
