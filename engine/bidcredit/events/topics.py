"""The topics: their names without the prefix, and their settings."""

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
    ALERTS = "credit-alerts"
    REJECTED = "rejected-events"
    VERDICTS = "verdicts"
    CREDIT = "credit-changes"


Offsets = dict[tuple[Topic, int], int]
"""By topic and partition."""

INPUTS = (Topic.MARKET, Topic.BIDS, Topic.DAM_POSTINGS, Topic.REAL_TIME, Topic.SETTLEMENTS)
"""In the order of a bid's life."""
CONSUMED = (Topic.FORWARDED, *INPUTS)
OPTIONAL = (Topic.VERDICTS, Topic.CREDIT)
"""Release 0.1.0 did not make them, so all that it could do must work without them."""

DEFAULT_PARTITIONS = 6

SAFE_REPLICAS = 3

# A topic takes the broker's value for whatever it does not set itself.
_FOREVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
# The inputs are the record from which everything else can be rebuilt. They carry the broker's time, so that
# a sender with a wrong clock cannot get an event past the check on future dates.
_INPUT = _FOREVER | {"message.timestamp.type": "LogAppendTime"}
TOPIC_CONFIGS = {topic: _INPUT if topic in INPUTS else _FOREVER for topic in Topic}


def replication_config(replicas: int) -> dict[str, str]:
    """With fewer than three replicas, a demand for two copies would let one lost broker stop all writing."""
    copies = 2 if replicas >= SAFE_REPLICAS else 1
    return {"min.insync.replicas": str(copies), "unclean.leader.election.enable": "false"}
