"""A database of every format opens whole. Each holds the same two synthetic campaigns."""

import json
import shutil
from pathlib import Path

import pytest

import relcamp
from relcamp.store.tables import FORMAT
from support.campaigns import availability, toy

FORMATS = Path(__file__).with_name("formats")


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_old_results_are_kept_reused_and_resumed(number, tmp_path):
    db = shutil.copy(FORMATS / f"{number}.sqlite", tmp_path / "old.db")
    stored = json.loads((FORMATS / "results.json").read_text())

    assert {name: relcamp.results(name, db=db).to_json() for name in stored} == stored
    assert relcamp.dry_run(availability("again", 100, n=[10]), db=db).cells_stored == 2

    resumed = relcamp.run(toy("unfinished", cells=3, replications=20), db=db, jobs=1)
    assert resumed.to_json()[0]["mean"] == stored["unfinished"][0]["mean"]
    assert [row["replications"] for row in resumed.to_json()] == [20, 20, 20]
    assert (resumed.status.revision, resumed.status.workers[0].chunks) == (1, 3)
