"""Small campaigns, and what an undisturbed local run of them gives."""

import json
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import relcamp
from relcamp.campaign.document import write_yaml


def toy(name="toy", cells=12, replications=10, **fixed):
    """One chunk for each cell."""
    grid = {"x": {"from": 1, "to": cells, "step": 1}}
    return {
        "name": name,
        "study": "toy",
        "replications": replications,
        "fixed": {"cost": 10, **fixed},
        "grid": grid,
    }


def availability(name="small", replications=500, **grid):
    return {
        "name": name,
        "study": "availability-coverage",
        "seed": 3,
        "replications": replications,
        "fixed": {"resamples": 200},
        "grid": {"configuration": ["A1", "B7"], "n": [10, 20]} | grid,
    }


def save(campaign, folder):
    path = Path(folder) / f"{campaign['name']}.yaml"
    path.write_text(write_yaml(campaign))
    return path


def undisturbed(campaign):
    """The toy's pauses and faults do not change its numbers, so they are left out."""
    fixed = {k: v for k, v in campaign["fixed"].items() if k not in ("pause", "trigger", "gate")}
    return _fresh_run(json.dumps(campaign | {"fixed": fixed}))


@cache
def _fresh_run(campaign):
    with tempfile.TemporaryDirectory() as folder:
        return relcamp.run(json.loads(campaign), db=f"{folder}/fresh.db", jobs=1).to_frame()


def assert_same(results, campaign):
    pd.testing.assert_frame_equal(results.to_frame(), undisturbed(campaign), check_exact=True)
