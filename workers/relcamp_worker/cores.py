"""How many cores this process may really use, in a container or a batch job as on a laptop."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cores(
    cgroups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [allowed or 1, *_quotas(cgroups, membership)]
    if (granted := os.environ.get("SLURM_CPUS_PER_TASK", "")).isdecimal():
        limits.append(int(granted))
    return max(1, min(limits))


def _quotas(cgroups: Path, membership: Path) -> Iterator[int]:
    """The quota of this process's control group and of each one above it, in either version."""
    own = [Path("/")]
    with suppress(OSError):
        own += [Path(line.split(":", 2)[-1]) for line in membership.read_text().splitlines()]
    for group in {folder.relative_to("/") for path in own for folder in (path, *path.parents)}:
        for files in (
            [cgroups / group / "cpu.max"],
            [cgroups / "cpu" / group / name for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")],
        ):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)
