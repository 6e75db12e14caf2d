"""The parts of a customer's standing that NYISO's rules for collateral look at."""

from bidcredit.ledger.totals.headroom import headroom
from bidcredit.ledger.totals.posted_credit import PostedCredit
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING
from bidcredit.tariff.units import Cents


def shortfall(posted: PostedCredit | None, totals: dict[str, Cents]) -> Cents:
    """The least collateral that would cover everything."""
    if posted is None:
        return totals.get(OPERATING, 0) + totals.get(BIDDING, 0)
    return max(-headroom(posted, totals), 0)


def tcc_shortfall(posted: PostedCredit, totals: dict[str, Cents]) -> Cents:
    """What TCCs, held or bid for, would lack if they had the first claim on the credit."""
    held, bid_for = totals.get("tcc", 0), 0 if posted.tccs is None else posted.tccs.bidding_cents
    return shortfall(posted, {"tcc": held, OPERATING: held, BIDDING: bid_for}) if held or bid_for else 0


def virtual_support(posted: PostedCredit, totals: dict[str, Cents], room: Cents) -> Cents:
    """The credit allocated to virtual bids or, if none is, what other uses leave. `room` is the headroom."""
    if allocated := posted.allocated_cents.get("virtual", 0):
        return allocated
    own = totals.get("virtual_bids", 0) + totals.get("virtual_settled", 0)
    if room >= 0:
        return room + own
    others = totals | {"virtual_bids": 0, "virtual_settled": 0, OPERATING: totals.get(OPERATING, 0) - own}
    return max(headroom(posted, others), 0)
