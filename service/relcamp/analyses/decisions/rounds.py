"""Runs a campaign again and again as it grows."""

import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from relcamp.analyses import campaigns
from relcamp.analyses.results import ResultsReader
from relcamp.campaign.files import load_campaign
from relcamp.coordinator import submission
from relcamp.coordinator.executor import Executor, open_executor
from relcamp.coordinator.running import Progress, run_to_end, same_campaign, why_unfinished
from relcamp.store import Store
from relcamp_core.errors import RelcampError


@dataclass(frozen=True, kw_only=True)
class Where:
    """The arguments of `campaigns.run` that say where it computes and stores."""

    db: campaigns.Address
    jobs: int | None
    broker: str | None
    server: str | None
    token: str | None
    progress: Progress | None

    @property
    def is_surely_local(self) -> bool:
        if self.server or self.broker:
            return False
        if self.jobs is not None:
            return self.jobs >= 1
        return not (os.environ.get("RELCAMP_SERVER") or os.environ.get("RELCAMP_BROKER"))


class Rounds:
    """Keeps local processes between rounds, since what they remember saves most of the work."""

    def __init__(self, where: Where) -> None:
        self._where = where
        self._executor: Executor | None = None

    def run(self, campaign: dict[str, Any]) -> pd.DataFrame:
        where = self._where
        if not where.is_surely_local:
            return campaigns.run(campaign, **vars(where)).to_frame()
        file = load_campaign(campaign)
        spec = submission.read_spec(file)
        self._executor = self._executor or open_executor(None, where.jobs)
        with Store(os.fspath(where.db) if where.db else os.environ.get("RELCAMP_DB")) as store:
            first = submission.submit(store, file, spec)
            status = run_to_end(store, self._executor, spec, first, where.progress)
            if status.state != "done":
                raise RelcampError(why_unfinished(status))
            results = ResultsReader(store).read(spec.name)
            same_campaign(status, results.status)
            return results.to_frame()

    def close(self) -> None:
        if self._executor:
            self._executor.close()
