"""Where a campaign stands, as commands, pages and the API report it."""

from dataclasses import dataclass
from typing import Literal

from relcamp_core.errors import InputError

State = Literal["queued", "running", "done", "failed", "cancelled"]
ACTIVE: tuple[State, ...] = ("queued", "running")


class UnknownCampaignError(InputError):
    pass


@dataclass(frozen=True, kw_only=True)
class Effort:
    worker: str
    chunks: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class FailedChunk:
    chunk: int
    cells: str
    tries: int
    cause: str


@dataclass(frozen=True, kw_only=True)
class Status:
    name: str
    study: str
    description: str
    state: State
    chunks_done: int
    chunks_total: int
    chunks_failed: int
    cells_done: int
    cells_total: int
    # The share of the estimated work that is done, from 0 to 1.
    progress: float
    chunks_per_second: float | None
    seconds_left: float | None
    # Why the campaign is not moving, or which workers refuse it.
    note: str | None
    submitted: str
    finished: str | None
    seed: int
    # Goes up each time a changed campaign is run under the same name.
    revision: int
    versions: dict[str, str]
    # A list of campaigns leaves these two empty. At most the first 20 failures are given.
    workers: tuple[Effort, ...] = ()
    failures: tuple[FailedChunk, ...] = ()

    @property
    def active(self) -> bool:
        return self.state in ACTIVE
