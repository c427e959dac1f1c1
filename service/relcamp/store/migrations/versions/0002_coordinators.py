"""Which coordinator drives a campaign, and which workers spent how long on it."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("campaigns", sa.Column("owner", sa.Text))
    op.add_column("campaigns", sa.Column("lease_ends", sa.Double))
    op.add_column("campaigns", sa.Column("note", sa.Text))
    op.add_column("campaigns", sa.Column("work_per_second", sa.Double))
    op.add_column("campaigns", sa.Column("chunks_per_second", sa.Double))
    op.create_table(
        "efforts",
        sa.Column("campaign_id", sa.Integer, sa.ForeignKey("campaigns.id"), primary_key=True),
        sa.Column("worker", sa.Text, primary_key=True),
        sa.Column("chunks", sa.Integer, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
    )
