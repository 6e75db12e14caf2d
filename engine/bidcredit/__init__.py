"""A credit engine for bids in the New York electricity market.

The names in `__all__` are the public Python interface. Every submodule is private.
"""

from bidcredit.api import CustomerTotals, ReplayResult, replay
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent, RequirementChange

__all__ = ["BidcreditError", "CustomerTotals", "RejectedEvent", "ReplayResult", "RequirementChange", "replay"]
