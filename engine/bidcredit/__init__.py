"""A credit engine for bids in the New York electricity market.

The names in `__all__` here and in `bidcredit.client` are the public Python interface. The rest is private.
"""

from bidcredit import compiled

compiled.use_if_current()

from bidcredit.api import CustomerTotals, ReplayResult, replay
from bidcredit.desk.calls import check, explain, explain_change
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import CreditAlert, RejectedEvent, RequirementChange
from bidcredit.events.reports import ChangeExplanation, CheckResult, Explanation
from bidcredit.settings import Settings

__all__ = [
    "BidcreditError",
    "ChangeExplanation",
    "CheckResult",
    "CreditAlert",
    "CustomerTotals",
    "Explanation",
    "RejectedEvent",
    "ReplayResult",
    "RequirementChange",
    "Settings",
    "check",
    "explain",
    "explain_change",
    "replay",
]
