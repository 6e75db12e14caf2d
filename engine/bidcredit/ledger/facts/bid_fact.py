"""The fields of positions' events that are stored as they came.

scripts/generate.py writes this file from the models: do not edit it.
"""

from bidcredit.ledger.facts.fact import Fact


class BidFact(Fact, frozen=True, kw_only=True):
    """As it stands, a withdrawal. It has each optional field that no method of `PositionUpdate` takes."""

    sub_account: str | None = None
