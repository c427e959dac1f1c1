"""Campaigns from Python: all that the campaign commands do.

`db` is a SQLAlchemy URL or a SQLite file, by default relcamp.db in the current folder. With
`server` a call goes through a running service. Like `broker` and `token`, both fall back on the
environment variables that the commands read.
"""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from os import PathLike

import pandas as pd

from relcamp.analyses.answer import Answer
from relcamp.analyses.results import Results
from relcamp.campaign.files import Campaign, load_campaign
from relcamp.campaign.overrides import Overrides
from relcamp.coordinator import submission
from relcamp.coordinator.desk import Desk, LocalDesk, follow, open_desk
from relcamp.coordinator.executor import open_executor
from relcamp.coordinator.running import Progress, run_to_end, same_campaign, why_unfinished
from relcamp.store import Status, Store
from relcamp_core.errors import InputError, RelcampError

Address = str | PathLike[str] | None

_LISTED = ["name", "study", "state", "chunks_done", "chunks_total", "cells_total", "submitted"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CampaignList(Answer):
    statuses: Sequence[Status]

    def to_frame(self) -> pd.DataFrame:
        rows = [[getattr(status, column) for column in _LISTED] for status in self.statuses]
        return pd.DataFrame(rows, columns=_LISTED)


def run(
    campaign: Campaign,
    *,
    name: str | None = None,
    overrides: Overrides | None = None,
    db: Address = None,
    jobs: int | None = None,
    broker: str | None = None,
    server: str | None = None,
    token: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Runs a file, a bundled name or a mapping to its end, or resumes it.

    It computes in `jobs` local processes, on the Celery workers of `broker`, or on a `server`.
    `progress` is called with the campaign's Status a few times a second.
    """
    file = load_campaign(campaign, name, overrides)
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, but got {jobs}")
    if server or (os.environ.get("RELCAMP_SERVER") and not (db or jobs or broker)):
        with _desk(db, server, token) as desk:
            return _results_of(follow(desk, desk.submit(file), progress), desk)
    spec = submission.read_spec(file)
    broker = broker or (None if jobs else os.environ.get("RELCAMP_BROKER"))
    with open_executor(broker, jobs) as executor, Store(_database(db)) as store:
        first = submission.submit(store, file, spec)
        return _results_of(run_to_end(store, executor, spec, first, progress), LocalDesk(store))


def dry_run(
    campaign: Campaign,
    *,
    name: str | None = None,
    overrides: Overrides | None = None,
    db: Address = None,
) -> submission.Forecast:
    """Checks a campaign, and says what it would take. Nothing is computed or stored."""
    file = load_campaign(campaign, name, overrides)
    with Store(_database(db)) as store:
        return submission.forecast(store, file, submission.read_spec(file))


def submit(
    campaign: Campaign,
    *,
    name: str | None = None,
    overrides: Overrides | None = None,
    db: Address = None,
    server: str | None = None,
    token: str | None = None,
) -> Status:
    """Hands a campaign to the service and returns at once."""
    file = load_campaign(campaign, name, overrides)
    with _desk(db, server, token) as desk:
        return desk.submit(file)


def list_campaigns(
    *, db: Address = None, server: str | None = None, token: str | None = None
) -> CampaignList:
    """Every campaign, newest first."""
    with _desk(db, server, token) as desk:
        return CampaignList(statuses=desk.statuses())


def status(
    name: str, *, db: Address = None, server: str | None = None, token: str | None = None
) -> Status:
    """Where a campaign stands."""
    with _desk(db, server, token) as desk:
        return desk.status(name)


def results(
    name: str, *, db: Address = None, server: str | None = None, token: str | None = None
) -> Results:
    """A campaign's results so far."""
    with _desk(db, server, token) as desk:
        return desk.results(name)


def cancel(
    name: str, *, db: Address = None, server: str | None = None, token: str | None = None
) -> Status:
    """Stops a campaign, and keeps what it has computed."""
    with _desk(db, server, token) as desk:
        return desk.cancel(name)


def retry(
    name: str, *, db: Address = None, server: str | None = None, token: str | None = None
) -> Status:
    """Queues a campaign's failed chunks again, or takes up a cancelled campaign."""
    with _desk(db, server, token) as desk:
        return desk.retry(name)


def delete(
    name: str, *, db: Address = None, server: str | None = None, token: str | None = None
) -> None:
    """Removes a campaign with all its results."""
    with _desk(db, server, token) as desk:
        desk.delete(name)


def _results_of(ended: Status, desk: Desk) -> Results:
    if ended.state != "done":
        raise RelcampError(why_unfinished(ended))
    found = desk.results(ended.name)
    same_campaign(ended, found.status)
    return found


def _database(db: Address) -> str | None:
    return os.fspath(db) if db else os.environ.get("RELCAMP_DB")


def _desk(db: Address, server: str | None, token: str | None) -> AbstractContextManager[Desk]:
    server = server or (None if db else os.environ.get("RELCAMP_SERVER"))
    return open_desk(_database(db), server, token or os.environ.get("RELCAMP_TOKEN"))
