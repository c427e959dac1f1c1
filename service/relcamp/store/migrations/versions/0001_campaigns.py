"""Campaigns, their chunks, tallies and results."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(**kinds: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _campaign_id() -> sa.Column[Any]:
    return sa.Column("campaign_id", sa.Integer, sa.ForeignKey("campaigns.id"), nullable=False)


def upgrade() -> None:
    op.create_table(
        "campaigns",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        *_required(revision=sa.Integer, description=sa.Text, study=sa.Text, seed=sa.BigInteger),
        *_required(fingerprint=sa.Text, versions=sa.JSON, chunk_seconds=sa.Double, state=sa.Text),
        *_required(cells_total=sa.Integer, cells_done=sa.Integer),
        *_required(chunks_total=sa.Integer, chunks_done=sa.Integer, chunks_failed=sa.Integer),
        *_required(work_total=sa.Double, work_done=sa.Double, submitted=sa.Double),
        sa.Column("finished", sa.Double),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "definitions",
        _campaign_id(),
        *_required(file=sa.Text, spec=sa.JSON),
        sa.PrimaryKeyConstraint("campaign_id"),
    )
    op.create_table(
        "chunks",
        sa.Column("id", _Id, primary_key=True),
        _campaign_id(),
        *_required(state=sa.Text, stored=sa.Boolean, work=sa.Double, tries=sa.Integer),
        *_required(pieces=sa.Text),
        sa.Column("cells", sa.Text),
        sa.Column("cause", sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_index("chunks_by_state", "chunks", ["campaign_id", "state", "id"])
    op.create_table(
        "tallies",
        *_required(cell=sa.Text, start=sa.BigInteger, size=sa.BigInteger),
        _campaign_id(),
        *_required(tally=sa.Text),
        sa.PrimaryKeyConstraint("cell", "start", "size", "campaign_id"),
    )
    op.create_table(
        "open_cells",
        _campaign_id(),
        *_required(position=sa.Integer, goal=sa.BigInteger, tally=sa.JSON),
        sa.PrimaryKeyConstraint("campaign_id", "position"),
    )
    op.create_table(
        "results",
        sa.Column("id", _Id, primary_key=True),
        _campaign_id(),
        *_required(columns=sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_index("results_by_campaign", "results", ["campaign_id", "id"])
