"""Credit posted, set against the requirements. 26.4.1 asks for enough to cover both."""

from fractions import Fraction
from typing import Final, TypeAlias

from bidcredit.events.messages import CreditStatus
from bidcredit.ledger.totals.posted_credit import PostedCredit
from bidcredit.tariff.units import Cents, dollars, unscaled

Ratio: TypeAlias = tuple[Cents, Cents]
"""A need over credit. It is worked out for every change, and a Fraction is too slow for that."""

_SECURED_ONLY: Final = "true_up"
_TOTALS_OF: Final = {
    "external": ["import", "export", "wheel", "external_settled"],
    "virtual": ["virtual_bids", "virtual_settled"],
    "bidding": ["bidding_requirement"],
}
"""Each other use of credit is the total of the same name."""


def headroom(posted: PostedCredit, totals: dict[str, Cents]) -> Cents:
    """Unallocated credit that is left or, below zero, the least collateral that would cover all."""
    uncovered, secured = _whole_need(totals), totals.get(_SECURED_ONLY, 0)
    for use, amount in posted.allocated_cents.items():
        covered = min(_need(use, totals), amount)
        uncovered -= covered
        if use == _SECURED_ONLY:
            secured -= covered
    left = posted.unsecured_cents + posted.collateral_cents - uncovered
    secured_left = posted.collateral_cents - secured
    return left if secured_left >= 0 else min(left, secured_left)


def utilisation(posted: PostedCredit, totals: dict[str, Cents]) -> Ratio | None:
    """The highest ratio, over any set of uses, of their need to the credit that can reach them.

    It passes 1 exactly when there is a shortfall. None is a need that no credit can reach.
    """
    need, reach = _whole_need(totals), posted.unsecured_cents + posted.collateral_cents
    covered: list[Ratio] = []
    for use, amount in posted.allocated_cents.items():
        if own := _need(use, totals):
            covered.append((own, amount))
            need -= own
    # The worst set is the uses with no credit of their own, and some of the least well covered others.
    worst = _worse((0, 1), (need, reach))
    if len(covered) > 1:
        covered.sort(key=_cover)
    for own, amount in covered:
        need, reach = need + own, reach + amount
        worst = _worse(worst, (need, reach))
    if secured := totals.get(_SECURED_ONLY, 0):
        worst = _worse(
            worst, (secured, posted.collateral_cents + posted.allocated_cents.get(_SECURED_ONLY, 0))
        )
    return worst if worst[1] else None


def amount_posted(posted: PostedCredit) -> Cents:
    allocated = sum(posted.allocated_cents.values()) if posted.allocated_cents else 0
    return posted.unsecured_cents + posted.collateral_cents + allocated


def basis_points_used(posted: PostedCredit, totals: dict[str, Cents]) -> int | None:
    """Rounded down, so that it never shows an alert level that has not been reached."""
    used = utilisation(posted, totals)
    return None if used is None else 10_000 * used[0] // used[1]


def reserved(posted: PostedCredit, totals: dict[str, Cents]) -> dict[str, Cents]:
    """Allocated credit that its use does not need."""
    spare: dict[str, Cents] = {}
    for use, allocated in posted.allocated_cents.items():
        if allocated > (need := _need(use, totals)):
            spare[use] = allocated - need
    return spare


def status(posted: PostedCredit, totals: dict[str, Cents]) -> CreditStatus:
    used = basis_points_used(posted, totals)
    return CreditStatus(
        posted=dollars(amount_posted(posted)),
        headroom=dollars(headroom(posted, totals)),
        utilisation_percent=None if used is None else unscaled(used, 2),
        reserved={use: dollars(spare) for use, spare in reserved(posted, totals).items()},
    )


def _whole_need(totals: dict[str, Cents]) -> Cents:
    return totals.get("operating_requirement", 0) + totals.get("bidding_requirement", 0)


def _need(use: str, totals: dict[str, Cents]) -> Cents:
    return sum(totals.get(total, 0) for total in _TOTALS_OF.get(use, [use]))


def _cover(ratio: Ratio) -> Fraction:
    return Fraction(ratio[1], ratio[0])


def _worse(ratio: Ratio, other: Ratio) -> Ratio:
    return other if other[0] * ratio[1] > ratio[0] * other[1] else ratio
