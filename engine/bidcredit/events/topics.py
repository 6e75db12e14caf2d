"""Topic names, without their prefix."""

from enum import StrEnum

DEFAULT_PREFIX = "bidcredit."


class Topic(StrEnum):
    MARKET = "market"
    BIDS = "bids"
    DAM_POSTINGS = "dam-postings"
    REAL_TIME = "real-time"
    SETTLEMENTS = "settlements"
    FORWARDED = "forwarded"
    """The workers' own: events on their way to the partition that holds their customer."""
    CHANGES = "requirement-changes"
    REJECTED = "rejected-events"


INPUTS = (Topic.MARKET, Topic.BIDS, Topic.DAM_POSTINGS, Topic.REAL_TIME, Topic.SETTLEMENTS)
"""In the order of a bid's life."""
CONSUMED = (Topic.FORWARDED, *INPUTS)
