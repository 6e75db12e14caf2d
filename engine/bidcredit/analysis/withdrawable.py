"""How much collateral could be taken back with no shortfall."""

from bisect import bisect_left
from collections.abc import Iterable
from functools import partial

from msgspec.structs import replace

from bidcredit.events.credit import CreditPosted, Use
from bidcredit.ledger.totals.headroom import headroom
from bidcredit.ledger.totals.posted_credit import PostedCredit
from bidcredit.tariff.units import Cents


def withdrawable(
    posted: PostedCredit, credits: Iterable[CreditPosted], totals: dict[str, Cents], deposit: Cents
) -> dict[Use | None, Cents]:
    """By allocation, with None for the unallocated, which goes first. All of them can be taken together.

    `credits` are those behind `posted`. `deposit` is what a capitalization deposit has to stay at.
    """
    if headroom(posted, totals) < 0:
        return {}
    collateral = PostedCredit.of(each for each in credits if each.kind == "collateral")
    held: dict[Use | None, Cents] = {None: collateral.collateral_cents}
    for allocation, amount in collateral.allocated_cents.items():
        held[allocation] = max(amount - deposit, 0) if allocation == "capitalization" else amount
    free = {}
    for use, most in held.items():
        amounts = range(1, most + 1)
        if taken := bisect_left(amounts, True, key=partial(_leaves_short, posted, totals, use)):
            free[use], posted = taken, _less(posted, use, taken)
    return free


def _leaves_short(posted: PostedCredit, totals: dict[str, Cents], use: Use | None, amount: Cents) -> bool:
    return headroom(_less(posted, use, amount), totals) < 0


def _less(posted: PostedCredit, use: Use | None, amount: Cents) -> PostedCredit:
    if use is None:
        return replace(posted, collateral_cents=posted.collateral_cents - amount)
    return replace(
        posted, allocated_cents=posted.allocated_cents | {use: posted.allocated_cents[use] - amount}
    )
