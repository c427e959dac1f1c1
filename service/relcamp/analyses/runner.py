"""Runs campaigns to their results, wherever the caller or the environment says."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from os import PathLike
from typing import Self

from relcamp.analyses.results import Results
from relcamp.campaign.files import CampaignFile
from relcamp.coordinator import submission
from relcamp.coordinator.desk import Desk, LocalDesk, follow, open_desk
from relcamp.coordinator.executor import Executor, open_executor
from relcamp.coordinator.running import Progress, run_to_end, same_campaign, why_unfinished
from relcamp.store import Status, Store
from relcamp_core.errors import InputError, RelcampError

Address = str | PathLike[str] | None


@dataclass(frozen=True, kw_only=True)
class Where:
    """Where to compute and store. What is given wins over the environment."""

    db: Address = None
    jobs: int | None = None
    broker: str | None = None
    server: str | None = None
    token: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"jobs must be at least 1, but got {self.jobs}")

    @property
    def chosen_db(self) -> str | None:
        return os.fspath(self.db) if self.db else os.environ.get("RELCAMP_DB")

    @property
    def chosen_broker(self) -> str | None:
        return self.broker or (None if self.jobs else os.environ.get("RELCAMP_BROKER"))

    @property
    def chosen_server(self) -> str | None:
        is_local = self.db or self.jobs or self.broker
        return self.server or (None if is_local else os.environ.get("RELCAMP_SERVER"))

    def desk(self) -> AbstractContextManager[Desk]:
        token = self.token or os.environ.get("RELCAMP_TOKEN")
        return open_desk(self.chosen_db, self.chosen_server, token)


class Runner:
    """Keeps its processes from one campaign to the next, since what they remember saves work."""

    def __init__(self, where: Where) -> None:
        self._where = where
        self._executor: Executor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, file: CampaignFile) -> Results:
        where = self._where
        if where.chosen_server:
            with where.desk() as desk:
                return _results_of(follow(desk, desk.submit(file), where.progress), desk)
        spec = submission.read_spec(file)
        self._executor = self._executor or open_executor(where.chosen_broker, where.jobs)
        with Store(where.chosen_db) as store:
            first = submission.submit(store, file, spec)
            ended = run_to_end(store, self._executor, spec, first, where.progress)
            return _results_of(ended, LocalDesk(store))

    def close(self) -> None:
        if self._executor:
            self._executor.close()


def _results_of(ended: Status, desk: Desk) -> Results:
    if ended.state != "done":
        raise RelcampError(why_unfinished(ended))
    found = desk.results(ended.name)
    same_campaign(ended, found.status)
    return found
