"""The campaign commands, on a database. `relcamp.web.client` does the same through a service."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from relcamp.campaign.files import CampaignFile
from relcamp.coordinator.running import Progress, same_campaign
from relcamp.coordinator.submission import read_spec, submit
from relcamp.store import Status, Store
from relcamp.store.database import DatabaseError
from relcamp_core.errors import RelcampError

if TYPE_CHECKING:
    from relcamp.analyses.results import Results, ResultsReader

_FOLLOW_EVERY = 0.5
_LONGEST_OUTAGE = 300.0


class ServiceError(RelcampError):
    """The service, or its database, is out of reach. The same call may work later."""


class Desk(Protocol):
    def submit(self, file: CampaignFile) -> Status: ...
    def statuses(self) -> list[Status]: ...
    def status(self, name: str) -> Status: ...
    def results(self, name: str) -> "Results": ...
    def cancel(self, name: str) -> Status: ...
    def retry(self, name: str) -> Status: ...
    def delete(self, name: str) -> None: ...


class LocalDesk:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._reader: ResultsReader | None = None

    def submit(self, file: CampaignFile) -> Status:
        return submit(self._store, file, read_spec(file))

    def statuses(self) -> list[Status]:
        return self._store.statuses()

    def status(self, name: str) -> Status:
        return self._store.status(name)

    def results(self, name: str) -> "Results":
        from relcamp.analyses.results import ResultsReader

        self._reader = self._reader or ResultsReader(self._store)
        return self._reader.read(name)

    def file(self, name: str) -> str:
        with self._store.snapshot(name) as snapshot:
            return snapshot.file()

    def cancel(self, name: str) -> Status:
        self._store.cancel(name)
        return self.status(name)

    def retry(self, name: str) -> Status:
        self._store.retry(name)
        return self.status(name)

    def delete(self, name: str) -> None:
        self._store.delete(name)


@contextmanager
def open_desk(db: str | None, server: str | None, token: str | None) -> Iterator[Desk]:
    if server:
        from relcamp.web.client import RemoteDesk

        with RemoteDesk(server, token) as desk:
            yield desk
    else:
        with Store(db) as store:
            yield LocalDesk(store)


def follow(desk: Desk, status: Status, progress: Progress | None = None) -> Status:
    """Waits for a campaign that someone else drives, through restarts of the service."""
    heard = time.monotonic()
    while status.active:
        time.sleep(_FOLLOW_EVERY)
        try:
            status, heard = same_campaign(status, desk.status(status.name)), time.monotonic()
        except (DatabaseError, ServiceError) as error:
            if time.monotonic() - heard > _LONGEST_OUTAGE:
                raise
            status = replace(status, note=f"Waiting: {error}")
        if progress:
            progress(status)
    return status
