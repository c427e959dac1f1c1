"""The schema. A change here needs a migration, and a new `FORMAT`."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
)

FORMAT = 2

metadata = MetaData()

_Id = BigInteger().with_variant(Integer, "sqlite")


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _campaign_id(*, primary_key: bool = False) -> Column[Any]:
    return Column(
        "campaign_id", Integer, ForeignKey("campaigns.id"), nullable=False, primary_key=primary_key
    )


# Ids are never used twice, so that a late answer cannot be taken for another chunk's.
campaigns = Table(
    "campaigns",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    _required("revision", Integer),
    _required("description", Text),
    _required("study", Text),
    _required("seed", BigInteger),
    _required("fingerprint", Text),
    _required("versions", JSON),
    _required("chunk_seconds", Double),
    _required("state", Text),
    _required("cells_total", Integer),
    _required("cells_done", Integer),
    _required("chunks_total", Integer),
    _required("chunks_done", Integer),
    _required("chunks_failed", Integer),
    _required("work_total", Double),
    _required("work_done", Double),
    _required("submitted", Double),
    Column("finished", Double),
    # The coordinator that drives the campaign, until when, and what it last had to say.
    Column("owner", Text),
    Column("lease_ends", Double),
    Column("note", Text),
    Column("work_per_second", Double),
    Column("chunks_per_second", Double),
    sqlite_autoincrement=True,
)

# Apart from `campaigns`, whose rows are rewritten all the time, because these can be megabytes.
definitions = Table(
    "definitions",
    metadata,
    _campaign_id(primary_key=True),
    _required("file", Text),
    _required("spec", JSON),
)

chunks = Table(
    "chunks",
    metadata,
    Column("id", _Id, primary_key=True),
    _campaign_id(),
    _required("state", Text),
    _required("stored", Boolean),
    _required("work", Double),
    _required("tries", Integer),
    _required("pieces", Text),
    Column("cells", Text),
    Column("cause", Text),
    Index("chunks_by_state", "campaign_id", "state", "id"),
    sqlite_autoincrement=True,
)

# Every piece ever computed, found by the cell's identity, for any campaign to build on.
tallies = Table(
    "tallies",
    metadata,
    Column("cell", Text, primary_key=True),
    Column("start", BigInteger, primary_key=True, autoincrement=False),
    Column("size", BigInteger, primary_key=True, autoincrement=False),
    _campaign_id(primary_key=True),
    _required("tally", Text),
)

# Cells that are begun but not finished.
open_cells = Table(
    "open_cells",
    metadata,
    _campaign_id(primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    _required("goal", BigInteger),
    _required("tally", JSON),
)

# Finished cells' rows, in batches and by column. They can be read without the study.
results = Table(
    "results",
    metadata,
    Column("id", _Id, primary_key=True),
    _campaign_id(),
    _required("columns", Text),
    Index("results_by_campaign", "campaign_id", "id"),
    sqlite_autoincrement=True,
)

efforts = Table(
    "efforts",
    metadata,
    _campaign_id(primary_key=True),
    Column("worker", Text, primary_key=True),
    _required("chunks", Integer),
    _required("seconds", Double),
)
