"""Made-up batches for the gate. The clock stands on Sunday morning, when Tuesday's pending bids count."""

from tests.support.events import BID_AT, bid, clock, rates
from tests.web.rig import credit

NEXT_WEEK = "2019-07-23T15:00:00-04:00"
"""An hour of the same groups, which the three-day rule has not reached."""


def opening(amount=1000):
    return [rates(), credit(amount), clock(BID_AT)]


def limits(**fields):
    return {"type": "limits_set", "at": BID_AT, "customer": "ACME", **fields}


def halt(halted=True, **fields):
    return {"type": "halt_set", "at": BID_AT, "customer": "ACME", "halted": halted, **fields}


def supply(bid_id, mwh, **fields):
    """It costs 60 a MWh."""
    return bid("virtual_supply", (mwh, 20), bid_id=bid_id, **fields)


def load(bid_id, mwh, **fields):
    """It costs 35 a MWh."""
    return bid("virtual_load", (mwh, 20), bid_id=bid_id, **fields)


def importing(bid_id, mwh, **fields):
    """It costs 40 a MWh."""
    return bid("import", (mwh, 20), bid_id=bid_id, **fields)


def codes(verdict):
    return [each.code for each in verdict.refusals]
