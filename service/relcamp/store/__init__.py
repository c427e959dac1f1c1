"""The database, which is the only truth about a campaign."""

from relcamp.store.status import Status, UnknownCampaignError
from relcamp.store.store import Store

__all__ = ["Status", "Store", "UnknownCampaignError"]
